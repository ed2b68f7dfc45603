"""A univariate autoregression by least squares, on a series with gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from factorcast.models.errors import ModelError
from factorcast.models.numerics import roots
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.estimation_error import EstimatedVAR, stationary_cov

_SPARE_OBSERVATIONS = 5


@dataclass(frozen=True)
class AutoregressionFit:
    """x_t - mean = sum_j coefficients[j - 1] (x_{t-j} - mean) + e_t, with Var(e_t) = variance."""

    values: Floats
    mean: float
    coefficients: Floats
    variance: float
    stabilised: bool
    n_periods: int

    def moments(self, weights: Sequence[float], end: int) -> tuple[float, float]:
        """The mean and standard deviation of a weighted sum of x that ends at position `end`.

        It conditions on every value since the last p in a row, so a recent gap costs nothing more.
        The parameters count as known.
        """
        first = end - len(weights) + 1
        order = max(len(self.coefficients), 1)
        known = ~np.isnan(self.values[:first])
        runs = np.flatnonzero(sliding_window_view(known, order).all(axis=1))
        path = np.full(max(end + 1, len(self.values)) - runs[-1], np.nan)
        path[: len(self.values) - runs[-1]] = self.values[runs[-1] :] - self.mean
        load = np.zeros(len(path))
        load[first - runs[-1] : end + 1 - runs[-1]] = weights

        steps = np.arange(len(path))
        covariance = self._autocovariances(len(path))[np.abs(steps[:, None] - steps)]
        seen = ~np.isnan(path)
        cross = covariance[seen] @ load
        gain = np.linalg.solve(covariance[np.ix_(seen, seen)], cross)
        variance = self.variance * max(load @ covariance @ load - gain @ cross, 0.0)
        return float(self.mean * load.sum() + gain @ path[seen]), float(np.sqrt(variance))

    def estimation_variance(self, weights: Sequence[float] | Floats, end: int) -> float:
        """What the errors of the parameters add to the variance of that sum."""
        edge = np.flatnonzero(~np.isnan(self.values))[-1] + 1
        loads = np.concatenate([np.zeros(end + 1), weights])[-end - 1 :][edge:, None]
        return self.estimated.added_variance(loads)

    @cached_property
    def estimated(self) -> EstimatedVAR:
        coefficients = self.coefficients if len(self.coefficients) else np.zeros(1)
        return EstimatedVAR(coefficients[None], np.array([[self.variance]]), self.n_periods)

    @cached_property
    def _state(self) -> tuple[Floats, Floats]:
        """The companion matrix, and the state's covariance with x_t for unit innovations."""
        transition = roots.companion(np.append(self.coefficients, 0.0)[None])
        return transition, stationary_cov(transition, np.ones((1, 1)))[0]

    def _autocovariances(self, count: int) -> Floats:
        """For unit innovation variance."""
        transition, column = self._state
        autocovariances = np.empty(count)
        for lag in range(count):
            autocovariances[lag] = column[0]
            column = transition @ column
        return autocovariances


def fit_autoregression(
    values: Floats, lags: int | Literal["aic", "bic"], max_lags: int = 4
) -> AutoregressionFit:
    """Fit on the periods that have all their lags. A criterion compares orders on one sample."""
    if isinstance(lags, str):
        rows = _complete_rows(values, max_lags)
        penalty = 2 if lags == "aic" else np.log(len(rows))
        criteria = [
            len(rows) * np.log(_regress(rows[:, : order + 1])[1]) + penalty * order
            for order in range(max_lags + 1)
        ]
        lags = int(np.argmin(criteria))
    rows = _complete_rows(values, lags)
    solution, squares = _regress(rows)
    coefficients = solution[1:]
    root = roots.radius(coefficients[None])
    if stabilised := root > roots.LARGEST:
        coefficients = roots.shrunk(coefficients[None], roots.LARGEST / root)[0]
    mean = np.nanmean(values) if stabilised else solution[0] / (1 - coefficients.sum())
    variance = squares / (len(rows) - lags - 1)
    return AutoregressionFit(values, float(mean), coefficients, variance, stabilised, len(rows))


def _complete_rows(values: Floats, lags: int) -> Floats:
    """Rows (x_t, x_{t-1}, ..., x_{t-lags}) without a missing value."""
    rows = sliding_window_view(np.r_[np.full(lags, np.nan), values], lags + 1)[:, ::-1]
    complete: Floats = rows[~np.isnan(rows).any(axis=1)]
    if len(complete) < lags + _SPARE_OBSERVATIONS:
        raise ModelError(
            f"{len(complete)} usable observations are too few for {lags} lag(s). "
            "Use a longer window or fewer lags."
        )
    return complete


def _regress(rows: Floats) -> tuple[Floats, float]:
    design = np.column_stack([np.ones(len(rows)), rows[:, 1:]])
    solution: Floats = np.linalg.lstsq(design, rows[:, 0])[0]
    residuals = rows[:, 0] - design @ solution
    return solution, max(float(residuals @ residuals), np.finfo(float).tiny)
