"""The time-series workbooks of the ABS, and the RBA's statistical tables, which resemble them."""

import re
from dataclasses import replace

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.columns import periods_follow, read_columns
from factorcast.data_catalog.readers.publishers.source import (
    Source,
    corners,
    row_texts,
    said_in,
    stated_frequency,
)
from factorcast.data_catalog.readers.reading import Reading

LAYOUTS = ("an RBA statistical table", "an ABS time-series sheet")
# The sheets that both put beside their data.
PAPERWORK = re.compile(r"index|contents|[ei]nquiries|notes|series breaks", re.IGNORECASE)

_ABOUT = {"", "unit", "series type", "data type", "frequency", "collection month", "series start"}
_ABOUT |= {"series end", "no. obs", "no. obs.", "title", "description", "type", "units", "source"}
_ABOUT |= {"publication date"}


def read(grid: Grid, options: ReadOptions) -> Reading | None:
    """Rows that describe the series end with the row of their ids."""
    rows = corners(grid)
    ids = rows.get("series id", rows.get("mnemonic", 0))
    above = {label for label, row in rows.items() if row < ids}
    bureau = "unit" in above and not grid.text(0, 0)
    bank = {"title", "units"} <= above
    known = above - {grid.text(0, 0).lower()} <= _ABOUT
    if not (bureau or bank) or not known or not periods_follow(grid, ids):
        return None

    def describe(source: Source, column: int) -> Source:
        title = said_in(grid, column, "title") or grid.text(0, column)
        parts = [part.strip(" >") for part in title.split(";")]
        return replace(
            source,
            title=", ".join(filter(None, [*parts, said_in(grid, column, "series type")])),
            unit=said_in(grid, column, "unit", "units"),
            frequency=stated_frequency(said_in(grid, column, "frequency")),
        )

    publisher = LAYOUTS[bureau]
    return read_columns(grid, publisher, row_texts(grid, ids), ids + 1, describe, options)
