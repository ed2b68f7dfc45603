"""When a series' periods came out in past vintages, and the day that this suggests for the next."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.panel import Panel, Vintages
from factorcast.data_catalog.periods.releases import DAY, month_end, month_of
from factorcast.data_catalog.realtime.matching import catalog_ids, match

# So many releases make a habit, and so many of the latest tell today's.
_FEWEST, _MOST = 2, 7
_DAYS_BACK = 2 * 366


class Arrival(NamedTuple):
    """The first vintage that held a period."""

    period: pd.Period
    day: date

    @property
    def delay(self) -> int:
        return (self.day - last_day(self.period)).days


def last_day(period: pd.Period) -> date:
    return date(1970, 1, 1) + period.asfreq("D", how="E").ordinal * DAY


def arrivals(
    catalog: Catalog, publications: Sequence[Vintages], until: date
) -> dict[str, list[Arrival]]:
    """The latest arrivals of each series that has enough, in the vintages up to `until`."""
    found: dict[str, dict[pd.Period, date]] = defaultdict(dict)
    for publication in publications:
        for name, each in _in(catalog, publication, until).items():
            for period, day in each:
                found[name][period] = min(day, found[name].get(period, day))
    return {
        name: [Arrival(*each) for each in sorted(days.items())[-_MOST:]]
        for name, days in found.items()
        if len(days) >= _FEWEST
    }


def usual_day(period: pd.Period, past: Sequence[Arrival]) -> date:
    """The day of the median delay, or the nearest that keeps to the series' days of the week.

    Vintages that are dated by month give a month's end.
    """
    day = last_day(period) + median_low(each.delay for each in past) * DAY
    if all((each.day + DAY).day == 1 for each in past):
        return month_end(month_of(day - 15 * DAY))
    counts = Counter(each.day.weekday() for each in past)
    weekday, count = counts.most_common(1)[0]
    usual = {weekday} if 3 * count > 2 * len(past) else {*range(5), *counts}
    near = (day + shift * DAY for shift in (0, -1, 1, -2, 2, -3, 3))
    return next(each for each in near if each.weekday() in usual)


def _in(catalog: Catalog, publication: Vintages, until: date) -> dict[str, list[Arrival]]:
    """Backwards, and no further than needed, since each vintage must be read."""
    ids = catalog_ids(catalog)
    days = [day for day in publication.panels if 0 <= (until - day).days <= _DAYS_BACK]
    edges = ((day, _edge(catalog, ids, publication.panels[day])) for day in reversed(days))
    found: dict[str, list[Arrival]] = defaultdict(list)
    for (day, after), (_, before) in pairwise(edges if len(days) > _FEWEST else ()):
        for name, period in after.items():
            if name in before and period > before[name]:
                found[name].append(Arrival(period, day))
        if found and min(map(len, found.values())) >= _MOST:
            break
    return found


def _edge(catalog: Catalog, ids: dict[str, str], panel: Panel) -> dict[str, pd.Period]:
    matched = match(catalog, ids, panel)
    return last_periods([*matched.exact, *matched.aggregated])


def last_periods(frames: Sequence[pd.DataFrame]) -> dict[str, pd.Period]:
    """The last period in which each series has a value."""
    found: dict[str, pd.Period] = {}
    for frame in (frame for frame in frames if frame.size):
        seen = ~np.isnan(frame.to_numpy())
        rows = (len(seen) - 1 - seen[::-1].argmax(axis=0)).tolist()
        periods = {row: frame.index[row] for row in set(rows)}
        columns = zip(frame.columns.tolist(), rows, seen.any(axis=0), strict=True)
        found |= {name: periods[row] for name, row, any_ in columns if any_}
    return found
