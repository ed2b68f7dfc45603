"""Each series' next period, and the day on which it is due."""

from collections.abc import Sequence
from datetime import date
from typing import Literal, NamedTuple

import pandas as pd

from factorcast.data_catalog.catalog import Series
from factorcast.data_catalog.periods.releases import DAY, release_day
from factorcast.data_catalog.realtime.arrivals import (
    Arrival,
    arrivals,
    last_day,
    last_periods,
    usual_day,
)
from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.sources.publications import publications
from factorcast.data_catalog.sources.schedule import Schedule
from factorcast.tasks.load.inputs import Inputs

# A day further ahead of the usual one than this, or than two thirds of a period, has other news.
_MOST_DAYS_EARLY = 20


class Due(NamedTuple):
    period: pd.Period
    day: date
    dated_by: Literal["calendar", "vintages", "lag"]


def next_releases(inputs: Inputs, snapshot: Snapshot, origin: date) -> dict[str, Due]:
    """By what `origin` could know. A day may have passed already."""
    dataset, entries = inputs.dataset, snapshot.entries
    past = arrivals(dataset.catalog, dataset.publications, origin)
    scheduled = _scheduled(inputs, origin)
    found = {
        name: due(last + 1, entries[name], past.get(name, ()), scheduled.get(name, ()))
        for name, last in last_periods([*snapshot.panel.frames.values()]).items()
    }
    # A series that is computed from others comes with the last of them.
    for name in found.keys() - past.keys() - scheduled.keys():
        parts = (found[part] for part in entries[name].definition if part in found)
        awaited = [each for each in parts if each.period == found[name].period]
        found[name] = max(awaited, default=found[name])
    return found


def due(period: pd.Period, entry: Series, past: Sequence[Arrival], days: Sequence[date]) -> Due:
    """Of a release's `days`, the one nearest to the series' usual delay brings its next period."""
    end, length = last_day(period), last_day(period) - last_day(period - 1)
    day = usual_day(period, past) if past else release_day(period, entry.lag, entry.lag_days)
    if past or not entry.lag:
        early = min(_MOST_DAYS_EARLY * DAY, length * 2 / 3)
        after = max([day - early, *(each.day for each in past)])
        nearest = sorted((each for each in days if each > after), key=lambda each: abs(each - day))
    else:  # a lag in months says only by when a period is out
        nearest = [each for each in days if each > max(end, day - length)]
    if nearest:
        return Due(period, nearest[0], "calendar")
    return Due(period, day, "vintages" if past else "lag")


def _scheduled(inputs: Inputs, origin: date) -> dict[str, list[date]]:
    """The calendar is today's, so a run as of a past day goes without."""
    dataset = inputs.dataset
    if inputs.source != "services" or inputs.judged_on(origin) < dataset.today:
        return {}
    schedule = Schedule.stored()
    return {
        name: schedule.days(each.source.id)
        for each in publications(dataset.catalog)
        if each.source.provider == "fred"
        for name in each.series
    }
