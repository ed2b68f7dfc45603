import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.stattools import adfuller

from factorcast.models.subspace.differencing import adf_statistics, difference_by_adf


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("lags", [0, 4])
def test_statistics_are_those_of_statsmodels(lags):
    values = 100 + np.random.default_rng(0).standard_normal((150, 3)).cumsum(axis=0)
    values[:40, 1] = values[-2:, 2] = np.nan
    peer = [adfuller(x[~np.isnan(x)], maxlag=lags, autolag=None) for x in values.T]
    statistics, counts = adf_statistics(values, lags)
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
