"""Which forecasts are scored by horizon, and which by weeks to the first release."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from factorcast.data_catalog.periods.releases import DAY
from factorcast.models.evaluation.record import days
from factorcast.tasks.know.calendar import Calendar

WEEKS = "weeks_to_release"


def by_month(forecasts: pd.DataFrame, horizons: Sequence[int]) -> pd.DataFrame:
    """The rows of each month's last origin, but for the odd backcast of a late release."""
    last = forecasts.groupby(["target", "origin"])["as_of"].transform("max")
    return forecasts[(forecasts["as_of"] == last) & forecasts["horizon"].isin(horizons)]


def by_week(forecasts: pd.DataFrame, origins: Sequence[date], calendar: Calendar) -> pd.DataFrame:
    """The rows that stood on the eve of the first release (week 0), a week earlier, and so on.

    A forecast stands until the next origin, so it may serve several weeks or none.
    """
    until = {}
    for origin, following in zip(origins, [*origins[1:], None], strict=True):
        if following and following <= calendar.last and len(calendar.evaluation.months) == 12:
            until[str(origin)] = str(following - DAY)
        else:
            until[str(origin)] = str(calendar.stands_until(origin))
    rows = forecasts.dropna(subset="released_on")
    eve = days(rows["released_on"]) - 1
    first = np.ceil(np.maximum(eve - days(rows["as_of"].map(until)), 0) / 7)
    count = np.maximum((eve - days(rows["as_of"])) // 7 - first + 1, 0).astype(int)
    later = np.arange(count.sum()) - np.repeat(count.cumsum() - count, count)
    weeks = np.repeat(first, count).astype(int) + later
    return rows.iloc[np.repeat(np.arange(len(rows)), count)].assign(**{WEEKS: weeks})
