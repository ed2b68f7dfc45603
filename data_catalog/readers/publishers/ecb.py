"""Downloads from the ECB's Data Portal, and from the Statistical Data Warehouse before it."""

import re
from dataclasses import replace

from factorcast.data_catalog.frequency import Frequency
from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.columns import read_columns
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.source import (
    Layout,
    Source,
    column_texts,
    corners,
    group,
    row_texts,
    stated_frequency,
    whole_rows,
)
from factorcast.data_catalog.readers.reading import Reading

# The dataflow, the frequency, and the other dimensions.
_KEY = r"(?:\d+\.)?[A-Z][A-Z\d_]*\.([A-Z])(?:\.[\w$@-]+)+"


def read_long(grid: Grid, options: ReadOptions) -> Reading | None:
    """A row an observation, followed by its series' key, title and dimensions."""
    headings = row_texts(grid, 0)
    if headings[:3] != ["DATE", "TIME PERIOD", "OBS.VALUE"] or "SERIES KEY" not in headings:
        return None
    if any(map(options.ignores, headings)) or not all(x.isupper() for x in headings if x):
        return None  # someone has chosen or added columns
    rows, key = whole_rows(grid, 0), headings.index("SERIES KEY")
    dates, sources = column_texts(grid, 0, rows), []
    for name, at in group(column_texts(grid, key, rows)).items():
        own = [rows[i] for i in at]
        if not name:
            raise grid.error(own[0], key, "a value has no series key. Repeat it on every row.")
        title = grid.text(own[-1], headings.index("TITLE")) if "TITLE" in headings else ""
        sources.append(Source(name, [dates[i] for i in at], own, 2, title, "", _frequency(name)))
    return read_layout(grid, Layout("the ECB Data Portal's long table", sources), options)


def read_portal(grid: Grid, options: ReadOptions) -> Reading | None:
    """A row ends with the last series that has a value in it."""
    names = row_texts(grid, 0)
    if names[:2] != ["DATE", "TIME PERIOD"] or options.ignores("DATE"):
        return None
    dates = list(filter(None, column_texts(grid, 0, range(1, len(grid.cells)))))
    if len(set(dates)) < len(dates) or "OBS.VALUE" in names:
        return None  # a long table that someone has changed

    def describe(source: Source, column: int) -> Source:
        keyed = re.fullmatch(rf"(.*) \(({_KEY})\)(?: - .*)?", source.name)
        return replace(source, title=keyed[1], frequency=_frequency(keyed[2])) if keyed else source

    return read_columns(grid, "the ECB Data Portal's table", names, 1, describe, options, start=2)


def read_warehouse(grid: Grid, options: ReadOptions) -> Reading | None:
    units = corners(grid).get("period\\unit:")
    if units is None:
        return None
    unlabelled = [row for row in range(units) if not grid.text(row, 0) and any(grid.cells[row])]
    keyed = [row for row in unlabelled if re.fullmatch(_KEY, grid.text(row, 1))]
    if not keyed:
        return None
    titles = [row for row in unlabelled if row != keyed[0]][:1]

    def describe(source: Source, column: int) -> Source:
        title = "".join(grid.text(row, column) for row in titles)
        unit = grid.text(units, column).strip("[] ")
        return replace(source, title=title, unit=unit, frequency=_frequency(source.name))

    publisher = "the ECB Statistical Data Warehouse's table"
    return read_columns(grid, publisher, row_texts(grid, keyed[0]), units + 1, describe, options)


def _frequency(key: str) -> Frequency | None:
    parts = re.fullmatch(_KEY, key)
    return stated_frequency(parts[1]) if parts else None
