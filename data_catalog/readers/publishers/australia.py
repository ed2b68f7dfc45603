"""The time-series workbooks of the ABS, and the RBA's statistical tables, which resemble them."""

from dataclasses import replace

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.columns import read_columns
from factorcast.data_catalog.readers.publishers.source import (
    Source,
    corners,
    row_texts,
    said_in,
    stated_frequency,
)
from factorcast.data_catalog.readers.reading import Reading


def read(grid: Grid, options: ReadOptions) -> Reading | None:
    """Rows that describe the series end with the row of their ids."""
    rows = corners(grid)
    ids = rows.get("series id", rows.get("mnemonic", 0))
    above = {label for label, row in rows.items() if row < ids}
    bureau = "unit" in above and not grid.text(0, 0)
    bank = {"title", "units"} <= above
    if not (bureau or bank) or ids + 1 == len(grid.cells):
        return None
    if not any(character.isdigit() for character in grid.text(ids + 1, 0) or "0"):
        return None  # more rows of headings follow, so the table is someone else's

    def describe(source: Source, column: int) -> Source:
        title = said_in(grid, column, "title") or grid.text(0, column)
        parts = [part.strip(" >") for part in title.split(";")]
        return replace(
            source,
            title=", ".join(filter(None, [*parts, said_in(grid, column, "series type")])),
            unit=said_in(grid, column, "unit", "units"),
            frequency=stated_frequency(said_in(grid, column, "frequency")),
        )

    publisher = "an ABS time-series sheet" if bureau else "an RBA statistical table"
    return read_columns(grid, publisher, row_texts(grid, ids), ids + 1, describe, options)
