"""The series that these models take: each on the calendar of its own frequency."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from factorcast.models.arrays import Floats, Ints
from factorcast.models.errors import ModelError
from factorcast.models.frames import as_floats, on_calendar

Data = pd.DataFrame | pd.Series

_FINEST_FIRST = "DWMQY"
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


def periods_of(series: pd.Series) -> pd.PeriodIndex:
    return pd.PeriodIndex(series.index)


def freq_of(series: pd.Series) -> str:
    return periods_of(series).freqstr


def coarseness(series: pd.Series) -> int:
    """A sort key that puts daily series first and annual ones last."""
    return _FINEST_FIRST.index(freq_of(series)[0])


def base_of(series: Iterable[pd.Series]) -> str:
    """The frequency at which the model moves: days, or months if no series is finer."""
    return "D" if any(freq_of(one)[0] in "DW" for one in series) else "M"


def spans(periods: pd.PeriodIndex, base: str) -> tuple[Ints, Ints]:
    """The ordinals of each period's first and last step at the base frequency."""
    first, last = periods.asfreq(base, how="S"), periods.asfreq(base, how="E")
    return first.astype("int64").to_numpy(), last.astype("int64").to_numpy()


def lengths(periods: pd.PeriodIndex, base: str) -> Ints:
    """The number of steps in each period."""
    first, last = spans(periods, base)
    return last - first + 1


def on_steps(series: pd.Series, steps: pd.PeriodIndex) -> Floats:
    """For each step, the value of the period that holds it."""
    return series.reindex(steps.asfreq(freq_of(series))).to_numpy(dtype=float)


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
        days = index.tz_localize(None).to_period("D")
    elif isinstance(index, pd.PeriodIndex) and not index.hasnans:
        days = index.asfreq("D", how="E")
    else:
        raise ModelError(f"Date every row of `{argument}`, with a DatetimeIndex or a PeriodIndex.")
    if days.has_duplicates:
        raise ModelError(
            f"`{argument}` has more than one row for {days[days.duplicated()][0]}, and the finest "
            "frequency is daily. Aggregate the rows, or drop the repeated one."
        )
    apart = np.diff(np.sort(days.astype("int64")))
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
