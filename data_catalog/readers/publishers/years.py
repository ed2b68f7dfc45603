"""The American agencies' table of one series: a row a year, and a column a month or quarter."""

import re

from factorcast.data_catalog.periods import read_label
from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.publishers.source import Source, column_texts, row_texts


def part_of_year(heading: str) -> str | None:
    """What a heading adds to a year to make a period's label, or None if it is no part of one."""
    if heading.lower() in ("annual", "ann avg", "avg", "total"):
        return ""
    if numbered := re.fullmatch(r"(?:(Q)(?:tr|uarter)?|(H)ALF) ?([1-4])", heading, re.IGNORECASE):
        return f"{numbered[1] or numbered[2]}{numbered[3]}".upper()
    month = heading.isalpha() and len(heading) > 2 and read_label(f"2000 {heading}")
    return f" {heading}" if month else None


def lone_heading(grid: Grid, heading: int) -> str:
    """The heading of the only column beside the years. It names the series, as in any table."""
    texts = list(filter(None, row_texts(grid, heading)))
    return texts[1] if len(texts) == 2 else ""


def year_source(
    grid: Grid, heading: int, rows: list[int], name: str, title: str, unit: str
) -> Source | None:
    corner, *texts = row_texts(grid, heading)
    used = [c for c, text in enumerate(texts, 1) if text or any(grid.cells[rows, c] != "")]
    suffixes = {column: part_of_year(texts[column - 1]) for column in used}
    if corner.lower() != "year" or not used or None in suffixes.values():
        return None
    years = zip(rows, column_texts(grid, 0, rows), strict=True)
    cells = [(f"{year}{suffixes[c]}", row, c) for row, year in years for c in used]
    labels, down, across = zip(*cells, strict=True) if cells else ((), (), ())
    return Source(name, labels, down, across, title, unit)
