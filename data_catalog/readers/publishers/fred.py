"""The tables of all releases that fredapi and fredr return: a row for each value that held."""

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.releases import Validity, read_releases
from factorcast.data_catalog.readers.publishers.source import (
    Layout,
    Source,
    column_texts,
    group,
    row_texts,
    whole_rows,
)
from factorcast.data_catalog.readers.reading import Reading

_NEEDED = {"date", "value", "realtime_start"}
_ALLOWED = {*_NEEDED, "realtime_end", "series_id", "", "Unnamed: 0"}


def read(grid: Grid, options: ReadOptions) -> Reading | None:
    headings = row_texts(grid, 0)
    if not _NEEDED <= set(headings) <= _ALLOWED or any(map(options.ignores, _NEEDED)):
        return None
    rows = whole_rows(grid, 0)
    table = {heading: column_texts(grid, i, rows) for i, heading in enumerate(headings)}
    series = group(table.get("series_id", ["value"] * len(rows)))
    starts, ends = table["realtime_start"], table.get("realtime_end", [""] * len(rows))
    if "" in series or all(len({starts[i] for i in at}) == 1 for at in series.values()):
        return None  # an ordinary download, stamped with the day on which it was made
    sources = []
    until: dict[int, str] = {}
    for name, at in series.items():
        labels = [table["date"][i] for i in at]
        sources.append(Source(name, labels, [rows[i] for i in at], headings.index("value")))
        # What held at the end of the request was not withdrawn.
        closed = [i for i in at if ends[i][:1].isdigit()]
        last = max(ends[i] for i in closed) if closed else ""
        if len(closed) == len(at) or last.startswith("9999"):
            closed = [i for i in closed if ends[i] != last]
        until |= {rows[i]: ends[i] for i in closed}
        if 4 * (len(at) - len(closed)) < len(set(labels)):
            raise InputError(
                f"{grid.name}: the later vintages of '{name}' hold only new and revised values. "
                "Download all releases, not the first ones alone."
            )
    validity = Validity(dict(zip(rows, starts, strict=True)), until, inclusive=True)
    layout = Layout("a table of FRED's releases", sources, lambda text: text.replace("NaT", ""))
    return read_releases(grid, layout, validity, options)
