"""The Census Bureau's economic indicators: one series under its description, or a data set."""

import re

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.source import (
    Layout,
    Source,
    column_texts,
    corners,
    group,
    row_texts,
)
from factorcast.data_catalog.readers.publishers.years import lone_heading, year_source
from factorcast.data_catalog.readers.reading import Reading

# Each index of the data set's last table has a table of its own, with these codes and titles.
_LOOKUPS = {
    "cat_idx": ("cat_code", "cat_desc"),
    "dt_idx": ("dt_code", "dt_desc"),
    "et_idx": ("err_code", "err_desc"),
    "geo_idx": ("geo_code", "geo_desc"),
}


def read_series(grid: Grid, options: ReadOptions) -> Reading | None:
    rows = corners(grid)
    heading = rows.get("period", rows.get("year"))
    if grid.text(0, 0) != "U.S. Census Bureau" or heading is None:
        return None
    lines = (", ".join(filter(None, row_texts(grid, row))) for row in range(1, heading))
    about = [x for x in lines if x and not re.match(r"Source:|Period:|Data Extracted", x)]
    unit = re.search(r" ?\[(.+)\]", text := ", ".join(about))
    title, measure = (text.replace(unit[0], ""), unit[1]) if unit else (text, "")
    body = [row for row in range(heading + 1, len(grid.cells)) if any(grid.cells[row, 1:] != "")]
    name = lone_heading(grid, heading) or "Value"
    source = year_source(grid, heading, body, name, title, measure)
    if list(filter(None, row_texts(grid, heading))) == ["Period", "Value"]:
        if (grid.cells[body, 2:] != "").any():
            return None
        source = Source("Value", column_texts(grid, 0, body), body, 1, title, measure)
    layout = Layout("a Census Bureau series", [source] if source else [], plain)
    return read_layout(grid, layout, options) if source else None


def read_data_set(grid: Grid, options: ReadOptions) -> Reading | None:
    if grid.text(0, 0) != "CATEGORIES" or corners(grid).get("cat_idx") != 1:
        return None
    corner = column_texts(grid, 0, range(len(grid.cells)))
    if "DATA" not in corner[:-1]:
        return None
    heading = corner.index("DATA") + 1
    headings = row_texts(grid, heading)
    if not {"per_idx", "cat_idx", "is_adj", "val"} <= set(headings):
        return None
    rows = [row for row in range(heading + 1, len(corner)) if corner[row]]
    indices = [index for index in _LOOKUPS if index in headings]
    tables = {index: _lookup(grid, corner[:heading], index) for index in ("per_idx", *indices)}
    data = {h: column_texts(grid, headings.index(h), rows) for h in (*tables, "is_adj")}
    keys = [" ".join(key) for key in zip(*(data[h] for h in (*indices, "is_adj")), strict=True)]
    sources = []
    for at in group(keys).values():
        found = [(tables[h].get(data[h][at[0]]), *_LOOKUPS[h]) for h in indices]
        codes = [entry.get(code, "") for entry, code, _ in found if entry]
        titles = [entry.get(title, "") for entry, _, title in found if entry]
        units = [e.get("dt_unit") or e.get("err_unit", "") for e, _, _ in found if e]
        name = " ".join([*codes, "SA" if data["is_adj"][at[0]] == "1" else "NSA"])
        labels = [tables["per_idx"].get(data["per_idx"][i], {}).get("per_name", "") for i in at]
        cells, value = [rows[i] for i in at], headings.index("val")
        sources.append(Source(name, labels, cells, value, ", ".join(titles), "".join(units)))
    return read_layout(grid, Layout("a Census Bureau data set", sources, plain), options)


def _lookup(grid: Grid, corner: list[str], index: str) -> dict[str, dict[str, str]]:
    """The rows of the table that starts with `index`, each by its headings."""
    row = corner.index(index) if index in corner else len(corner) - 1
    headings, entries = row_texts(grid, row), {}
    while (row := row + 1) < len(corner) and corner[row].isdigit():
        entries[corner[row]] = dict(zip(headings, row_texts(grid, row), strict=True))
    return entries


def plain(text: str) -> str:
    """A letter stands for a value that is withheld, missing or too small to show."""
    return "" if re.fullmatch(r"\(?(NA|[DSXZ])\)?", text) else text
