"""Months that are too wild to estimate on, yet must move the nowcast.

They are left out of estimation. In smoothing, each has a volatility that is measured on its own
data alone, and that scales the factors and the errors of quarterly values. A quarter then takes
the month's full swing, while the factors carry only a swing of ordinary size into later months.
"""

import numpy as np
import pandas as pd

from factorcast.models.arrays import Floats, Mask
from factorcast.models.errors import ModelError
from factorcast.models.frames import as_period, between
from factorcast.models.statespace.observations import SPAN, aggregate

Pandemic = tuple[str, str]
"""The first and the last month, such as ("2020-03", "2020-12")."""


def span(pandemic: Pandemic) -> tuple[pd.Period, pd.Period]:
    """The first and the last month as periods."""
    if isinstance(pandemic, tuple | list) and len(pandemic) == 2:
        first, last = (as_period(month, "M") for month in pandemic)
        if first <= last:
            return first, last
    raise ModelError(
        f"pandemic={pandemic!r} is not a first and a last month, such as ('2020-03', '2020-12')."
    )


def affected(months: pd.PeriodIndex, weights: Floats, pandemic: Pandemic) -> Mask:
    """Month by series: whether an observation covers a pandemic month."""
    inside = _inside(months, pandemic).astype(float)
    covered = aggregate(inside[:, None], np.eye(SPAN)) @ weights.T
    return covered > 0


def volatility(months: pd.PeriodIndex, monthly: Floats, pandemic: Pandemic | None) -> Floats:
    """In pandemic months, the root mean square of the standardised monthly series; at least one."""
    scale = np.ones(len(months))
    if pandemic is not None:
        inside = _inside(months, pandemic)
        squares = monthly[inside] ** 2
        count = np.maximum(np.count_nonzero(~np.isnan(squares), axis=1), 1)
        scale[inside] = np.sqrt(np.maximum(np.nansum(squares, axis=1) / count, 1))
    return scale


def _inside(months: pd.PeriodIndex, pandemic: Pandemic) -> Mask:
    first, last = span(pandemic)
    return between(months, first, last)
