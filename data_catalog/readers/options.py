"""What a user can say about a file where the file itself is ambiguous."""

from pathlib import Path

from factorcast.data_catalog.schema import Schema


class ReadOptions(Schema):
    """Whatever is left unset is detected."""


class DataFile(ReadOptions):
    """A `[[files]]` table of a catalog."""

    path: Path
