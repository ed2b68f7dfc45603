import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.stattools import kpss as peer_kpss

from factorcast.models.errors import ModelError
from factorcast.models.methods.bridge.arima import auto_arima, fit_arima, kpss


def arma(phi, theta, size=200, seed=0):
    shocks = np.random.default_rng(seed).normal(size=size + 100)
    return lfilter([1, *theta], [1, *-np.array(phi)], shocks)[100:]


@pytest.mark.parametrize(
    ("phi", "theta"), [([0.7], []), ([], [0.5, 0.3]), ([0.5, -0.3, 0.2], [0.4]), ([0.9], [-0.5])]
)
def test_fit_matches_statsmodels_across_gaps(phi, theta):
    y = 3 + 2 * arma(phi, theta)
    y[[0, 50, 51, 198]] = np.nan
    order = (len(phi), 0, len(theta))
    ours, peer = fit_arima(y, order), ARIMA(y, order=order)
    same = peer.filter(np.r_[ours.mean, ours.phi, ours.theta, ours.variance])
    assert_allclose([ours.loglik, ours.aicc], [same.llf, same.aicc], atol=0.01)
    assert_allclose(ours.loglik, same.llf, atol=1e-6)
    assert ours.loglik > peer.fit().llf - 0.01
    filled = ours.fill(np.r_[y, np.full(6, np.nan)])
    assert_allclose(filled[-6:], same.forecast(6), atol=1e-7)
    assert_allclose(filled[50:52], same.fittedvalues[50:52], atol=1e-7)
    assert np.isnan(filled[0])


@pytest.mark.parametrize("d", [1, 2])
def test_integrated_forecasts_and_their_errors_match_statsmodels(d):
    y = arma([0.5], [0.3])
    for _ in range(d):
        y = np.cumsum(y)
    ours = fit_arima(y, (1, d, 1), constant=False)
    peer = ARIMA(y, order=(1, d, 1)).filter(np.r_[ours.phi, ours.theta, ours.variance])
    expected = peer.get_forecast(5)
    assert_allclose(ours.fill(np.r_[y, np.full(5, np.nan)])[-5:], expected.predicted_mean)
    assert_allclose(ours.variance * np.cumsum(ours.responses(5) ** 2), expected.var_pred_mean, 1e-5)


@pytest.mark.filterwarnings("ignore:The test statistic is outside", "ignore::FutureWarning")
def test_kpss_matches_statsmodels():
    y = arma([0.8], [])
    assert_allclose(kpss(y), peer_kpss(y, nlags=3)[0])


def test_search_finds_the_dynamics_and_the_differences():
    y = arma([0.6, -0.5], [], size=600)
    model = auto_arima(y + 10)
    assert model.d == 0
    assert_allclose(model.mean, 10, atol=0.15)
    assert_allclose(model.responses(5), lfilter([1], [1, -0.6, 0.5], np.eye(5)[0]), atol=0.12)
    assert model.aicc <= fit_arima(y + 10, (2, 0, 0)).aicc + 0.01
    assert auto_arima(np.cumsum(y + 0.3)).d == 1
    assert auto_arima(np.cumsum(np.cumsum(y + 0.3))).d == 2


def test_a_straight_line_is_continued():
    line = 2.0 * np.arange(40)
    assert_allclose(auto_arima(line).fill(np.r_[line, np.nan, np.nan])[-2:], [80, 82])


def test_a_short_series_is_refused():
    with pytest.raises(ModelError, match="needs 12 observations"):
        auto_arima(arma([], [], size=8))
