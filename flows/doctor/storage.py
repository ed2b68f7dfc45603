"""Whether the home folder can be written to, and what is stored there can be read."""

import shutil
from collections.abc import Iterator
from tempfile import TemporaryFile
from urllib.parse import unquote

from factorcast.data_catalog.home import home
from factorcast.flows.doctor.findings import Finding

_LEAST_FREE_MB = 500


def folder() -> Iterator[Finding]:
    existing = next(path for path in (home(), *home().parents) if path.exists())
    elsewhere = "or set FACTORCAST_HOME to another folder."
    try:
        with TemporaryFile(dir=existing, buffering=0) as probe:
            probe.write(b"probe")
    except OSError as error:
        text = f"Cannot write in {existing}: {error.strerror}. Mend that, {elsewhere}"
        yield Finding("Home", "FAILED", text)
        return
    free = shutil.disk_usage(existing).free // 2**20
    if free < _LEAST_FREE_MB:
        remedy = f"Free some space, as with `factorcast cache --prune`, {elsewhere}"
        yield Finding("Home", "FAILED", f"{home()} has only {free} MB free. {remedy}")
    else:
        yield Finding("Home", "ok", f"{home()} can be written to, and has {free:,} MB free.")


def store() -> str:
    from factorcast.data_catalog.store.segment import Segment
    from factorcast.data_catalog.store.store import VintageStore

    held = [
        sorted(path for path in each.iterdir() if path.match("[0-9]*-*.parquet"))
        for each in VintageStore().root.glob("*/")
    ]
    for paths in held:
        for number, path in enumerate(paths, start=1):
            Segment.read(path, number)
    return f"{sum(map(bool, held))} publication(s), all matching their checksums."


def record() -> str:
    from factorcast.tasks.record.files import Record

    scored = [Record(unquote(each.name)).scored() for each in (home() / "record").glob("*/")]
    return f"{sum(len(rows) for rows in scored if rows is not None):,} forecast(s), all readable."
