import numpy as np
import pandas as pd
import pytest
from scipy.stats import kruskal

from factorcast.data_catalog.proposal.diagnostics import (
    is_seasonal,
    propose_code,
    restates,
    takes_log,
    without_seasons,
)

MONTHS = pd.period_range("2000-01", periods=240, freq="M")
PATTERN = 4 * np.sin(2 * np.pi * MONTHS.month.to_numpy() / 12)


def draws(order, count=12):
    """Series that are stationary after `order` differences."""
    rng = np.random.default_rng(order)
    for _ in range(count):
        values = rng.normal(size=len(MONTHS))
        for _ in range(order):
            values = np.cumsum(values)
        yield pd.Series(values, MONTHS)


@pytest.mark.parametrize(("order", "logged", "code"), [(0, False, 1), (1, False, 2), (1, True, 5)])
def test_the_order_of_integration_is_found(order, logged, code):
    assert np.mean([propose_code(one, logged).code == code for one in draws(order)]) > 0.8


def test_only_clear_cases_are_differenced_twice():
    codes = [propose_code(one, logged=True).code for one in draws(2)]
    assert set(codes) == {5, 6}


@pytest.mark.parametrize("values", [np.arange(240.0), np.r_[1.0, 3, 2, np.full(237, np.nan)]])
def test_series_that_cannot_be_tested_are_differenced(values):
    assert propose_code(pd.Series(values, MONTHS), logged=False).code == 2


def test_logs_are_for_quantities_and_not_for_rates():
    wiggle = pd.Series(np.sin(np.arange(240) / 9), MONTHS)
    growing = np.exp(wiggle / 50 + np.arange(240) / 200)
    later_negative = (500 + wiggle).where(MONTHS.year < 2019, -1)
    assert takes_log(500 + wiggle, 500 + wiggle)
    assert takes_log(growing, growing)
    assert not takes_log(5 + wiggle, 5 + wiggle)
    assert not takes_log(later_negative.head(100), later_negative)


def test_seasons_are_found_where_they_are_and_despite_a_collapse():
    collapse = -300 * (MONTHS >= "2015-04")
    for walk in draws(1):
        assert is_seasonal(walk + PATTERN + collapse, 12)
        assert not is_seasonal(walk + collapse, 12)


def test_a_fixed_pattern_is_taken_out():
    trend = pd.Series(np.arange(240.0), MONTHS)
    np.testing.assert_allclose(without_seasons(trend + PATTERN, 12).diff().dropna(), 1)


def test_seasons_are_judged_as_by_scipy():
    found, expected = [], []
    for size, walk in zip(np.linspace(0.1, 0.7, 60), draws(1, 60), strict=True):
        levels = (walk + size * PATTERN).round().mask(MONTHS == "2016-03")
        changes = levels.diff().dropna().tail(120)
        test = kruskal(*(each for _, each in changes.groupby(changes.index.month)))
        expected.append(test.pvalue < 0.001 and test.statistic > 0.3 * 119)
        found.append(is_seasonal(levels, 12))
    assert found == expected
    assert 10 < sum(found) < 50


@pytest.mark.parametrize(("own", "theirs"), [(0, 30), (30, 0)])
def test_growth_restates_a_level_whichever_starts_first(own, theirs):
    level = 100 + next(draws(1))
    growth = 100 * level.pct_change(12)
    assert restates(growth[own:], level[theirs:-5], 12)
    assert not restates(growth.shift(1)[own:], level[theirs:-5], 12)
    assert not restates(growth[:60], level[100:], 12)
