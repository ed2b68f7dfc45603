"""The release calendar that publication lags imply."""

from datetime import date, timedelta
from functools import lru_cache

import pandas as pd

DAY = timedelta(days=1)


def month_of(day: date) -> pd.Period:
    return pd.Period(ordinal=12 * (day.year - 1970) + day.month - 1, freq="M")


def month_end(month: pd.Period) -> date:
    return date(month.year, month.month, month.days_in_month)


def months_between(earlier: date, later: date) -> int:
    return 12 * (later.year - earlier.year) + later.month - earlier.month


def days_from(first: date, last: date) -> list[date]:
    return [first + days * DAY for days in range((last - first).days + 1)]


def release_day(period: pd.Period, lag: int, lag_days: int) -> date:
    """The first day on which `last_published` reaches `period`."""
    day = period.end_time.date() + lag_days * DAY
    return month_end(month_of(day) + lag) if lag else day


@lru_cache(maxsize=4096)
def last_published(day: date, freq: str, lag: int = 0, lag_days: int = 0) -> pd.Period:
    """The last period of frequency `freq` that is out at the end of `day`.

    A lag in months says only that a release falls in some month, so it counts at that month's end.
    """
    if lag:
        last_whole_month = month_of(day + DAY) - 1
        day = month_end(last_whole_month - lag)
    return pd.Period(day + (1 - lag_days) * DAY, freq) - 1
