"""What a user can say about a file where the file itself is ambiguous."""

import codecs
from pathlib import Path
from typing import Annotated, Literal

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
    toml = f'["{value}"]' if key in ("missing", "ignore") else f'"{value}"'
    word = value if value.replace("-", "").isalnum() else f'"{value}"'
    flag = f"--{key.replace('_', '-')}{'=' if value.startswith('-') else ' '}{word}"
    return f"{key} = {toml} in the catalog's [[files]] ({flag} on inspect and init)"
