"""The ONS's time series, alone or as a whole data set: years, then quarters, then months."""

from dataclasses import replace

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.columns import periods_follow, read_columns
from factorcast.data_catalog.readers.publishers.source import Source, corners, row_texts
from factorcast.data_catalog.readers.reading import Reading

_ABOUT = ("source dataset id", "preunit", "unit", "release date", "next release", "important notes")


def read(grid: Grid, options: ReadOptions) -> Reading | None:
    rows = corners(grid)
    if rows.get("cdid") != 1 or grid.text(0, 0).lower() not in ("title", ""):
        return None
    first = 1 + max(rows.get(label, 1) for label in _ABOUT)
    known = all(grid.text(row, 0).lower() in _ABOUT for row in range(2, first))
    ragged = len({width for width in grid.widths[first:] if width > 1}) > 1
    if not known or ragged or not periods_follow(grid, first - 1):
        return None

    def describe(source: Source, column: int) -> Source:
        unit = [grid.text(rows[label], column) for label in ("preunit", "unit") if label in rows]
        return replace(source, title=grid.text(0, column), unit=" ".join(unit).strip())

    return read_columns(grid, "ONS time series", row_texts(grid, 1), first, describe, options)
