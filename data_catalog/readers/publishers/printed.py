"""The Census Bureau's and the BLS's printed tables of one series: a line a year, set by spaces."""

import re

from factorcast.data_catalog.readers.grid import Grid, as_cells
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.census import plain
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.source import Layout, Source
from factorcast.data_catalog.readers.reading import Reading, idle_notes

_HEADING = re.compile(r" *year +jan\.? +feb\.?( +[a-z]+\.?){9} +dec\b", re.IGNORECASE)
_FACTORS = "SEASONAL FACTORS"
_PUBLISHER = re.compile(rf"^ *({_FACTORS}|Bureau of Labor Statistics)\s*$", re.MULTILINE)
_LETTERHEAD = re.compile(r"Department Of Labor|Bureau of Labor|Washington, D", re.IGNORECASE)
# Such a table has a line for each year, so a longer file is something else.
_LONGEST = 100_000


def read(data: bytes, name: str, options: ReadOptions) -> Reading | None:
    text = data.decode("latin-1") if len(data) < _LONGEST else ""
    lines = text.splitlines()
    headings = [row for row, line in enumerate(lines) if _HEADING.match(line)]
    end = next((row for row, line in enumerate(lines) if line.strip() == _FACTORS), len(lines))
    if len([row for row in headings if row < end]) != 1 or not _PUBLISHER.search(text):
        return None
    words = [line.split() for line in lines]
    grid = Grid(name, "text, set by spaces", as_cells(words, name), " ")
    rows = [r for r in range(headings[0] + 1, end) if words[r] and words[r][0][0].isdigit()]
    for row in rows[:-1]:
        if len(words[row]) < 13:
            message = "a year before the last lacks months. Write NA for each that has no value."
            raise grid.error(row, len(words[row]), message)
    cells = [(row, month) for row in rows for month in range(1, 13)]
    labels = [f"{words[row][0]}M{month:02}" for row, month in cells]
    # The lines just above the headings belong to the columns after December.
    above = (line for line in lines[: headings[0]] if len(line) - len(line.lstrip()) < 100)
    title = ", ".join(x.strip() for x in above if x.strip() and not _LETTERHEAD.search(x))
    source = Source("Value", labels, [row for row, _ in cells], [m for _, m in cells], title)
    notes = ["Left out the seasonal factors."] * (end < len(lines))
    notes += ["Left out the columns after December."] * (len(words[headings[0]]) > 13)
    notes += idle_notes([source.name, *labels], options)
    return read_layout(grid, Layout("a printed table of years", [source], plain, notes), options)
