"""How the models read the frames that they are given, each at its own frequency."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.methods.trends.steps import periods_of
from factorcast.models.preparation.frames import as_floats, local_dates, on_calendar, ordinals

Data = pd.DataFrame | pd.Series

_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


def read_frames(
    daily: Data | None, weekly: Data | None, monthly: Data | None, quarterly: Data | None
) -> Iterator[pd.DataFrame]:
    """The frames that were given, on PeriodIndexes without holes."""
    if daily is not None and not pd.DataFrame(daily).empty:
        yield _without_holes(_by_day(daily, "daily"))
    if weekly is not None and not pd.DataFrame(weekly).empty:
        for _, column in _by_day(weekly, "weekly").items():
            yield _by_week(column)
    for data, freq in ((monthly, "M"), (quarterly, "Q")):
        if data is not None and not pd.DataFrame(data).empty:
            yield on_calendar(data, freq)


def _by_day(data: Data, argument: str) -> pd.DataFrame:
    """`data` dated by the last day of each row's period."""
    frame = as_floats(data)
    index = frame.index
    if isinstance(index, pd.DatetimeIndex) and not index.hasnans:
        days = local_dates(index).to_period("D")
    elif isinstance(index, pd.PeriodIndex) and not index.hasnans:
        days = index.asfreq("D", how="E")
    else:
        raise ModelError(f"Date every row of `{argument}`, with a DatetimeIndex or a PeriodIndex.")
    if days.has_duplicates:
        raise ModelError(
            f"`{argument}` has more than one row for {days[days.duplicated()][0]}, and the finest "
            "frequency is daily. Aggregate the rows, or drop the repeated one."
        )
    apart = np.diff(np.sort(ordinals(days)))
    if len(apart) > 1 and apart.min() > (1 if argument == "daily" else 7):
        raise ModelError(
            f"The rows of `{argument}` are at least {apart.min()} days apart. "
            "Pass each series at its own frequency."
        )
    return frame.set_axis(days)


def _by_week(column: pd.Series) -> pd.DataFrame:
    """A series on weeks that end on the weekday of its own dates."""
    dated = column.dropna() if column.notna().any() else column.iloc[-1:]
    weekdays = np.unique(periods_of(dated).day_of_week)
    if len(weekdays) > 1:
        raise ModelError(
            f"The dates of the weekly series '{column.name}' fall on several weekdays. Date each "
            "week by its last day, or pass a daily series as `daily`."
        )
    weeks = periods_of(dated).asfreq(f"W-{_WEEKDAYS[weekdays[0]]}")
    return _without_holes(dated.set_axis(weeks).to_frame())


def _without_holes(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reindex(pd.period_range(frame.index.min(), frame.index.max()))
