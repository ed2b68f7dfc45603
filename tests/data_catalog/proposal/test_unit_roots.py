import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller, kpss

from factorcast.data_catalog.proposal.unit_roots import (
    KPSS_AT_ONE_PERCENT,
    adf_p_value,
    kpss_statistic,
)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("n", [16, 60, 300])
@pytest.mark.parametrize("roots", [[0.5], [1], [1, 0.7], [0.9, 0.6, -0.8], None])
def test_both_tests_equal_those_of_statsmodels(n, roots):
    shocks = np.random.default_rng(n).normal(size=n)
    values = lfilter([1], np.poly(roots), shocks) if roots else 1.0 * (np.arange(n) > n - 3)
    values, lags = (values - values.mean()) / values.std(), min(n // 4, 12)
    expected = adfuller(values, maxlag=lags, autolag="BIC")[1]
    assert adf_p_value(values, lags) == pytest.approx(expected, rel=1e-8, nan_ok=True)
    statistic, _, _, critical = kpss(values, nlags=lags)
    assert kpss_statistic(values, lags) == pytest.approx(statistic)
    assert critical["1%"] == KPSS_AT_ONE_PERCENT
