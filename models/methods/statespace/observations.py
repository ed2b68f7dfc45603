"""The data, and the part of the model that is given rather than estimated."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from factorcast.models.numerics.arrays import Floats

SPAN = 5
"""How many months an observation can cover."""

MONTHLY = (1.0, 0.0, 0.0, 0.0, 0.0)
THREE_MONTH_MEAN = (1 / 3, 1 / 3, 1 / 3, 0.0, 0.0)
MARIANO_MURASAWA = (1 / 3, 2 / 3, 1.0, 2 / 3, 1 / 3)

DRIFT_PERSISTENCE = 0.999
"""A moving mean is all but a random walk. Short of one, it has a stationary start."""


@dataclass(frozen=True)
class Observations:
    """values[t, i] = m_it + sum_j weights[i, j] x_i,t-j, or NaN where missing.

    values: month by series. A quarterly series has values in every third month at most.
    weights: series by lag; a row is MONTHLY, THREE_MONTH_MEAN or MARIANO_MURASAWA.
    volatility: by month, and one in ordinary times. It is f_t / volatility[t] that follows the VAR,
        and the error of a quarterly value is multiplied by the weighted mean volatility of its
        months. EM needs it to be all ones.
    drift: by series, the standard deviation of the monthly step in its mean m_it. Where it is
        zero, so is the mean.
    """

    values: Floats
    weights: Floats
    volatility: Floats
    drift: Floats

    def padded(self, before: int, after: int) -> Self:
        """The same data among more months, which are empty."""
        values = np.full((before + len(self.values) + after, len(self.weights)), np.nan, order="F")
        volatility = np.ones(len(values))
        own = slice(before, before + len(self.values))
        values[own], volatility[own] = self.values, self.volatility
        return replace(self, values=values, volatility=volatility)


def quarterly_weights(differenced: bool) -> tuple[float, ...]:
    """How months add up to a quarter's mean, or to the change in that mean."""
    return MARIANO_MURASAWA if differenced else THREE_MONTH_MEAN


def aggregate(path: Floats, weights: Floats) -> Floats:
    """sum_j weights[..., j] path[t-j], with the path taken as zero before its start."""
    total = path * weights[..., 0]
    for lag in range(1, weights.shape[-1]):
        total[lag:] += path[:-lag] * weights[..., lag]
    return total
