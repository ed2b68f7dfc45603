import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.ar_model import AutoReg, ar_select_order
from statsmodels.tsa.statespace.sarimax import SARIMAX

from factorcast.models.errors import ModelError
from factorcast.models.methods.autoregression import fit_autoregression

SERIES = 2 + lfilter([1], [1, -0.5, -0.3], np.random.default_rng(0).normal(size=200))


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_forecasts_equal_statsmodels(lags):
    fit, peer = fit_autoregression(SERIES, lags), AutoReg(SERIES, lags).fit()
    expected = peer.get_prediction(200, 203)
    means, sds = zip(*(fit.moments([1], end) for end in range(200, 204)), strict=True)
    np.testing.assert_allclose(means, expected.predicted_mean)
    np.testing.assert_allclose(sds, expected.se_mean * np.sqrt(fit.variance / peer.sigma2))
    assert fit.variance == pytest.approx(peer.sigma2 * peer.nobs / peer.df_resid)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_the_chosen_order_equals_statsmodels(criterion):
    chosen = ar_select_order(SERIES, 6, criterion).ar_lags
    assert len(fit_autoregression(SERIES, criterion, 6).coefficients) == len(chosen)


def test_a_gap_at_the_edge_is_conditioned_on_like_a_kalman_filter():
    values = np.r_[SERIES[:-2], np.nan, SERIES[-1], np.nan]
    fit = fit_autoregression(values, 2)
    peer = SARIMAX(values - fit.mean, order=(2, 0, 0)).smooth([*fit.coefficients, fit.variance])
    expected = peer.get_forecast(1)
    assert fit.moments([1], 201) == pytest.approx(
        (fit.mean + expected.predicted_mean[0], expected.se_mean[0])
    )


def test_a_weighted_sum_has_the_variance_of_its_shocks():
    fit = fit_autoregression(SERIES, 1)
    (rho,) = fit.coefficients
    _, sd = fit.moments([0.5, 0.5], 201)
    assert sd**2 == pytest.approx(fit.variance * ((0.5 + 0.5 * rho) ** 2 + 0.25))


def test_an_explosive_fit_is_made_stable_and_flagged():
    fit = fit_autoregression(1.1 ** np.arange(60) + SERIES[:60], 1)
    assert fit.stabilised
    assert abs(fit.coefficients[0]) < 1
    assert not fit_autoregression(SERIES, 1).stabilised


def test_too_short_a_series_is_refused():
    with pytest.raises(ModelError, match="too few for 2 lag"):
        fit_autoregression(SERIES[:6], 2)
