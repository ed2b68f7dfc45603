"""A bridge equation: a target on one monthly indicator, which an ARIMA model extends."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.methods.bridge.arima import ARIMA
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.estimation_error import coefficient_cov

_SPARE_OBSERVATIONS = 5


@dataclass(frozen=True)
class BridgeEquation:
    """y_t = coefficients . (1, filters @ (i_t, i_t-1, ...)) + e_t, on monthly rows.

    A quarterly target stands in the last month of its quarter.
    """

    target: Floats
    indicator: Floats
    arima: ARIMA
    filters: Floats
    coefficients: Floats
    coefficient_cov: Floats
    variance: float

    def moments(self, rows: Ints, weights: Sequence[float]) -> tuple[float, float]:
        """The mean and standard deviation of sum_k weights[k] y[rows[k]].

        The error has the equation's part, its coefficients' and that of the indicator's forecasts.
        """
        future = np.full(max(rows[-1] + 1 - len(self.target), 0), np.nan)
        published, weight = np.r_[self.target, future][rows], np.asarray(weights, dtype=float)
        unknown = np.isnan(published) * weight
        indicator = self.arima.fill(np.r_[self.indicator, future])
        loads = np.zeros((len(self.filters), len(indicator)))
        for row, share in zip(rows, unknown, strict=True):
            loads[:, row - np.arange(self.filters.shape[1])] += share * self.filters
        used = loads.any(axis=0)
        x, load = (
            np.r_[unknown.sum(), loads[:, used] @ indicator[used]],
            self.coefficients[1:] @ loads,
        )
        mean = np.nansum(published * weight) + x @ self.coefficients

        seen = np.flatnonzero(~np.isnan(self.indicator))
        ahead = load[seen[-1] + 1 :]
        psi = self.arima.responses(len(ahead))
        exposure = np.array([ahead[k:] @ psi[: len(ahead) - k] for k in range(len(ahead))])
        variance = self.variance * unknown @ unknown + self.arima.variance * exposure @ exposure
        variance += x @ self.coefficient_cov @ x + self.arima.estimation_variance(ahead, len(seen))
        return float(mean), float(np.sqrt(variance))


def fit_bridge(
    target: Floats, indicator: Floats, arima: ARIMA, aggregation: Floats, step: int, lags: int
) -> BridgeEquation:
    """Regress on a constant, the aggregated indicator, and `lags` of it, each `step` months long.

    aggregation: the weights on this month's indicator and on the months before.
    """
    filters = np.zeros((lags + 1, lags * step + len(aggregation)))
    for lag in range(lags + 1):
        filters[lag, lag * step : lag * step + len(aggregation)] = aggregation
    # Gaps are filled, but the equation is not fitted to forecasts of the ragged edge.
    filled = arima.fill(indicator[: np.flatnonzero(~np.isnan(indicator))[-1] + 1])
    padded = np.r_[np.full(filters.shape[1] - 1, np.nan), filled]
    design = np.column_stack(
        [np.ones(len(filled)), *(np.convolve(padded, row, "valid") for row in filters)]
    )
    y = target[: len(filled)]
    rows = ~np.isnan(y + design.sum(axis=1))
    if rows.sum() < (needed := design.shape[1] + _SPARE_OBSERVATIONS):
        raise ModelError(
            f"A bridge equation with {lags} lag(s) needs {needed} periods with both the target and "
            f"the indicator, and there are {rows.sum()}. Use a longer window or fewer lags."
        )
    solution = np.linalg.lstsq(design[rows], y[rows])[0]
    errors = y[rows] - design[rows] @ solution
    variance = errors @ errors / (len(errors) - len(solution))
    cov = coefficient_cov(design[rows], variance)
    return BridgeEquation(target, indicator, arima, filters, solution, cov, variance)
