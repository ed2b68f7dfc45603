"""Finding the periods in a grid: down a column or across a row."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from factorcast.data_catalog.periods import EXAMPLES, read_label
from factorcast.data_catalog.readers.grid import Grid, NoTableError, Positions, as_text

TIME_HEADING = re.compile(
    r"(observation.|obs.|ref.|reference.|time.)?(dates?|periods?|time)|sasdate|date.?time|timestamp"
    r"|day|week|month|quarter|qtr|year|yr|datum|fecha|päivä|pvm|aika|kuukausi|vuosineljännes|vuosi"
    r"|månad|kvartal|år|monat|quartal|jahr|mois|trimestre|année",
    re.IGNORECASE,
)
_PARTS = {
    "Q": re.compile(r"q|qtr|quarter|quartal|kvartal|trimestre|(vuosi)?neljännes", re.IGNORECASE),
    "M": re.compile(r"m|month|monat|månad|mois|kuukausi", re.IGNORECASE),
    "D": re.compile(r"day", re.IGNORECASE),
}
# How far from the grid's edges the periods are looked for.
_REACH = 100


@dataclass(frozen=True)
class Axis:
    """The periods of a grid that is turned so that they run down `column`.

    `parts` are further columns that went into the labels, as a quarter does beside a year.
    """

    grid: Grid
    column: int
    rows: Positions
    labels: list[str]
    heading: str = ""
    parts: tuple[int, ...] = ()


def find_axis(grid: Grid) -> Axis:
    found = []
    for axis in _candidates(grid):
        rank = _rank(axis)
        if rank[0] and rank[1]:
            return axis
        if any(rank[:3]) or _written_out(axis) or _evenly_spaced(axis):
            found.append((rank, axis))
    if not found:
        raise NoTableError(
            f"{grid.name} has no column or row of periods. Give the numbers a column headed "
            f"'date', with periods like {EXAMPLES}."
        )
    return max(found, key=lambda pair: pair[0])[1]


def _rank(axis: Axis) -> tuple[bool, bool, bool, int]:
    """A heading counts most, unless it is over bare years, which often stand beside a date."""
    headed, distinct = bool(axis.heading), len(set(axis.labels))
    return headed and not _years(axis.labels), _written_out(axis) and distinct > 1, headed, distinct


def _candidates(grid: Grid) -> Iterator[Axis]:
    for turned in (grid, grid.turned()):
        width = turned.cells.shape[1]
        for column in sorted({*range(width)[:_REACH], *range(width)[-_REACH:]}):
            if axis := _down(turned, column):
                yield _with_parts(axis) if _years(axis.labels) else axis


def _down(grid: Grid, column: int) -> Axis | None:
    filled = np.flatnonzero(grid.cells[:, column] != "")
    sample = filled[:: max(1, len(filled) // 12)]
    if not any(read_label(grid.text(row, column)) for row in sample):
        return None
    texts = [as_text(cell) for cell in grid.cells[filled, column]]
    top = next((i for i, text in enumerate(texts[:_REACH]) if TIME_HEADING.fullmatch(text)), -1)
    dated = [i for i, text in enumerate(texts) if read_label(text)]
    if sum(i < top for i in dated) >= min(3, len(dated)):  # the word heads nothing
        top = -1
    dated = [i for i in dated if i > top]
    # A date alone on its line above the table is part of the title.
    first = next((i for i in dated if (grid.cells[filled[i]] != "").sum() > 1), len(texts))
    dated = [i for i in dated if i >= first] or dated
    if not dated or 2 * len(dated) < dated[-1] - dated[0] + 1:
        return None
    heading = texts[top] if top >= 0 else ""
    return Axis(grid, column, filled[dated], [texts[i] for i in dated], heading)


def _years(labels: list[str]) -> bool:
    return all(len(label) == 4 and label.isdigit() for label in labels)


def _written_out(axis: Axis) -> bool:
    """Whether the labels could not be mistaken for values, as 2020, 202001 and 43831 can."""
    bare = sum(label.replace(".", "", 1).isdigit() for label in axis.labels)
    return 2 * bare < len(axis.labels)


def _evenly_spaced(axis: Axis) -> bool:
    labels = filter(None, map(read_label, axis.labels))
    gaps = np.diff(sorted({label.day_first.toordinal() for label in labels if label.day_first}))
    return len(gaps) > 1 and bool(np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.11) >= 0.75)


def _with_parts(years: Axis) -> Axis:
    """Join the years to a quarter or a month beside them. A year may be given only once."""
    grid, top = years.grid, years.rows[0]
    near = range(max(0, years.column - 2), min(grid.cells.shape[1], years.column + 3))
    headed = {
        unit: column
        for column in near
        for unit, heading in _PARTS.items()
        if any(heading.fullmatch(grid.text(row, column)) for row in range(max(0, top - 3), top))
    }
    guesses = [(unit, headed[unit]) for unit in "MQ" if unit in headed]
    for unit, column in [*guesses, *(("", column) for column in near if column != years.column)]:
        days = headed.get("D") if unit == "M" else None
        rows, labels, year = [], [], ""
        for row in range(top, len(grid.cells)):
            year, part = grid.text(row, years.column) or year, grid.text(row, column)
            if part.isdigit() and not unit:
                continue
            label = f"{year} {unit if part.isdigit() else ''}{part}"
            if days is not None:
                label = f"{year}-{part}-{grid.text(row, days)}"
            if (found := read_label(label)) and found.unit != "Y":
                rows.append(row)
                labels.append(label)
        if 2 * len(rows) > len(years.rows):
            parts = (column,) if days is None else (column, days)
            return Axis(grid, years.column, np.array(rows), labels, years.heading or "year", parts)
    return years
