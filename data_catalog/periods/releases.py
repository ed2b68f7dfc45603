"""The release calendar that publication lags imply."""

from datetime import date, timedelta
from functools import lru_cache

import pandas as pd


def month_end(month: pd.Period) -> date:
    return date(month.year, month.month, month.days_in_month)


def release_month(period: pd.Period, lag: int, lag_days: int) -> pd.Period:
    """The first origin that knows `period`."""
    last_day = period.asfreq("D", how="E")
    return (last_day + lag_days).asfreq("M") + lag


@lru_cache(maxsize=4096)
def last_published(day: date, freq: str, lag: int = 0, lag_days: int = 0) -> pd.Period:
    """The last period of frequency `freq` that is out at the end of `day`.

    A lag in months says only that a release falls in some month, so it counts at that month's end.
    """
    if lag:
        last_whole_month = pd.Period(day + timedelta(days=1), "M") - 1
        day = month_end(last_whole_month - lag)
    return pd.Period(day + timedelta(days=1 - lag_days), freq) - 1
