import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import adfuller

from factorcast.models.methods.subspace.differencing import adf_statistics, difference_by_adf


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("lags", "terms"), [(0, "c"), (4, "c"), (4, "ct")])
def test_statistics_are_those_of_statsmodels(lags, terms):
    values = 100 + np.random.default_rng(0).standard_normal((150, 3)).cumsum(axis=0)
    values[:40, 1] = values[-2:, 2] = np.nan
    peer = [adfuller(x[~np.isnan(x)], lags, terms, autolag=None) for x in values.T]
    statistics, counts = adf_statistics(values, lags, trend=terms == "ct")
    np.testing.assert_allclose(statistics, [each[0] for each in peer])
    assert counts == [each[3] for each in peer]


def test_each_series_is_differenced_as_often_as_it_was_summed():
    noise = np.random.default_rng(1).standard_normal(300)
    levels = pd.DataFrame({"i0": noise, "i1": noise.cumsum(), "i2": noise.cumsum().cumsum()})
    levels["short"], levels["void"] = levels["i0"][-8:], np.nan
    levels.loc[100, "i1"] = np.nan
    stationary, orders = difference_by_adf(levels)
    assert orders.tolist() == [0, 1, 2, 1, 1]
    np.testing.assert_allclose(stationary["i2"][2:], noise[2:], atol=1e-9)


def test_growth_that_slows_down_is_not_taken_for_mean_reversion():
    noise = np.random.default_rng(2).standard_normal(240)
    level = np.cumsum(np.linspace(3, 0.5, 240) + noise)[:, None]
    assert adf_statistics(level, 4, trend=False)[0] < -3
    assert difference_by_adf(pd.DataFrame(level))[1].item() == 1
