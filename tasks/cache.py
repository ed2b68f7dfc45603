"""Finished work on disk, each under the hash of its data, settings and code."""

import logging
import os
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from glob import escape
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, cast
from urllib.parse import quote, unquote

from factorcast.data_catalog.atomic import write_atomically
from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.home import home

T = TypeVar("T")

# So many digits of a unit's key stand for its settings and code, and the rest for its data.
SETTINGS_DIGITS = 12
_CHECKSUM_BYTES = 32


@dataclass(frozen=True)
class Entry:
    path: Path
    study: str
    model: str
    size: int
    idle_days: float


def cache_path(study: str, model: str, year: int, key: str) -> Path:
    return home() / "cache" / quote(study, "") / f"{quote(model, '')}@{year}@{key[:32]}.unit"


def cached(study: str, kind: str, about: object, compute: Callable[[], T]) -> T:
    """What `compute` gives. The `repr` of `about` tells all that this depends on."""
    path = cache_path(study, f"({kind})", 0, sha256(repr(about).encode()).hexdigest())
    if (found := recall(path)) is None:
        remember(path, found := compute())
    return cast(T, found)


def forerunner(path: Path) -> Any | None:
    """The last used unit of the same model, year, settings and code, but of other data."""
    alike = path.name[: path.name.rindex("@") + 1 + SETTINGS_DIGITS]
    used = {}
    for each in path.parent.glob(f"{escape(alike)}*.unit"):
        with suppress(FileNotFoundError):  # it is being pruned
            used[each] = each.stat().st_mtime
    return recall(max(used, key=used.__getitem__)) if used else None


def recall(path: Path) -> Any | None:
    """What `remember` put there, or None. A damaged file is reported and counts as absent."""
    try:
        content = path.read_bytes()
        os.utime(path)  # pruning goes by last use
    except FileNotFoundError:
        return None
    checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if sha256(payload).digest() != checksum:
        logging.getLogger(__name__).warning("%s is damaged, and is computed again.", path)
        return None
    return pickle.loads(payload)


def remember(path: Path, unit: object) -> None:
    payload = pickle.dumps(unit)
    try:
        write_atomically(path, sha256(payload).digest() + payload)
    except OSError as error:
        raise SourceError(
            f"Cannot write to the cache in {path.parent} ({error.strerror}). Free some space, "
            "for one with `factorcast cache --prune`, or set FACTORCAST_HOME to another folder."
        ) from error


def entries() -> Iterator[Entry]:
    """Every file of the cache, with what a killed run left half-written."""
    for path in sorted((home() / "cache").glob("*/*")):
        try:
            status = path.stat()
        except FileNotFoundError:
            continue  # another run has just renamed it
        model = unquote(path.name.lstrip(".").partition("@")[0])
        idle_days = (time.time() - status.st_mtime) / 86400
        yield Entry(path, unquote(path.parent.name), model, status.st_size, idle_days)
