"""Periods as spans of steps at the base frequency, days or months.

This is `PeriodIndex.asfreq` on plain ordinals. Through pandas, the date arithmetic of a warm fit
would cost more than its likelihood.
"""

from collections.abc import Iterable
from functools import cache
from typing import cast

import numpy as np
import pandas as pd

from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.preparation.frames import ordinals

_FINEST_FIRST = "DWMQY"


def periods_of(series: pd.Series) -> pd.PeriodIndex:
    return cast(pd.PeriodIndex, series.index)


def freq_of(series: pd.Series) -> str:
    return periods_of(series).freqstr


def coarseness(series: pd.Series) -> int:
    """A sort key that puts daily series first and annual ones last."""
    return _FINEST_FIRST.index(freq_of(series)[0])


def base_of(series: Iterable[pd.Series]) -> str:
    """The frequency at which the model moves: days, or months if no series is finer."""
    return "D" if any(freq_of(one)[0] in "DW" for one in series) else "M"


def spans(periods: pd.PeriodIndex, base: str) -> tuple[Ints, Ints]:
    """Each period's first and last step."""
    unit, origin, length = _grid(periods.freqstr)
    first = origin + length * ordinals(periods)
    return _convert(first, unit, base), _convert(first + length, unit, base) - 1


def lengths(periods: pd.PeriodIndex, base: str) -> Ints:
    """The number of steps in each period."""
    first, last = spans(periods, base)
    return last - first + 1


def holding(steps: Ints, base: str, freq: str) -> Ints:
    """The ordinal of the period of `freq` that holds each step."""
    unit, origin, length = _grid(freq)
    return (_convert(steps, base, unit) - origin) // length


def values_at(series: pd.Series, periods: Ints, outside: float = np.nan) -> Floats:
    """The values of a series without holes at some ordinals of its own frequency."""
    rows = periods - ordinals(series.index)[0]
    values: Floats = np.append(series.to_numpy(), outside)[np.clip(rows, -1, len(series))]
    return values


@cache
def _grid(freq: str) -> tuple[str, int, int]:
    """Periods of `freq` are whole days or months: which, where period 0 starts, and how many."""
    unit, zero = "D" if freq[0] in "DW" else "M", pd.Period(ordinal=0, freq=freq)
    first, last = zero.asfreq(unit, how="S").ordinal, zero.asfreq(unit, how="E").ordinal
    return unit, first, last - first + 1


def _convert(steps: Ints, unit: str, to: str) -> Ints:
    return steps.astype(f"datetime64[{unit}]").astype(f"datetime64[{to}]").astype(np.int64)
