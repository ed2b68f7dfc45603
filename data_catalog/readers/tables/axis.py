"""The lines of a grid that may hold its periods: down a column or across a row."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from factorcast.data_catalog.periods import DECIMAL_YEAR, decimal_years, read_label
from factorcast.data_catalog.readers.grid import Grid, Positions, as_text
from factorcast.data_catalog.readers.numbers import is_number

TIME_HEADING = re.compile(
    r"(observation.|obs.|ref.|reference.|time.)?(dates?|periods?|time)|sasdate|date.?time|timestamp"
    r"|day|week|month|quarter|qtr|year|yr|datum|fecha|päivä|pvm|aika|kuukausi|vuosineljännes|vuosi"
    r"|månad|kvartal|år|monat|quartal|jahr|mois|trimestre|année",
    re.IGNORECASE,
)
NAME_HEADING = re.compile(
    r"(series|variable|indicator|item|measure)(.?(id|code|name|key))?"
    r"|id|code|name|key|mnemonic|ticker|symbol|cdid|sarja|tiedot",
    re.IGNORECASE,
)
_PARTS = {
    "Q": re.compile(r"q|qtr|quarter|quartal|kvartal|trimestre|(vuosi)?neljännes", re.IGNORECASE),
    "M": re.compile(r"m|month|monat|månad|mois|kuukausi", re.IGNORECASE),
    "D": re.compile(r"day", re.IGNORECASE),
}
# Over dates that are said of a series or a release, and not of an observation.
ABOUT = re.compile(
    r"\b(start|begin|end|first|last|from|to|updat|releas|publi|revis|vintage)(s|e|ed|es|\w*ing)?\b"
    r"|mise à jour|\bstand\b",
    re.IGNORECASE,
)
_CLOSE = re.compile(r"week|month|quarter|period", re.IGNORECASE)  # as in 'Week ending'
# The days from one period to the next, from daily to annual.
_STEPS = np.array([1, 7, 30.5, 91, 365])
# How far from the grid's edges the periods are looked for.
_REACH = 100


@dataclass(frozen=True)
class Axis:
    """The periods of a grid that is turned so that they run down `column`.

    `heading` is a word for time above them. `parts` are further columns that went into the
    labels, as a quarter does beside a year.
    """

    grid: Grid
    column: int
    rows: Positions
    labels: list[str]
    heading: str = ""
    parts: tuple[int, ...] = ()

    @cached_property
    def caption(self) -> str:
        """The heading, or else whatever stands last before the first period."""
        above = (self.grid.text(row, self.column) for row in reversed(range(self.rows[0])))
        return self.heading or next(filter(None, above), "")

    @cached_property
    def describes(self) -> bool:
        """Whether the dates are said of whatever is named before them, as its last update is."""
        about = ABOUT.search(self.caption) and not _CLOSE.search(self.caption)
        return bool(about and (self.grid.cells[self.rows[-1], : self.column] != "").any())

    @cached_property
    def distinct(self) -> int:
        return len(set(self.labels))

    @cached_property
    def years(self) -> bool:
        return all(len(label) == 4 and label.isdigit() for label in self.labels)

    @cached_property
    def written_out(self) -> bool:
        """Whether the cells could not be values, as 2020, 202001, 2020.25 and 43831 can."""
        cells = (self.grid.text(row, self.column) for row in self.rows)
        bare = sum(re.fullmatch(r"\d+[.,]?\d*", cell) is not None for cell in cells)
        return bool(self.parts) or 2 * bare < len(self.labels)

    @cached_property
    def regular(self) -> bool:
        """Whether the labels mostly follow each other by a day, week, month, quarter or year."""
        labels = [label for label in map(read_label, set(self.labels)) if label]
        units = Counter(label.unit for label in labels)
        if not self.written_out and max(units.values(), default=0) < 0.8 * len(labels):
            return False
        if self.years and len(self.labels) == 2:
            return abs(int(self.labels[0]) - int(self.labels[1])) == 1
        for days in ({x.day_first for x in labels}, {x.month_first for x in labels}):
            gaps = np.diff(sorted(day.toordinal() for day in days if day))
            steps = np.abs(gaps[:, None] / _STEPS - 1) < 0.11
            if len(gaps) > 1 and steps.mean(axis=0).max() >= 0.7:
                return True
        return False


def find_axes(grid: Grid) -> Iterator[Axis]:
    """The columns of a grid that read as periods, from the left."""
    width = grid.cells.shape[1]
    dated: Axis | None = None
    for column in sorted({*range(width)[:_REACH], *range(width)[-_REACH:]}):
        # Beside dates that are headed as such, only another such heading can raise a doubt.
        if dated and not any(
            TIME_HEADING.fullmatch(grid.text(row, column)) for row in range(dated.rows[0])[-10:]
        ):
            continue
        if axis := _down(grid, column):
            axis = _with_parts(axis) if axis.years else axis
            yield axis
            dated = dated or (axis if is_declared(axis) else None)


def is_declared(axis: Axis) -> bool:
    """Whether both the heading and the cells say that these are periods."""
    return bool(axis.heading) and axis.distinct > 1 and axis.written_out


def _down(grid: Grid, column: int) -> Axis | None:
    filled = np.flatnonzero(grid.cells[:, column] != "")
    sample = [grid.text(row, column) for row in filled[:: max(1, len(filled) // 12)]]
    if not any(
        read_label(text) or DECIMAL_YEAR.fullmatch(text) or _season(text) for text in sample
    ):
        return None
    texts = _with_years([as_text(cell) for cell in grid.cells[filled, column]])
    decimals = [i for i, text in enumerate(texts) if DECIMAL_YEAR.fullmatch(text)]
    spelled = decimal_years([texts[i] for i in decimals])
    for i, label in zip(decimals, spelled or [_whole(texts[i]) for i in decimals], strict=True):
        texts[i] = label
    top = next((i for i, text in enumerate(texts[:_REACH]) if TIME_HEADING.fullmatch(text)), -1)
    dated = [i for i, text in enumerate(texts) if read_label(text)]
    if sum(i < top for i in dated) >= min(3, len(dated)):  # the word heads nothing
        top = -1
    dated = [i for i in dated if i > top]
    # A date alone on its line above the table is part of the title.
    first = next((i for i in dated if (grid.cells[filled[i]] != "").sum() > 1), len(texts))
    dated = [i for i in dated if i >= first] or dated
    # So is one that has no numbers beside it, and a heading between it and the others.
    if len(dated) > 2 and (grid.cells[filled[dated[0]] + 1 : filled[dated[1]]] != "").any():
        beside = np.delete(grid.cells[filled[dated[0]]], column)
        dated = dated if any(map(is_number, beside)) else dated[1:]
    if not dated or 2 * len(dated) < dated[-1] - dated[0] + 1:
        return None
    heading = texts[top] if top >= 0 else ""
    return Axis(grid, column, filled[dated], [texts[i] for i in dated], heading)


def _whole(text: str) -> str:
    """Programs that keep all numbers as floats write the year 2020.0 and the month 1.0."""
    return re.sub(r"(?<=\d)[.,]0+$", "", text)


def _season(text: str) -> bool:
    """Whether this is a month or a quarter without its year."""
    label = read_label(f"2000 {text}") if text[:1].isalpha() else None
    return label is not None and label.unit in "MQ"


def _with_years(texts: list[str]) -> list[str]:
    """Bulletins print each year once: '2019 Q1', 'Q2', 'Q3'. The seasons must then run forward."""
    whole, last, years = list(texts), None, set()
    for position, text in enumerate(texts):
        if label := read_label(text):
            last = label if label.unit in "YQM" else None
        elif last and last.day_first and _season(text):
            joined = f"{last.day_first.year} {text}"
            label = read_label(joined)
            if not label or not label.day_first or label.day_first < last.day_first:
                return texts
            years.add(last.day_first.year)
            whole[position], last = joined, label
    return whole if len(years) > 1 else texts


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
            year, part = (
                _whole(grid.text(row, years.column)) or year,
                _whole(grid.text(row, column)),
            )
            if not (re.search(r"[^\W\d]", part) or (unit and part)):
                continue
            label = f"{year} {unit if part.isdigit() else ''}{part}"
            if days is not None:
                label = f"{year}-{part}-{_whole(grid.text(row, days))}"
            if (found := read_label(label)) and found.unit != "Y" and not read_label(part):
                rows.append(row)
                labels.append(label)
        if 2 * len(rows) > len(years.rows):
            parts = (column,) if days is None else (column, days)
            joined = replace(years, rows=np.array(rows), labels=labels, parts=parts)
            if _joins(years, joined, headed=bool(unit)):
                return replace(joined, heading=years.heading or "year")
    return years


def _joins(years: Axis, joined: Axis, headed: bool) -> bool:
    """Whether these are years of the parts, and not a title or values beside names like 'M1'."""
    if years.distinct == 1 and years.rows[0] not in joined.rows:
        return False
    grid, column = years.grid, joined.parts[0]
    parts = {grid.text(row, column).upper() for row in joined.rows}
    money = years.distinct > 2 and parts <= {"M1", "M2", "M3", "M4"}
    if not headed and (money or NAME_HEADING.fullmatch(grid.text(years.rows[0] - 1, column))):
        return False
    if headed or years.heading:
        return True
    line = grid.cells[years.rows[0] :, years.column]
    if any(is_number(cell) and _whole(as_text(cell)) not in years.labels for cell in line):
        return False
    return bool(np.all(np.diff(sorted(map(int, set(years.labels)))) == 1))
