"""Two tests of a unit root, as statsmodels computes them but quick enough for a thousand series."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

KPSS_AT_ONE_PERCENT = 0.739
_COLLINEAR = 1e-6


def adf_p_value(values: Floats, max_lags: int) -> float:
    """The augmented Dickey-Fuller test of standardised values, with a constant and lags by BIC.

    One triangular factor holds the residuals of every order, where statsmodels fits each anew.
    """
    from statsmodels.tsa.adfvalues import mackinnonp
    from statsmodels.tsa.stattools import adfuller

    table = _regression(values, max_lags)
    triangle, n = _triangle(table), len(table)
    if len(triangle) < table.shape[1] or np.abs(triangle.diagonal()).min() < _COLLINEAR:
        # A series that hardly ever moves needs statsmodels' pseudo-inverse.
        with warnings.catch_warnings(action="ignore"):
            return float(adfuller(values, maxlag=max_lags, autolag="BIC")[1])
    squares = np.cumsum(triangle[:1:-1, -1] ** 2)[::-1]
    lags = int(np.argmin(n * np.log(squares) + np.log(n) * np.arange(len(squares))))

    # With the level as the last regressor, its t statistic can be read off the factor.
    table = _regression(values, lags)[:, [0, *range(2, lags + 2), 1, -1]]
    (pivot, explained), (_, rest) = _triangle(table)[-2:, -2:]
    sd = abs(rest) / np.sqrt(len(table) - lags - 2)
    return float(mackinnonp(np.sign(pivot) * explained / sd))


def kpss_statistic(values: Floats, lags: int) -> float:
    """That of Kwiatkowski, Phillips, Schmidt and Shin, for values with a mean of zero."""
    products = np.correlate(np.append(values, np.zeros(lags)), values)
    long_run = 2 * products @ (1 - np.arange(lags + 1) / (lags + 1)) - products[0]
    return float(np.sum(values.cumsum() ** 2) / (len(values) * long_run))


def _triangle(table: Floats) -> Floats:
    return np.asarray(np.linalg.qr(table, mode="r"), dtype=float)


def _regression(values: Floats, lags: int) -> Floats:
    """The columns 1, y_t-1, dy_t-1, ..., dy_t-lags, and last dy_t."""
    changes = sliding_window_view(np.diff(values), lags + 1)[:, ::-1]
    return np.column_stack([np.ones(len(changes)), values[lags:-1], changes[:, 1:], changes[:, 0]])
