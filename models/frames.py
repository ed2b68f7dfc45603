"""How every estimator reads the frames and periods that it is given."""

import re
from datetime import date

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError

_MONTHS = {"M": 1, "Q": 3}
_WORDS = {"M": "month", "Q": "quarter"}


def as_period(when: object, freq: str) -> pd.Period:
    """The period of frequency `freq` that holds a date, a period, `2020Q1` or `2020:Q1`."""
    try:
        if isinstance(when, str):
            when = pd.Period(re.sub(r"[:\s-]*Q", "Q", when.strip().upper()))
        if isinstance(when, pd.Period):
            return when.asfreq(freq, how="E")
        if not isinstance(when, date | np.datetime64):
            raise TypeError("not a date")
        return pd.Timestamp(when).to_period(freq)
    except (TypeError, ValueError) as error:
        raise ModelError(
            f"{when!r} is not a period. Write it like '2020-01' or '2020Q1'."
        ) from error


def on_calendar(data: pd.DataFrame | pd.Series, freq: str) -> pd.DataFrame:
    """`data` as floats on a monthly ("M") or quarterly ("Q") PeriodIndex without holes.

    Rows may be in any order, and dated by any day or month of their period.
    """
    frame = as_floats(data)
    word = _WORDS[freq]
    if isinstance(frame.index, pd.PeriodIndex):
        index = frame.index.asfreq(freq, how="E")
    elif isinstance(frame.index, pd.DatetimeIndex):
        index = frame.index.tz_localize(None).to_period(freq)
    else:
        index = pd.PeriodIndex([as_period(label, freq) for label in frame.index], freq=freq)
    if index.hasnans:
        raise ModelError("A row has no date. Date it or drop it.")
    frame = frame.set_axis(index)
    if index.has_duplicates:
        frame = frame.dropna(how="all")  # quarterly series are often kept on a monthly index
    if frame.index.has_duplicates:
        twice = frame.index[frame.index.duplicated()][0]
        raise ModelError(
            f"The data has more than one row for {twice}, and this model takes one row a {word}. "
            f"Aggregate finer data to {word}s, or drop the repeated row."
        )
    steps = np.diff(np.sort(index.unique().astype("int64")))
    if len(steps) > 1 and steps.min() > 1:
        raise ModelError(
            f"The rows are at least {steps.min() * _MONTHS[freq]} months apart, and this argument "
            f"takes one row a {word}. Pass each series at its own frequency."
        )
    return frame.reindex(pd.period_range(index.min(), index.max(), freq=freq))


def as_floats(data: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """`data` as a frame of floats, NaN where missing."""
    frame = pd.DataFrame(data)
    if frame.empty:
        raise ModelError("The data is empty. Give at least one series and one period.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise ModelError(f"Two columns are named '{twice}'. Rename or drop one.")
    try:
        values = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        text = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
        raise ModelError(
            f"The columns {text} hold more than numbers. Convert them, or move dates to the index."
        ) from error
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ModelError(
            f"'{frame.columns[column]}' is infinite at {frame.index[row]}. Set it to NaN."
        )
    return pd.DataFrame(values, index=frame.index, columns=frame.columns)


def drop_uninformative(
    frame: pd.DataFrame, min_observations: int = 3
) -> tuple[pd.DataFrame, dict[str, str]]:
    """`frame` without empty, constant and duplicate columns, and the reason for each one left."""
    dropped: dict[str, str] = {}
    seen: dict[bytes, str] = {}
    for name, column in zip(frame.columns, frame.to_numpy().T, strict=True):
        missing = np.isnan(column)
        values = column[~missing]
        if len(values) < min_observations:
            dropped[name] = f"only {len(values)} observation(s)" if len(values) else "empty"
        elif np.ptp(values) <= 1e-12 * np.abs(values).max():
            dropped[name] = "constant"
        elif (twin := seen.setdefault(missing.tobytes() + values.tobytes(), name)) != name:
            dropped[name] = f"a duplicate of {twin}"
    return (frame.drop(columns=list(dropped)) if dropped else frame), dropped
