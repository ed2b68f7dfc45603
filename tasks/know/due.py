"""Each series' next period, and the day on which it is due."""

from collections.abc import Collection
from datetime import date
from typing import Literal, NamedTuple

import pandas as pd

from factorcast.data_catalog.periods.releases import release_day
from factorcast.data_catalog.realtime.arrivals import arrivals, last_periods, usual_day
from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.tasks.load.inputs import Inputs


class Due(NamedTuple):
    period: pd.Period
    day: date
    dated_by: Literal["calendar", "vintages", "lag"]


def next_releases(
    inputs: Inputs, snapshot: Snapshot, names: Collection[str], origin: date
) -> dict[str, Due]:
    """By what `origin` could know. A day may have passed already."""
    dataset = inputs.dataset
    past = arrivals(dataset.catalog, dataset.publications, origin) if dataset.lag is None else {}
    found = {}
    for name, last in last_periods([*snapshot.panel.frames.values()]).items():
        if name not in names:
            continue
        period, entry = last + 1, snapshot.entries[name]
        if name in past:
            found[name] = Due(period, usual_day(period, past[name]), "vintages")
        else:
            found[name] = Due(period, release_day(period, entry.lag, entry.lag_days), "lag")
    return found
