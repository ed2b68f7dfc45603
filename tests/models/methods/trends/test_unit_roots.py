import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import adfuller
from statsmodels.tsa.vector_ar.vecm import coint_johansen

from factorcast.models.errors import ModelError
from factorcast.models.methods.trends.unit_roots import count_trends, rank_tests, unit_root_tests


def panel(n_trends, months=360, seed=0):
    rng = np.random.default_rng(seed)
    loadings = np.array([[1, 0, 0], [0.5, 1, 0], [-1, 0.7, 1]])[:, :n_trends]
    trends = rng.normal(0.2, 1, (months, n_trends)).cumsum(axis=0)
    values = trends @ loadings.T + rng.normal(size=(months, 3))
    return pd.DataFrame(values, pd.period_range("1990-01", periods=months, freq="M"), list("abc"))


def columns(frame):
    return [frame[name] for name in frame]


@pytest.mark.filterwarnings("ignore:adfuller currently returns")
def test_dickey_fuller_equals_that_of_statsmodels():
    frame = panel(1).assign(d=lambda f: f["a"] + f["c"])
    for name, row in unit_root_tests(columns(frame)).iterrows():
        statistic, p_value, _, n, *_ = adfuller(frame[name], maxlag=int(row["lags"]), autolag=None)
        assert (row["adf"], row["p_value"], row["n"]) == pytest.approx((statistic, p_value, n))


def test_johansen_on_mixed_frequencies_equals_that_of_statsmodels_on_quarters():
    frame = panel(2)
    quarters = frame.groupby(frame.index.asfreq("Q")).mean()
    # The last quarter of b lacks a month, so it does not count.
    table = rank_tests([frame["a"], frame["b"].iloc[:-1], quarters["c"]])
    theirs = coint_johansen(quarters.iloc[:-1], det_order=0, k_ar_diff=1)
    np.testing.assert_allclose(table["eigenvalue"], theirs.eig)
    np.testing.assert_allclose(table["trace"], theirs.lr1)
    np.testing.assert_allclose(table["lmax"], theirs.lr2)


def test_in_a_long_sample_the_critical_values_are_the_published_ones_for_trends_without_drift():
    """Osterwald-Lenum (1992), Table 1.1*."""
    table = rank_tests(columns(panel(3, months=6000)))
    published = {
        "trace_10%": [28.71, 15.66, 6.50],
        "trace_5%": [31.52, 17.95, 8.18],
        "lmax_10%": [18.90, 12.91, 6.50],
        "lmax_5%": [21.07, 14.90, 8.18],
    }
    np.testing.assert_allclose(table[list(published)], pd.DataFrame(published), rtol=0.04)


@pytest.mark.parametrize("quarters", [20, 60])
def test_unrelated_walks_are_called_cointegrated_at_the_nominal_rate(quarters):
    rng, index = np.random.default_rng(0), pd.period_range("2000", periods=quarters, freq="Q")
    rejected = []
    for months in rng.normal(size=(250, 3 * quarters, 3)).cumsum(axis=1):
        first = rank_tests(columns(pd.DataFrame(months.reshape(-1, 3, 3).mean(axis=1), index)))
        rejected.append(first["trace"][0] > first["trace_10%"][0])
        assert (first["trace_p_value"][0] < 0.1) == rejected[-1]
    assert 0.05 < np.mean(rejected) < 0.15


def test_a_gap_costs_only_the_rows_that_need_it():
    frame = panel(2)
    complete = rank_tests(columns(frame))
    frame.iloc[100, 1] = np.nan
    assert rank_tests(columns(frame))["n"].iloc[0] == complete["n"].iloc[0] - 4


@pytest.mark.parametrize("n_trends", [0, 1, 2, 3])
def test_the_number_of_trends_is_mostly_found(n_trends):
    found = [count_trends(columns(panel(n_trends, seed=seed))) for seed in range(20)]
    assert found.count(max(n_trends, 1)) >= 12


def test_too_few_rows_are_refused_with_the_remedy():
    with pytest.raises(ModelError, match=r"too short.*set n_factors"):
        rank_tests(columns(panel(2, months=12)))
