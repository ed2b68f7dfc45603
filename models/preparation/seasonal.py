"""Seasonal adjustment that is cheap enough to repeat at every origin, and that survives 2020.

The pattern is estimated from period-to-period changes. A collapse is then a few outlying changes,
which get no weight, where a moving-average trend would smear it over the year around it.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.columns import column_quantiles
from factorcast.models.preparation.frames import ordinals

MIN_YEARS = 3

_SEASONS = {"W": 52, "M": 12, "Q": 4}
_BANDWIDTH = 2.5  # years; about that of X-11's 3x9 seasonal filter
_MEDIAN_YEARS = 7  # outvotes three abnormal years
_TRUSTED, _REJECTED = 3.0, 5.0  # robust standard deviations


def seasonally_adjust(levels: pd.DataFrame, multiplicative: Collection[str]) -> pd.DataFrame:
    """`levels` less a slowly moving seasonal pattern, or divided by it for `multiplicative` series.

    The frame is weekly, monthly or quarterly, on a PeriodIndex without holes. Missing values stay
    missing, and outliers stay in. A series comes back all NaN if it has under three years of
    observations, or if the change into some season has been seen less than twice.
    """
    index = levels.index
    if not isinstance(index, pd.PeriodIndex) or (np.diff(ordinals(index)) != 1).any():
        raise ModelError("Seasonal adjustment needs an ascending PeriodIndex without holes.")
    if index.freqstr[0] == "Y":
        return levels.copy()
    if index.freqstr[0] not in _SEASONS:
        raise ModelError(
            f"{list(levels.columns)} cannot be seasonally adjusted at frequency {index.freqstr}. "
            "Aggregate them to weeks, months or quarters."
        )
    n_seasons = _SEASONS[index.freqstr[0]]
    slots = _slots(index, n_seasons)
    adjusted = levels.to_numpy(dtype=float, copy=True)
    for name, values in zip(levels.columns, adjusted.T, strict=True):
        if name in multiplicative:
            factors = np.exp(
                _pattern(np.log(np.where(values > 0, values, np.nan)), slots, n_seasons)
            )
            values /= (factors / factors.mean(axis=1, keepdims=True)).ravel()[slots]
        else:
            values -= _pattern(values, slots, n_seasons).ravel()[slots]
    return pd.DataFrame(adjusted, index=index, columns=levels.columns)


def _slots(index: pd.PeriodIndex, n_seasons: int) -> Ints:
    """Each period's place in a table of years by seasons. Now and then two weeks share one."""
    if n_seasons == _SEASONS["W"]:
        days = ordinals(index.asfreq("D"))
        slots = np.floor(days * n_seasons / 365.2425)
    else:
        slots = ordinals(index)
    first = slots[0] - slots[0] % n_seasons if len(slots) else 0
    return np.asarray(slots - first, dtype=np.int64)


def _pattern(values: Floats, slots: Ints, n_seasons: int) -> Floats:
    """The additive seasonal terms, years by seasons. Each year's sum to zero."""
    changes = np.full((slots.max(initial=0) // n_seasons + 1, n_seasons), np.nan)
    entered = np.flatnonzero(np.diff(slots)) + 1
    changes.flat[slots[entered]] = values[entered] - values[entered - 1]
    seen = ~np.isnan(changes)
    if np.count_nonzero(~np.isnan(values)) < MIN_YEARS * n_seasons or seen.sum(axis=0).min() < 2:
        return np.full_like(changes, np.nan)

    years = np.flatnonzero(seen.any(axis=1))
    median = _running_median(changes[years])
    surprise = np.nan_to_num(changes[years] - median)
    trust = seen[years] * _trust(surprise)
    # Kernel weights are relative to the nearest observed year, so that none underflows in a gap.
    distance = np.subtract.outer(np.arange(len(changes)), years) ** 2
    kernel = np.exp((distance.min(axis=1, keepdims=True) - distance) / (2 * _BANDWIDTH**2))
    weight = trust + 1e-3  # where no change can be trusted, the median stands in
    usual = kernel @ (weight * median + trust * surprise) / (kernel @ weight)

    # A year's mean change is trend. The rest accumulates to the pattern.
    pattern: Floats = np.cumsum(usual - usual.mean(axis=1, keepdims=True), axis=1)
    pattern -= pattern.mean(axis=1, keepdims=True)
    return pattern


def _running_median(changes: Floats) -> Floats:
    """Each season's median over the nearest years, or over all if those have no observation."""
    width = min(_MEDIAN_YEARS, len(changes))
    first = np.clip(np.arange(len(changes)) - width // 2, 0, len(changes) - width)
    windows = changes[np.add.outer(np.arange(width), first)]
    median = column_quantiles(windows.reshape(width, -1), 0.5).reshape(changes.shape)
    return np.where(np.isnan(median), column_quantiles(changes, 0.5), median)


def _trust(surprise: Floats) -> Floats:
    """Weights that fall from one to zero as a surprise becomes an outlier."""
    size = np.abs(surprise)
    if not size.any():
        return np.ones_like(size)
    # A change that is itself the median is no surprise, and says nothing about the scale.
    sd = 1.4826 * float(np.median(size[size > 0]))
    return np.interp(size / sd, [_TRUSTED, _REJECTED], [1.0, 0.0])
