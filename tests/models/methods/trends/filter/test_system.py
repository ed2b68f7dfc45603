"""The filter against dense Gaussian algebra on every day of a small case."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space, toeplitz
from scipy.stats import multivariate_normal
from statsmodels.tsa.arima_process import arma2ma, arma_acovf, arma_pacf

from factorcast.models.methods.trends.filter.calendar import Calendar
from factorcast.models.methods.trends.filter.parameters import Parameters, Structure, autoregression
from factorcast.models.methods.trends.filter.system import System

# frequency, first period, periods, snapshot. The days run through February of a leap year.
DAYS = [
    ("D", "2020-02-20", 15, False),
    ("W-SAT", "2019-11-09", 40, False),
    ("W-WED", "2020-01-08", 20, True),
    ("M", "2019-10", 11, False),
    ("M", "2019-12", 8, True),
    ("Q-DEC", "2019Q4", 4, False),
]
WEEKS = DAYS[1:]
MONTHS = [("M", "2001-02", 40, True), ("M", "2000-11", 45, False), ("Q-DEC", "2001Q1", 16, False)]
CASES = {
    "paper's CTFM": (WEEKS, Structure(2, True, 0, 0, constants=False, drift=False)),
    "AR trends with drift": (DAYS, Structure(2, True, 2, 1, constants=False, drift=True)),
    "constants": (WEEKS, Structure(1, True, 1, 3, constants=True, drift=True)),
    "SSFM": (WEEKS, Structure(1, True, 2, 1, constants=True, drift=False, own_trends=True)),
    "SSFM as printed": (WEEKS, Structure(1, False, 2, 1, constants=True, drift=False)),
    "monthly base": (MONTHS, Structure(2, True, 1, 2, constants=False, drift=False)),
}


class Dense:
    """Every component as a linear map of its shocks, and every cell as an average of steps."""

    def __init__(self, layout, structure):
        rng = np.random.default_rng(1)
        n, s = len(layout), structure.n_factors
        self.parameters = Parameters(
            np.tril(rng.normal(0, 0.3, (n, s))),
            rng.uniform(0.5, 1.5, n),
            rng.uniform(-0.7, 0.7, (s, structure.factor_lags)),
            rng.uniform(-0.7, 0.9, (n, structure.error_lags)),
        )
        self.series = []
        for freq, first, count, _ in layout:
            one = pd.Series(
                rng.normal(size=count), pd.period_range(first, periods=count, freq=freq)
            )
            self.series.append(one.drop(one.index[[1, count // 2]]))
        self.snapshots = [snapshot for *_, snapshot in layout]
        base = "M" if layout is MONTHS else "D"
        self.steps = pd.period_range(
            min(one.index[0].asfreq(base, "S") for one in self.series),
            max(one.index[-1].asfreq(base, "E") for one in self.series),
        )
        turbulent = self.steps.asfreq("M").month == 3
        self.volatility = pd.Series(np.where(turbulent, 30.0, 1.0), self.steps)

        self.which = np.repeat(np.arange(n), [len(one) for one in self.series])
        self.y = np.concatenate(self.series)
        self.averaging = np.vstack(
            [self.average(*pair) for pair in zip(self.series, self.snapshots, strict=True)]
        )
        loadings = self.parameters.loadings[self.which]
        self.factor_cov = [
            self.path_covariance(partials, structure.integrated)
            for partials in self.parameters.factor_partials
        ]
        self.error_cov = sum(
            np.outer(self.which == j, self.which == j)
            * sd**2
            * (
                self.averaging
                @ self.path_covariance(partials, structure.own_trends)
                @ self.averaging.T
            )
            for j, (sd, partials) in enumerate(
                zip(self.parameters.error_sd, self.parameters.error_partials, strict=True)
            )
        )
        self.cov = self.error_cov + sum(
            np.outer(column, column) * (self.averaging @ path @ self.averaging.T)
            for column, path in zip(loadings.T, self.factor_cov, strict=True)
        )
        self.design = np.eye(n)[self.which] if structure.constants else loadings
        time = (self.averaging @ np.arange(len(self.steps)))[:, None]
        if structure.drift:
            self.design = np.hstack([self.design, loadings * time])
        if structure.own_trends:
            self.design = np.hstack([self.design, self.design * time])

    def average(self, series, snapshot):
        inside = np.array([self.steps.asfreq(series.index.freq) == p for p in series.index])
        if snapshot:
            inside = inside & (inside[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
        return inside / inside.sum(axis=1, keepdims=True)

    def path_covariance(self, partials, integrated, burn_in=2000):
        coefficients, _ = autoregression(partials)
        variances = np.append(np.ones(burn_in), self.volatility)
        response = arma2ma(np.append(1, np.negative(coefficients)), [1], len(variances))
        first_row = np.append(response[burn_in::-1], np.zeros(len(self.steps) - 1))
        path = toeplitz(response[burn_in:], first_row) * np.sqrt(variances)
        path = path.cumsum(axis=0) if integrated else path
        return path @ path.T

    def system(self, structure, series=None):
        return System(
            structure, Calendar.of(series or self.series, self.snapshots, self.volatility)
        )


@pytest.fixture(scope="module", params=CASES)
def case(request):
    layout, structure = CASES[request.param]
    return Dense(layout, structure), structure


def test_the_likelihood_is_the_gaussian_density_of_the_contrasts(case):
    dense, structure = case
    contrasts = null_space(dense.design.T).T
    expected = multivariate_normal(cov=contrasts @ dense.cov @ contrasts.T).logpdf(
        contrasts @ dense.y
    )
    found = dense.system(structure).evaluate(dense.parameters).log_likelihood
    assert found == pytest.approx(expected, abs=1e-6)


def test_predictions_are_those_of_universal_kriging(case):
    dense, structure = case
    series = [one.copy() for one in dense.series]
    series[1].iloc[[0, 3, -2, -1]] = np.nan
    hidden = np.isnan(np.concatenate(series))
    x, seen = dense.design, ~hidden
    bordered = np.block(
        [[dense.cov[np.ix_(seen, seen)], x[seen]], [x[seen].T, np.zeros((x.shape[1],) * 2)]]
    )
    cross = np.vstack([dense.cov[np.ix_(seen, hidden)], x[hidden].T])
    weights = np.linalg.solve(bordered, cross)

    mean, covariance = dense.system(structure, series).predict(dense.parameters)
    np.testing.assert_allclose(mean, dense.y[seen] @ weights[: seen.sum()], atol=1e-6)
    expected = dense.cov[np.ix_(hidden, hidden)] - cross.T @ weights
    np.testing.assert_allclose(covariance, expected, atol=1e-6)


def test_smoothed_factors_and_errors_are_the_conditional_means(case):
    dense, structure = case
    x, s = dense.design, structure.n_factors
    b = np.linalg.solve(
        x.T @ np.linalg.solve(dense.cov, x), x.T @ np.linalg.solve(dense.cov, dense.y)
    )
    surprise = np.linalg.solve(dense.cov, dense.y - x @ b)
    loadings = dense.parameters.loadings[dense.which]
    path = np.column_stack(
        [
            cov @ dense.averaging.T @ (loadings[:, r] * surprise)
            for r, cov in enumerate(dense.factor_cov)
        ]
    )
    if not structure.constants:
        path += b[:s]
    if structure.drift:
        path += np.outer(np.arange(len(path)), b[-s:])

    system = dense.system(structure)
    factors, errors = system.smoothed(dense.parameters)
    difference = factors.to_numpy() - dense.average(factors, dense.snapshots[0]) @ path
    # Beside free constants, a drifting trend's level is arbitrary.
    level = difference[0] if structure.constants and structure.drift else 0
    np.testing.assert_allclose(difference - level, 0, atol=1e-6)
    by_series = np.argsort(system.calendar.cells.series, kind="stable")
    np.testing.assert_allclose(errors[by_series], dense.error_cov @ surprise, atol=1e-6)


def test_partial_autocorrelations_give_the_autoregression_of_statsmodels():
    partials = [0.8, -0.5, 0.3]
    coefficients, autocovariances = autoregression(partials)
    polynomial = np.append(1, np.negative(coefficients))
    np.testing.assert_allclose(arma_pacf(polynomial, [1], 4)[1:], partials)
    np.testing.assert_allclose(arma_acovf(polynomial, [1], 4), autocovariances)
