"""From predicted changes back to levels."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from factorcast.models.methods.trends.steps import values_at
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import ordinals

Moments = tuple[Floats, Floats]
"""The mean and the covariance of some periods' values."""


def reintegrate(
    levels: pd.Series, periods: pd.PeriodIndex, changes: Callable[[pd.PeriodIndex], Moments]
) -> Moments:
    """Unobserved `periods` of a series, as its last earlier observation plus the changes since.

    A period before the first observation is that observation less the changes up to it.
    """
    seen = levels.dropna()
    known, wanted = ordinals(seen.index), ordinals(periods)
    anchor = np.maximum(np.searchsorted(known, wanted) - 1, 0)
    between = np.arange(min(known[0], wanted.min()), wanted.max(initial=known[0]) + 1)
    sums = (between <= wanted[:, None]).astype(float) - (between <= known[anchor, None])
    used = sums.any(axis=0)
    sums = sums[:, used]
    mean, covariance = changes(pd.PeriodIndex.from_ordinals(between[used], freq=periods.freqstr))
    return seen.to_numpy()[anchor] + sums @ mean, sums @ covariance @ sums.T


def with_observed(
    levels: pd.Series, periods: pd.PeriodIndex, unobserved: Callable[[pd.PeriodIndex], Moments]
) -> Moments:
    """The moments of ascending `periods`, of which those in `levels` are known for certain."""
    mean = values_at(levels, ordinals(periods))
    covariance = np.zeros((len(periods), len(periods)))
    if (missing := np.isnan(mean)).any():
        mean[missing], covariance[np.ix_(missing, missing)] = unobserved(periods[missing])
    return mean, covariance
