"""Tables with a row for each year and a column for each month or quarter, or the reverse."""

import re
from dataclasses import dataclass
from pathlib import PurePath

import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.periods import read_label
from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions, setting

_PER_YEAR = {"M": 12, "Q": 4}
# A name is a season, or has one at its end or at its start.
_SPLITS = [
    re.compile(form)
    for form in (
        r"(?P<stem>)(?P<season>.+)",
        r"(?P<stem>.+)[ _.](?P<season>\S+ \S+)",
        r"(?P<stem>.+)[ _.](?P<season>[^ _.]+\.?)",
        r"(?P<season>[^ _]+)[ _](?P<stem>.+)",
    )
]


@dataclass(frozen=True)
class Seasons:
    """The annual columns that make one series, and the month or quarter (from 1) of each."""

    stem: str
    unit: str
    numbers: dict[str, int]

    @property
    def whole(self) -> bool:
        found = sorted(self.numbers.values())
        return found == [*range(1, _PER_YEAR[self.unit] + 1)] or self.quarter_ends

    @property
    def quarter_ends(self) -> bool:
        return self.unit == "M" and sorted(self.numbers.values()) == [3, 6, 9, 12]

    @property
    def fiscal(self) -> bool:
        """Whether the year seems to turn in the middle of a row, as from April to March."""
        found = [*self.numbers.values()]
        turn = found.index(min(found))
        return turn > 0 and len(found) > 2 and found[turn:] + found[:turn] == sorted(found)


def find_seasons(names: list[str], grid: Grid, options: ReadOptions) -> list[Seasons]:
    """The series that the annual columns `names` are the seasons of, if that is what they are."""
    if options.layout in ("down", "across"):
        return []
    groups: dict[tuple[str, str], Seasons] = {}
    for name in names:
        if found := _split(name):
            stem, unit, number = found
            groups.setdefault((stem, unit), Seasons(stem, unit, {})).numbers[name] = number
    seasons = [each for each in groups.values() if len(each.numbers) > 1]
    seasons += _numbered(names)
    if not options.layout:
        # Q1 to Q5 are questions, and M1 to M3 are money.
        questions = any(re.search(r"(?i)(^|[ _.])q[5-9]$", name) for name in names)
        seasons = [each for each in seasons if not (questions and each.unit == "Q")]
        if not any(each.whole for each in seasons):
            seasons = [each for each in seasons if _suggestive(each, names)]
        doubts = [s for s in seasons if s.fiscal or all(map(str.isdigit, s.numbers))]
        if doubts or (seasons and not any(each.whole for each in seasons)):
            raise _two_readings((doubts or seasons)[0], grid)
    wanted = "Q" if options.frequency == "quarterly" else "M"
    stems = {each.stem for each in seasons if each.unit == wanted}
    return [each for each in seasons if each.unit == wanted or each.stem not in stems]


def _split(name: str) -> tuple[str, str, int] | None:
    for form in _SPLITS:
        match = form.fullmatch(name)
        if match and re.search(r"[^\W\d]", season := match["season"].rstrip(".")):
            label = read_label(f"2000 {season}") or read_label(f"{season} 2000")
            if label and label.unit in _PER_YEAR and (day := label.day_first):
                number = day.month if label.unit == "M" else (day.month + 2) // 3
                return match["stem"], label.unit, number
    return None


def _numbered(names: list[str]) -> list[Seasons]:
    numbers = {name: int(name) for name in names if name.isdecimal()}
    return [each for unit in _PER_YEAR if (each := Seasons("", unit, numbers)).whole][-1:]


def _suggestive(seasons: Seasons, names: list[str]) -> bool:
    """Whether a part of a year is more than chance, as the countries MAR and SEN are not."""
    money = any(re.search(r"(?i)(^|[ _.])m\d$", name) for name in seasons.numbers)
    return not money and not seasons.stem and 2 * len(seasons.numbers) > len(names)


def _two_readings(seasons: Seasons, grid: Grid) -> InputError:
    first, *_, last = seasons.numbers
    what = "months" if seasons.unit == "M" else "quarters"
    fiscal = " If they are those of a fiscal year, give each its date." * seasons.fiscal
    return InputError(
        f"{grid.name}: '{first}' to '{last}' may be the {what} of each calendar year, or annual "
        f"series. For the first set {setting('layout', 'by-year')}, and for the second "
        f"{setting('layout', 'across' if grid.across else 'down')}.{fiscal}"
    )


def join_seasons(
    frames: list[pd.DataFrame], seasons: list[Seasons], grid: Grid
) -> tuple[list[pd.DataFrame], list[str]]:
    """The frames with each set of seasons as one series, and notes on what stood beside them."""
    annual = {name: frame[name].dropna() for frame in frames for name in frame.columns}
    joined = []
    for each in seasons:
        freq = "Q" if each.quarter_ends else each.unit
        values = {
            pd.Period(year=year.year, month=number * 12 // _PER_YEAR[each.unit], freq=freq): value
            for name, number in each.numbers.items()
            if name in annual
            for year, value in zip(annual[name].index, annual[name], strict=True)
        }
        if len({*each.numbers.values()}) < len(each.numbers):
            raise InputError(
                f"{grid.name}: two of {', '.join(each.numbers)} name one part of the year. "
                "Rename one."
            )
        if values:
            joined.append(pd.Series(values).to_frame(each.stem or _own_name(grid)))
    used = {name for each in seasons for name in each.numbers}
    stems = tuple(f"{each.stem} ".lstrip() for each in seasons)
    beside = [name for name in annual if name not in used and name.startswith(stems)]
    rest = [frame.drop(columns=[*used, *beside], errors="ignore") for frame in frames]
    notes = [f"Left out '{name}', which stands beside the parts of the year." for name in beside]
    return [*joined, *(frame for frame in rest if frame.shape[1])], notes


def _own_name(grid: Grid) -> str:
    """Such a table names no series, so its sheet or its file does."""
    return grid.sheet or PurePath(grid.name).name.partition(".")[0]
