"""One bridge equation on several indicators, whose missing months a Bayesian VAR fills."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from factorcast.models.errors import ModelError
from factorcast.models.methods.autoregression import fit_autoregression
from factorcast.models.methods.bridge.ridge import Ridge
from factorcast.models.numerics.arrays import Floats, Ints, Mask, rows_with_data, zero_filled
from factorcast.models.numerics.estimation_error import EstimatedVAR
from factorcast.models.numerics.roots import LARGEST

MAX_INDICATORS = 30
# Gaps in this many last months are inferred from the VAR. Earlier ones take the series' mean.
EDGE_MONTHS = 6

# Litterman's prior around white noise: the standard deviation of a coefficient on the first lag.
# It falls with the lag.
_OWN_LAG_SD = 0.2
_OTHER_LAG_SD = 0.1
_FREE_OWN_LAG_SD = 1.0
# Shrinks the shocks' correlations, so that collinear indicators leave their covariance regular.
_CORRELATION_KEPT = 0.95
_RIDGE = 8.0
_SPARE_OBSERVATIONS = 5


@dataclass(frozen=True)
class Completed:
    """Standardised indicators by month, with expected values in the `unknown` cells."""

    values: Floats
    unknown: Mask
    covariance: Floats

    @classmethod
    def by_var(
        cls,
        values: Floats,
        transition: Floats,
        shock_cov: Floats,
        scale: Floats,
        edge: int = EDGE_MONTHS,
    ) -> Self:
        """Condition the VAR on all that is known of the last `edge` months. Future months are NaN.

        The VAR holds for values / scale, so a month of high volatility is not carried forward.
        The whitened shocks are linear in the unknown cells, and least squares on them gives the
        Gaussian conditional mean and covariance.
        """
        months, n = values.shape
        lags = transition.shape[1] // n
        start = max(rows_with_data(values) - edge, lags)
        unknown = np.isnan(values) & (np.arange(months) >= start)[:, None]
        path = zero_filled(values) / scale[:, None]

        whitening = np.linalg.inv(np.linalg.cholesky(shock_cov))
        rows, columns = np.nonzero(unknown)
        shocks = np.zeros((months - start, n))
        slopes = np.zeros((len(rows), months - start + lags, n))
        for lag, block in enumerate([whitening, *np.hsplit(-whitening @ transition, lags)]):
            shocks += path[start - lag : months - lag] @ block.T
            slopes[np.arange(len(rows)), rows - start + lag] = block.T[columns]
        free = slopes[:, : months - start].reshape(len(rows), shocks.size)
        covariance = cho_solve(cho_factor(free @ free.T), np.eye(len(rows)))
        path[unknown] = -covariance @ (free @ shocks.ravel())
        size = scale[rows]
        return cls(path * scale[:, None], unknown, covariance * np.outer(size, size))


@dataclass(frozen=True)
class Indicators:
    """The indicators, completed twice.

    The prior around white noise steadies forecasts, but a persistent indicator would outlast its
    intervals. They are measured with `free`, whose VAR leaves each series' own lags to the data.

    sample: the months to estimate on.
    var, free_var: the transition and the shocks' covariance behind `shrunk` and `free`.
    scale: that of `Completed.by_var`.
    published: the number of months up to the last with a value that is not only assumed.
    """

    sample: Floats
    var: tuple[Floats, Floats]
    free_var: tuple[Floats, Floats]
    scale: Floats
    published: int
    shrunk: Completed
    free: Completed

    @classmethod
    def of(
        cls, sample: Floats, values: Floats, lags: int, scale: Floats, *, unbiased: bool = False
    ) -> Self:
        """`values` and `scale` are those of `Completed.by_var`.

        Estimated persistence is too low even in `free`, which then errs to the same side as
        `shrunk` and hides a part of its error. `unbiased` corrects that.
        """
        var, free = fit_var(sample, lags), fit_var(sample, lags, _FREE_OWN_LAG_SD)
        if unbiased:
            free = _less_bias(free[0], sample), free[1]
        completed = (Completed.by_var(values, *each, scale) for each in (var, free))
        return cls(sample, var, free, scale, rows_with_data(values), *completed)

    def assuming(self, values: Floats) -> Self:
        """With further values in the same months. Their scale and the edge's start stay."""
        edge = EDGE_MONTHS + rows_with_data(values) - self.published
        shrunk, free = (
            Completed.by_var(values, *each, self.scale, edge) for each in (self.var, self.free_var)
        )
        return replace(self, shrunk=shrunk, free=free)

    def squared_error(self, load: Floats) -> float:
        """That which is expected of the sum of `load` times the values of `shrunk`."""
        exposure = load[self.free.unknown]
        bias = np.vdot(load, self.shrunk.values - self.free.values)
        return float(exposure @ self.free.covariance @ exposure + bias**2)


def fit_var(values: Floats, lags: int, own_lag_sd: float = _OWN_LAG_SD) -> tuple[Floats, Floats]:
    """[A_1 ... A_p] and the shocks' covariance for standardised series, NaN where missing."""
    months, n = values.shape
    if months < (needed := lags + 2 * EDGE_MONTHS):
        raise ModelError(
            f"{months} months are too few for a VAR({lags}), which needs {needed}. "
            "Use a longer window or fewer lags."
        )
    filled = zero_filled(values)
    past = np.hstack([filled[lags - lag : months - lag] for lag in range(1, lags + 1)])
    seen = ~np.isnan(values[lags:])
    gram, cross = past.T @ past, past.T @ filled[lags:]
    transition, fitted = np.empty((n, n * lags)), np.empty(n)
    for series, rows in enumerate(seen.T):
        prior_sd = np.where(np.arange(n) == series, own_lag_sd, _OTHER_LAG_SD)
        penalty = np.outer(np.arange(1, lags + 1), 1 / prior_sd).ravel() ** 2
        unseen = past[~rows]
        inverse = np.linalg.inv(gram - unseen.T @ unseen + np.diag(penalty))
        transition[series] = inverse @ cross[:, series]
        fitted[series] = np.sum(1 - inverse.diagonal() * penalty)
    shocks = np.where(seen, filled[lags:] - past @ transition.T, 0)
    count = np.maximum(seen.sum(axis=0), 1)
    # Akaike's final prediction error, for the number of coefficients that the prior leaves free.
    sd = np.sqrt((shocks**2).sum(axis=0) * (count + fitted) / np.maximum(count - fitted, 1) / count)
    return transition, correlations(shocks, seen) * np.outer(sd, sd)


def _less_bias(transition: Floats, sample: Floats) -> Floats:
    """The sum r of a series' own lags is too low by about (1 + 3 r) / months (Kendall 1954)."""
    n, months = len(transition), np.count_nonzero(~np.isnan(sample), axis=0)
    own = transition.reshape(n, -1, n).sum(axis=1).diagonal()
    bias = np.minimum((1 + 3 * own) / months, np.maximum(LARGEST - own, 0))
    return np.asarray(transition + bias[:, None] * np.eye(*transition.shape))


def correlations(shocks: Floats, seen: Mask, kept: float = _CORRELATION_KEPT) -> Floats:
    """Each pair's over the months that both have, so that a late start does not weaken it.

    Such correlations may contradict each other, which shows as a negative eigenvalue.
    """
    squares = (shocks**2).T @ seen
    pairwise = shocks.T @ shocks / np.maximum(np.sqrt(squares * squares.T), 1e-300)
    variances, axes = np.linalg.eigh(pairwise)
    regular = axes * variances.clip(min=0) @ axes.T
    size = np.maximum(np.sqrt(regular.diagonal()), 1)
    return np.where(np.eye(len(size)), 1, kept * regular / np.outer(size, size))


@dataclass(frozen=True)
class JointEquation:
    """y_t = coefficients . (1, sum_j aggregation[j] * x_t-j) + e_t, on monthly rows."""

    indicators: Indicators
    aggregation: Floats
    coefficients: Floats
    coefficient_cov: Floats
    variance: float

    @classmethod
    def fit(cls, target: Floats, indicators: Indicators, aggregation: Floats) -> Self:
        """Regress on the indicators as `aggregation` (lag by series) sums their months."""
        aggregation = aggregation[aggregation.any(axis=1)]
        depth = len(aggregation)
        rows = np.flatnonzero(~np.isnan(target))
        rows = rows[rows >= depth - 1]
        x = (indicators.shrunk.values[rows[:, None] - np.arange(depth)] * aggregation).sum(axis=1)
        if len(rows) < (needed := x.shape[1] + 1 + _SPARE_OBSERVATIONS):
            raise ModelError(
                f"An equation on {x.shape[1]} indicator(s) needs {needed} periods of the target, "
                f"and there are {len(rows)}. Use a longer window or fewer series."
            )
        fit = Ridge.fit(x, target[rows], _RIDGE)
        return cls(indicators, aggregation, fit.coefficients, fit.coefficient_cov, fit.variance)

    @classmethod
    def identity(cls, indicators: Indicators, column: int, centre: float, spread: float) -> Self:
        """The equation of an indicator itself, in its own units."""
        n = indicators.sample.shape[1]
        coefficients = np.r_[centre, spread * np.eye(n)[column]]
        return cls(indicators, np.ones((1, n)), coefficients, np.zeros((n + 1, n + 1)), 0.0)

    def mean(self, values: Floats, rows: Ints, weights: Sequence[float]) -> float:
        """That of sum_k weights[k] y[rows[k]], if the completed indicators were `values`."""
        return float(self._regressors(values, rows, weights)[0] @ self.coefficients)

    def moments(self, rows: Ints, weights: Sequence[float]) -> tuple[float, float]:
        """The mean and standard deviation of sum_k weights[k] y[rows[k]]."""
        slopes = self.coefficients[1:]
        x, taps = self._regressors(self.indicators.shrunk.values, rows, weights)
        variance = self.variance * np.dot(weights, weights) + x @ self.coefficient_cov @ x
        variance += self.indicators.squared_error(taps * slopes)
        unknown = self.indicators.shrunk.unknown[self.indicators.published :]
        ahead = np.average(taps[self.indicators.published :] * unknown, axis=1, weights=slopes**2)
        ahead = ahead[np.logical_or.accumulate(unknown @ slopes**2 > 0)]
        variance += self._index.added_variance(ahead[:, None])
        return float(x @ self.coefficients), float(np.sqrt(variance))

    def _regressors(
        self, values: Floats, rows: Ints, weights: Sequence[float]
    ) -> tuple[Floats, Floats]:
        """The weighted sum of the rows' regressors, and each month's weight in it."""
        taps = np.zeros_like(values)
        for row, weight in zip(rows, weights, strict=True):
            taps[row - np.arange(len(self.aggregation))] += weight * self.aggregation
        return np.r_[sum(weights), (taps * values).sum(axis=0)], taps

    @cached_property
    def _index(self) -> EstimatedVAR:
        """The sum that the equation takes of the indicators, which stands for their VAR where the
        error of its estimates is measured: the prior leaves little else to estimate."""
        sample = self.indicators.sample
        index = zero_filled(sample) @ self.coefficients[1:]
        return fit_autoregression(
            np.where(np.isnan(sample).all(axis=1), np.nan, index), 1
        ).estimated
