"""What a user can say about a file where the file itself is ambiguous."""

from pathlib import Path
from typing import Literal

from factorcast.data_catalog.frequency import TypedFrequency
from factorcast.data_catalog.schema import Schema


class ReadOptions(Schema):
    """Whatever is left unset is detected."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    frequency: TypedFrequency | None = None
    # Words or numbers that mean "no value", besides the usual marks.
    missing: tuple[str, ...] = ()
    # Columns to leave out, by heading. Where periods run across, rows.
    ignore: tuple[str, ...] = ()


class DataFile(ReadOptions):
    """A `[[files]]` table of a catalog."""

    path: Path


DETECT = ReadOptions()
