from dataclasses import replace

import numpy as np
import pytest
from dfm_reference import DenseFilter, random_parameters
from numba import njit
from numpy.testing import assert_allclose

from factorcast.models.methods.statespace.kernels import envelope
from factorcast.models.methods.statespace.layout import Layout
from factorcast.models.methods.statespace.observations import MONTHLY, Observations
from factorcast.models.methods.statespace.prediction import WeightedSum, expected_values
from factorcast.models.methods.statespace.smoother import Smoother
from factorcast.models.preparation.aggregation import padded, quarterly_weights

MONTHS = 36
AGGREGATIONS = [("mean", 1), ("mean", 0), ("mean", 2), ("last", 1), ("last", 2)]


def random_case(seed):
    """Any mix of frequencies, gaps, lags and options. The last six months are empty."""
    rng = np.random.default_rng(seed)
    quarterly = [padded(quarterly_weights(AGGREGATIONS[(seed + k) % 5])) for k in range(seed % 4)]
    weights = np.array([MONTHLY] * 4 + quarterly)
    n = len(weights)
    values = rng.normal(size=(MONTHS, n))
    values[rng.random(values.shape) < rng.choice([0, 0.1, 0.5])] = np.nan
    values[np.arange(MONTHS) % 3 != seed % 3, 4:] = np.nan
    values[:9, 1] = values[5:22, 2] = values[14] = values[-6:] = np.nan
    volatility, drift = np.ones(MONTHS), np.zeros(n)
    if seed % 3 == 0:
        volatility[24:29] = rng.uniform(1, 9, 5)
        drift[[0, -1]] = 0.05
    parameters = random_parameters(rng, n, 1 + seed % 3, [1, 2, 1, 1, 6][seed % 5], seed % 7 != 1)
    return Observations(values, weights, volatility, drift), parameters


def white_case(seed):
    """With four more quarterly series, of three kinds, whose errors are white."""
    data, parameters = random_case(seed)
    rng, (n, r) = np.random.default_rng(seed), parameters.loadings.shape
    rules = ("mean", 1), ("mean", 2), ("mean", 1), ("last", 1)
    weights = np.vstack([data.weights, *(padded(quarterly_weights(rule)) for rule in rules)])
    values = np.where(rng.random((MONTHS, 4)) < 0.2, np.nan, rng.normal(size=(MONTHS, 4)))
    values[np.arange(MONTHS) % 3 != seed % 3] = values[-6:] = np.nan
    values, drift = np.hstack([data.values, values]), np.r_[data.drift, np.zeros(4)]
    return Observations(values, weights, data.volatility, drift, tuple(range(n, n + 4))), replace(
        parameters,
        loadings=np.vstack([parameters.loadings, rng.normal(size=(4, r))]),
        persistence=np.r_[parameters.persistence, np.zeros(4)],
        variance=np.r_[parameters.variance, rng.uniform(0.3, 1.5, 4)],
    )


def smooth(data, parameters, explicit=()):
    var = parameters.var
    return Smoother(Layout(data, var.n_factors, var.lags, explicit), parameters)


def rows_of(series, seed):
    return np.arange(MONTHS) if series < 4 else np.arange(seed % 3, MONTHS, 3)


def test_envelope_algebra_equals_dense_algebra():
    rng, n = np.random.default_rng(0), 96
    reach = np.maximum(np.arange(n) - rng.integers(0, 20, n), 0)
    reach[[60, -1]] = 0
    inside = np.tril(np.arange(n) >= reach[:, None])
    lower = rng.normal(size=(n, n)) * inside
    matrix = lower + lower.T + 20 * np.eye(n)
    first, offset = envelope.tiled(reach)
    places = [envelope.entry(offset, i, j) for i, j in np.argwhere(inside)]
    values, inverse = np.zeros((2, envelope.n_values(offset)))
    values[places] = matrix[inside]
    log_det = njit(envelope.factorise)(values, first, offset)
    assert log_det == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-10)
    njit(envelope.invert)(values, first, offset, inverse)
    assert_allclose(inverse[places], np.linalg.inv(matrix)[inside], atol=1e-12)
    vector = np.arange(n, dtype=float)
    envelope.solve(values, first, offset, vector, 0.0)
    assert_allclose(matrix[:-1] @ vector, np.arange(n - 1), atol=1e-10)
    assert vector[-1] == 0


@pytest.mark.parametrize("case", [random_case, white_case])
@pytest.mark.parametrize("seed", range(16))
def test_likelihood_and_weighted_sums_equal_a_dense_filter(seed, case):
    data, parameters = case(seed)
    n = len(data.weights)
    combinations = np.zeros((n, MONTHS, n))
    for series in range(n):
        rows = rows_of(series, seed)
        combinations[series, rows, series] = np.random.default_rng(series).normal(size=len(rows))
    dense = DenseFilter(data, parameters, combinations)

    plain = smooth(data, parameters)
    assert plain.log_likelihood == pytest.approx(dense.log_likelihood, abs=1e-7)
    expected = expected_values(plain)
    assert_allclose((combinations * expected).sum(axis=(1, 2)), dense.means, atol=1e-7)
    for series in range(n):
        smoother, rows = smooth(data, parameters, [series]), rows_of(series, seed)
        total = WeightedSum(smoother, series, rows, combinations[series, rows, series])
        assert smoother.log_likelihood == pytest.approx(dense.log_likelihood, abs=1e-7)
        assert total.mean == pytest.approx(dense.means[series], abs=1e-7)
        assert total.sd**2 == pytest.approx(dense.variances[series], rel=1e-7)


@pytest.mark.parametrize("case", [random_case, white_case])
@pytest.mark.parametrize("seed", range(6))
def test_data_weights_give_the_mean_of_any_data_with_the_same_gaps(seed, case):
    data, parameters = case(seed)
    other = replace(data, values=data.values + np.random.default_rng(9).normal(size=(MONTHS, 1)))
    for series in (0, len(data.weights) - 1):
        rows = rows_of(series, seed)[-8:]
        ours, theirs = (
            WeightedSum(smooth(d, parameters, [series]), series, rows, np.arange(1.0, 9))
            for d in (data, other)
        )
        assert np.nansum(ours.data_weights() * other.values) == pytest.approx(theirs.mean)


def test_no_data_has_likelihood_one():
    data, parameters = random_case(3)
    empty = replace(data, values=data.values * np.nan)
    assert smooth(empty, parameters).log_likelihood == pytest.approx(0, abs=1e-8)
