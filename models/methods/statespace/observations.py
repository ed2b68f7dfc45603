"""The data, and the part of the model that is given rather than estimated."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.aggregation import SPAN, padded, quarterly_weights

MONTHLY = padded(np.ones(1))
MARIANO_MURASAWA = quarterly_weights(("mean", 1))

ERROR_REACH = 2
"""An observation has the errors of at most so many months on each side of its middle month.

The second difference of a quarterly mean also covers the middle months of its neighbours, with
1.4% of its squared weights. Their errors would tie all its quarters together in the smoother.
"""

DRIFT_PERSISTENCE = 0.999
"""A moving mean is all but a random walk. Short of one, it has a stationary start."""


@dataclass(frozen=True)
class Observations:
    """values[t, i] = m_it + sum_j weights[i, j] x_i,t-j, or NaN where missing.

    values: month by series. A quarterly series has values in every third month at most.
    weights: series by lag; a row is MONTHLY or padded `quarterly_weights`.
    volatility: by month, and one in ordinary times. It is f_t / volatility[t] that follows the VAR,
        and the error of a quarterly value is multiplied by the weighted mean volatility of its
        months. EM needs it to be all ones.
    drift: by series, the standard deviation of the monthly step in its mean m_it. Where it is
        zero, so is the mean.
    white: the quarterly series whose values have independent errors, each with the variance that
        the weights give to monthly white noise. They have no persistence and no drift.
    """

    values: Floats
    weights: Floats
    volatility: Floats
    drift: Floats
    white: tuple[int, ...] = ()

    @property
    def error_weights(self) -> Floats:
        """`weights` as they apply to the errors. A `white` error is all the middle month's."""
        middle = np.count_nonzero(self.weights, axis=1, keepdims=True) // 2
        distance, white = np.abs(np.arange(SPAN) - middle), list(self.white)
        weights = np.where(distance <= ERROR_REACH, self.weights, 0)
        if white:
            weights[white] = np.linalg.norm(self.weights[white], axis=1)[:, None]
            weights[white] *= distance[white] == 0
        return weights

    def padded(self, before: int, after: int) -> Self:
        """The same data among more months, which are empty."""
        values = np.full((before + len(self.values) + after, len(self.weights)), np.nan, order="F")
        volatility = np.ones(len(values))
        own = slice(before, before + len(self.values))
        values[own], volatility[own] = self.values, self.volatility
        return replace(self, values=values, volatility=volatility)


def aggregate(path: Floats, weights: Floats) -> Floats:
    """sum_j weights[..., j] path[t-j], with the path taken as zero before its start."""
    total = path * weights[..., 0]
    for lag in range(1, weights.shape[-1]):
        total[lag:] += path[:-lag] * weights[..., lag]
    return total
