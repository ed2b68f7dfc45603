"""One bridge equation on several indicators, whose missing months a Bayesian VAR fills."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from factorcast.models.errors import ModelError
from factorcast.models.numerics.arrays import Floats, Ints, Mask, zero_filled

# Litterman's prior around white noise: the standard deviation of a coefficient on the first lag.
# It falls with the lag.
_OWN_LAG_SD = 0.2
_OTHER_LAG_SD = 0.1
# Shrinks the shocks' correlations, so that collinear indicators leave their covariance regular.
_CORRELATION_KEPT = 0.95
# The ridge on the equation's standardised slopes, in observations, times the share of the target's
# variance that least squares leaves. That is a fixed prior, which yields to an exact relation.
_RIDGE = 8.0
# Gaps in this many last months are inferred from the VAR. Earlier ones take the series' mean.
_EDGE_MONTHS = 6
_SPARE_OBSERVATIONS = 5


@dataclass(frozen=True)
class Completed:
    """Standardised indicators by month, with expected values in the `unknown` cells."""

    values: Floats
    unknown: Mask
    covariance: Floats

    @classmethod
    def by_var(cls, values: Floats, transition: Floats, shock_cov: Floats, scale: Floats) -> Self:
        """Condition the VAR on all that is known of the last months. Future months are NaN.

        The VAR holds for values / scale, so a month of high volatility is not carried forward.
        The whitened shocks are linear in the unknown cells, and least squares on them gives the
        Gaussian conditional mean and covariance.
        """
        months, n = values.shape
        lags = transition.shape[1] // n
        published = np.flatnonzero(~np.isnan(values).all(axis=1))[-1] + 1
        start = max(published - _EDGE_MONTHS, lags)
        unknown = np.isnan(values) & (np.arange(months) >= start)[:, None]
        path = zero_filled(values) / scale[:, None]

        oldest_first = [-block for block in reversed(np.hsplit(transition, lags))]
        shock = np.linalg.solve(
            np.linalg.cholesky(shock_cov), np.hstack([*oldest_first, np.eye(n)])
        )
        shocks = np.zeros(((months - start) * n, (months - start + lags) * n))
        for first in range(0, len(shocks), n):
            shocks[first : first + n, first : first + (lags + 1) * n] = shock
        free = shocks[:, unknown[start - lags :].ravel()]
        covariance = cho_solve(cho_factor(free.T @ free), np.eye(free.shape[1]))
        path[unknown] = -covariance @ (free.T @ (shocks @ path[start - lags :].ravel()))
        size = scale[np.nonzero(unknown)[0]]
        return cls(path * scale[:, None], unknown, covariance * np.outer(size, size))


def fit_var(values: Floats, lags: int) -> tuple[Floats, Floats]:
    """[A_1 ... A_p] and the shocks' covariance for standardised series, NaN where missing."""
    months, n = values.shape
    if months < (needed := lags + 2 * _EDGE_MONTHS):
        raise ModelError(
            f"{months} months are too few for a VAR({lags}), which needs {needed}. "
            "Use a longer window or fewer lags."
        )
    filled = zero_filled(values)
    past = np.hstack([filled[lags - lag : months - lag] for lag in range(1, lags + 1)])
    seen = ~np.isnan(values[lags:])
    transition = np.empty((n, n * lags))
    for series, rows in enumerate(seen.T):
        prior_sd = np.where(np.arange(n) == series, _OWN_LAG_SD, _OTHER_LAG_SD)
        penalty = np.outer(np.arange(1, lags + 1), 1 / prior_sd).ravel() ** 2
        transition[series] = _ridge(past[rows], values[lags:][rows, series], penalty)
    shocks = np.where(seen, filled[lags:] - past @ transition.T, 0)
    shocks /= np.sqrt(np.maximum(seen.sum(axis=0), 1))
    return transition, shocks.T @ shocks * np.where(np.eye(n), 1, _CORRELATION_KEPT)


@dataclass(frozen=True)
class JointEquation:
    """y_t = constant + sum_j slopes[j] . x_t-j + e_t, with Var(e_t) = variance, on monthly rows."""

    indicators: Completed
    constant: float
    slopes: Floats
    variance: float

    @classmethod
    def fit(cls, target: Floats, indicators: Completed, aggregation: Floats) -> Self:
        """Regress on the indicators as `aggregation` (lag by series) sums their months."""
        aggregation = aggregation[aggregation.any(axis=1)]
        depth = len(aggregation)
        rows = np.flatnonzero(~np.isnan(target))
        rows = rows[rows >= depth - 1]
        x = (indicators.values[rows[:, None] - np.arange(depth)] * aggregation).sum(axis=1)
        if len(rows) < (needed := x.shape[1] + 1 + _SPARE_OBSERVATIONS):
            raise ModelError(
                f"An equation on {x.shape[1]} indicator(s) needs {needed} periods of the target, "
                f"and there are {len(rows)}. Use a longer window or fewer series."
            )
        design = np.column_stack([np.ones(len(rows)), x])
        left = target[rows] - design @ np.linalg.lstsq(design, target[rows])[0]
        unexplained = left @ left / (len(rows) - design.shape[1]) / target[rows].var(ddof=1)
        penalty = _RIDGE * max(unexplained, 1e-8) * np.maximum(x.var(axis=0), 1e-8)
        solution = _ridge(design, target[rows], np.r_[0, penalty])
        errors = target[rows] - design @ solution
        variance = float(errors @ errors) / (len(rows) - len(solution))
        return cls(indicators, solution[0], aggregation * solution[1:], variance)

    def moments(self, rows: Ints, weights: Sequence[float]) -> tuple[float, float]:
        """The mean and standard deviation of sum_k weights[k] y[rows[k]]."""
        load = np.zeros_like(self.indicators.values)
        for row, weight in zip(rows, weights, strict=True):
            load[row - np.arange(len(self.slopes))] += weight * self.slopes
        exposure = load[self.indicators.unknown]
        mean = self.constant * sum(weights) + np.vdot(load, self.indicators.values)
        noise = self.variance * np.dot(weights, weights)
        return float(mean), float(np.sqrt(noise + exposure @ self.indicators.covariance @ exposure))


def _ridge(design: Floats, y: Floats, penalty: Floats) -> Floats:
    return np.asarray(np.linalg.solve(design.T @ design + np.diag(penalty), design.T @ y))
