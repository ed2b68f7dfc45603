"""The target's two sides of a direct regression: what is forecast, and its own lags."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from factorcast.models.methods.direct.specification import OwnLags
from factorcast.models.numerics.arrays import Floats, plain
from factorcast.models.numerics.kernel import brief_kernel
from factorcast.models.numerics.vectors import dot


@dataclass(frozen=True, eq=False)
class DirectTarget:
    """y_t = sum_j weights[j] x[t + 1 + j], to be forecast from the last t, the jump-off.

    history: the transformed series x up to the jump-off, as it enters estimation. NaN is missing.
    latest: the same series as it enters the forecast, where gaps and outliers may need other care.

    Every array here and every array of regressors ends at the jump-off. They may start anywhere.
    """

    history: Floats
    latest: Floats
    weights: Floats

    @property
    def steps(self) -> int:
        """How far y reaches ahead. Errors less than this far apart overlap."""
        return len(self.weights)

    @cached_property
    def left(self) -> Floats:
        """y_t for each t; NaN where it needs a gap or is not yet known."""
        history, _, weights = self.arrays
        return weighted_sums(history, weights, self.steps)

    @cached_property
    def arrays(self) -> tuple[Floats, Floats, Floats]:
        """The three fields, as kernels take them."""
        return plain(self.history), plain(self.latest), plain(self.weights)

    def own_lags(self, count: int, of: OwnLags = "change") -> Floats:
        """Period by lag, the newest first. The last row is the jump-off."""
        lags = np.empty((count, len(self.history)))
        write_own_lags(lags, *self.arrays, of == "target")
        return lags.T

    def until(self, end: int) -> Self:
        """As it was known when its row `end - 1` was the jump-off."""
        return type(self)(self.history[:end], self.latest[:end], self.weights)

    def align(self, regressors: Floats) -> Floats:
        """`regressors` with one row for each t."""
        return ending_with(regressors, len(self.history))


@brief_kernel
def weighted_sums(x: Floats, weights: Floats, lead: int) -> Floats:
    """For each t, the weighted sum of x that ends at t + lead."""
    first = 0
    while first < len(weights) - 1 and weights[first] == 0:  # a gap without weight is harmless
        first += 1
    used = weights[first:]
    y = np.empty(len(x))
    for t in range(len(x)):
        stop = t + lead + 1
        y[t] = dot(used, x[stop - len(used) :]) if len(used) <= stop <= len(x) else np.nan
    return y


@brief_kernel
def write_own_lags(
    lags: Floats, history: Floats, latest: Floats, weights: Floats, of_target: bool
) -> None:
    """Fill `lags`, which is lag by period."""
    if of_target:
        history, latest = weighted_sums(history, weights, 0), weighted_sums(latest, weights, 0)
    for lag in range(len(lags)):
        for t in range(len(history)):
            lags[lag, t] = history[t - lag] if t >= lag else np.nan
        if lag < len(latest):
            lags[lag, -1] = latest[-1 - lag]


def ending_with(values: Floats, n_rows: int) -> Floats:
    """The last `n_rows` rows, led by NaN if there are fewer."""
    if len(values) >= n_rows:
        return values[len(values) - n_rows :]
    return np.concatenate([np.full((n_rows - len(values), *values.shape[1:]), np.nan), values])
