"""Vintages from a table that says between which dates each value held."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from factorcast.data_catalog.panel import Panel, Vintages, by_frequency
from factorcast.data_catalog.periods import read_label
from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.observations import Observed, as_reading, observe
from factorcast.data_catalog.readers.publishers.source import Layout
from factorcast.data_catalog.readers.reading import Reading


@dataclass(frozen=True)
class Validity:
    """By row of the grid: when its value came out, and when it was withdrawn, if it was."""

    since: Mapping[int, str]
    until: Mapping[int, str]
    # Whether a value still held on the day of `until`.
    inclusive: bool = False


class Releases(Mapping[date, Panel]):
    """One series on each day on which it changed. `changes` is in order, and NaN withdraws."""

    def __init__(self, changes: pd.Series, days: Sequence[date], title: str) -> None:
        self._changes = changes
        self._known = {day: count for count, day in enumerate(days, 1)}
        self._titles = {str(changes.name): title} if title else {}

    def values_on(self, day: date) -> pd.Series:
        known = self._changes.iloc[: self._known[day]]
        return known[~known.index.duplicated(keep="last")].dropna().sort_index()

    def __getitem__(self, day: date) -> Panel:
        return Panel(by_frequency([self.values_on(day)]), titles=self._titles)

    def __iter__(self) -> Iterator[date]:
        return iter(self._known)

    def __len__(self) -> int:
        return len(self._known)


def read_releases(grid: Grid, layout: Layout, validity: Validity, options: ReadOptions) -> Reading:
    """The newest values as the panel, and each series' vintages beside it."""
    found, notes = observe(grid, layout, options)
    valued = [one for one in found if one.values.notna().any()]
    releases = {one.source.name: _releases(grid, one, validity) for one in valued}
    newest = [each.values_on(max(each)) for each in releases.values()]
    reading = as_reading(grid, replace(layout, notes=notes), newest)
    return replace(reading, vintages=tuple(Vintages(*pair) for pair in releases.items()))


def _releases(grid: Grid, one: Observed, validity: Validity) -> Releases:
    rows, columns = (part[one.kept].tolist() for part in one.source.cells)
    since, until = (
        [_day(grid, row, columns[0], when.get(row, "")) for row in rows]
        for when in (validity.since, validity.until)
    )
    table = pd.DataFrame(
        {
            "period": one.values.index,
            "value": one.values.to_numpy(),
            "day": np.array(since, dtype=float),
            "end": np.array(until, dtype=float),
            "moment": [validity.since.get(row, "") for row in rows],
            "row": rows,
        }
    )
    for row in table["row"][table["day"].isna()][:1]:
        raise grid.error(row, columns[0], "this value has no date of release. Give it one.")
    rivals = table.dropna(subset="value").drop_duplicates(["period", "moment", "value"])
    for row in rivals["row"][rivals.duplicated(["period", "moment"])][:1]:
        message = f"'{one.source.name}' has two values for one period and release. Delete one."
        raise grid.error(row, columns[0], message)
    table = table.sort_values(["day", "moment", "value"], na_position="first", kind="stable")
    successor = table.groupby("period")["day"].shift(-1)
    ended = table[table["end"].notna() & ~(successor <= table["end"] + 1)]
    withdrawn = ended.assign(value=np.nan, day=ended["end"] + validity.inclusive)
    table = pd.concat([table, withdrawn]).sort_values("day", kind="stable")
    table = table[table["day"] >= table["day"][table["value"].notna()].min()]
    changes = pd.Series(table["value"].to_numpy(), pd.PeriodIndex(table["period"]))
    changes = changes.rename(one.source.name).rename_axis(None)
    return Releases(changes, [date.fromordinal(int(day)) for day in table["day"]], one.source.title)


def _day(grid: Grid, row: int, column: int, text: str) -> int | None:
    if text in ("", ".", "NA", "NaT", "#N/A") or text.startswith("9999"):
        return None
    label = read_label(text[:10])
    if not label or not label.day_first or label.day_first != label.month_first:
        raise grid.error(row, column, f"write the date '{text}' in this row like 2020-01-31.")
    return label.day_first.toordinal()
