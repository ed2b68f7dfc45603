"""What a user can say about a file where the file itself is ambiguous."""

import codecs
import json
import re
import shlex
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator

from factorcast.data_catalog.frequency import TypedFrequency
from factorcast.data_catalog.periods import DateOrder
from factorcast.data_catalog.schema import Schema


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError("name an encoding such as utf-8, cp1252 or cp1251") from None
    return codecs.lookup(name).name


def _known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, OSError, ValueError):
        raise ValueError("name a time zone such as Europe/Berlin, Asia/Tokyo or UTC") from None


def _as_words(given: object) -> object:
    """`missing = -999` and `ignore = "notes"` are lists of one word."""
    items = given if isinstance(given, list | tuple) else [given]
    return [str(item) if isinstance(item, int | float) else item for item in items]


Words = Annotated[tuple[str, ...], BeforeValidator(_as_words)]


class ReadOptions(Schema):
    """Whatever is left unset is detected."""

    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: DateOrder | None = None
    frequency: TypedFrequency | None = None
    # Whether periods run down or across, or years one way and their months or quarters the other.
    layout: Literal["down", "across", "by-year"] | None = None
    # The zone whose days are meant by times that carry an offset from UTC.
    time_zone: Annotated[str, AfterValidator(_known_zone)] | None = None
    # That a row with too few fields lacks its last values.
    short_rows: Literal["pad"] | None = None
    # Words or numbers that mean "no value", besides the usual marks.
    missing: Words = ()
    # Sheets, columns, rows and series to leave out, by heading, label or name.
    ignore: Words = ()

    def ignores(self, name: str) -> bool:
        return any(name.casefold() == " ".join(word.casefold().split()) for word in self.ignore)


class DataFile(ReadOptions):
    """A `[[files]]` table of a catalog."""

    path: Path


DETECT = ReadOptions()


def setting(key: str, value: str) -> str:
    """How to give a read option, for the remedy in a message."""
    toml = json.dumps([value] if key in ("missing", "ignore") else value, ensure_ascii=False)
    word = value if re.fullmatch(r"[-\w/]+", value) else f'"{value}"'
    word = shlex.quote(value) if re.search(r'["$`!\\]', value) else word
    flag = f"--{key.replace('_', '-')}{'=' if value.startswith('-') else ' '}{word}"
    return f"{key} = {toml} in the catalog's [[files]] ({flag} on inspect and init)"
