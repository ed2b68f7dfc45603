"""The target's two sides of a direct regression: what is forecast, and its own lags."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.direct.specification import OwnLags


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
        return shifted(self._realised(self.history), -self.steps)

    def own_lags(self, count: int, of: OwnLags = "change") -> Floats:
        """Period by lag, the newest first. The last row is the jump-off."""
        history, latest = self.history, self.latest
        if of == "target":
            history, latest = self._realised(history), self._realised(latest)
        lags = lagged(history, count)
        lags[-1] = ending_with(latest, count)[::-1]
        return lags

    def align(self, regressors: Floats) -> Floats:
        """`regressors` with one row for each t."""
        return ending_with(regressors, len(self.history))

    def _realised(self, x: Floats) -> Floats:
        """y dated by the period in which it becomes known."""
        weights = self.weights[np.argmax(self.weights != 0) :]  # a gap without weight is harmless
        return np.correlate(ending_with(x, len(x) + len(weights) - 1), weights)


def ending_with(values: Floats, n_rows: int) -> Floats:
    """The last `n_rows` rows, led by NaN if there are fewer."""
    if len(values) >= n_rows:
        return values[len(values) - n_rows :]
    return np.concatenate([np.full((n_rows - len(values), *values.shape[1:]), np.nan), values])


def shifted(values: Floats, lag: int) -> Floats:
    """Row t holds values[t - lag], or NaN."""
    result = np.full(values.shape, np.nan)
    kept = max(len(values) - abs(lag), 0)
    if lag >= 0:
        result[lag:] = values[:kept]
    else:
        result[:kept] = values[-lag:]
    return result


def lagged(values: Floats, count: int) -> Floats:
    """Lags 0 to count - 1 of `values`, along a new last axis."""
    lags = np.full((*values.shape, count), np.nan)
    for lag in range(min(count, len(values))):
        lags[lag:, ..., lag] = values[: len(values) - lag]
    return lags
