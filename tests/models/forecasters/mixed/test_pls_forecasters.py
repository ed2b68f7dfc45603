import numpy as np
import pandas as pd
import pytest
from dfm_reference import simulate
from direct_data import direct_request, information
from numpy.testing import assert_allclose
from statsmodels.tsa.stattools import acf

from factorcast.models.forecasters import Request
from factorcast.models.forecasters.mixed.pls_dfm import PLSDFMForecaster
from factorcast.models.forecasters.mixed.var_plsr import VarPLSRForecaster
from factorcast.models.methods.pls.pls_dfm import PLSDFM
from factorcast.models.methods.pls.var_plsr import VarPLSR

both = pytest.mark.parametrize("forecaster", [PLSDFMForecaster, VarPLSRForecaster])
NOWCAST = Request("q0", pd.Period("2014Q4"), 0)


@pytest.fixture
def info():
    monthly, quarterly, _ = simulate(n_quarterly=2, r=2)
    monthly.iloc[-1, :4] = monthly.iloc[-5, ::2] = quarterly.iloc[-1] = np.nan
    return information(monthly, quarterly.assign(q0=quarterly["q0"].cumsum()), codes={"q0": 2})


@pytest.mark.parametrize(
    ("forecaster", "estimator"), [(PLSDFMForecaster, PLSDFM), (VarPLSRForecaster, VarPLSR)]
)
@pytest.mark.parametrize(
    "settings",
    [{"n_factors": 2, "lags": 2}, {"n_factors": "phi", "max_factors": 1, "as_printed": True}],
)
def test_every_kind_of_request_gets_the_estimators_answer(forecaster, estimator, settings, info):
    requests = [
        NOWCAST,
        direct_request("q0", pd.Period("2014Q3"), 4, code=2),
        direct_request("m1", pd.Period("2014-11"), 12, code=3),
    ]
    outcome = forecaster(**settings).forecast(info, requests)
    fit = estimator(**settings, undifferenced=["q1"]).fit(info.monthly, info.quarterly)
    assert_allclose(
        [(prediction.mean, prediction.sd) for prediction in outcome.predictions],
        [fit.moments(r.target, r.period, r.weights) for r in requests],
        rtol=1e-6,
    )
    assert list(outcome.notes) == list(fit.flags)


@both
def test_a_target_that_cannot_be_served_fails_alone(forecaster, info):
    weekly = pd.DataFrame({"w": np.arange(60.0)}, pd.period_range("2013", periods=60, freq="W-SAT"))
    mixed = information(info.monthly.assign(twin=info.monthly["m0"]), info.quarterly, weekly)
    requests = [Request("w", weekly.index[-1] + 1, 1), Request("twin", info.origin + 1, 1)]
    outcome = forecaster().forecast(mixed, requests)
    assert "neither monthly nor quarterly" in outcome.failures[requests[0]]
    assert [prediction.request for prediction in outcome.predictions] == requests[1:]
    assert "left out m0: a duplicate of twin" in outcome.notes


@both
def test_exhibits_draw_the_last_origins_factors_and_scree(forecaster, info):
    model = forecaster(n_factors="phi")
    details = model.forecast(info, [NOWCAST]).details
    cumulative, correlations, scree, counts = model.exhibits({info.origin: details})
    factor = details["factors"]["f1"]
    assert_allclose(correlations.frame["f1"], acf(factor, nlags=24)[1:], atol=1e-12)
    assert_allclose(cumulative.frame["f1"].iloc[-1], 0, atol=1e-9)
    assert_allclose(cumulative.frame["f1"].diff().corr(factor), 1)
    assert_allclose(scree.frame["phi"], 100 * details["scree"]["phi"])
    assert counts.frame.loc[info.origin, "factors"] == details["factors"].shape[1]
    assert model.exhibits({}) == []
