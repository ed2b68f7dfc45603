import pickle

import numpy as np
import pandas as pd
import pytest
from direct_data import UNSCREENED, direct_request, factor_panel, fred_md, information
from pydantic import ValidationError

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import Request
from factorcast.models.forecasters.direct.regression import DirectAR, LADForecaster, PCForecaster
from factorcast.models.preparation.screening import Screening

FACTOR_METHODS = pytest.mark.parametrize("method", [PCForecaster, LADForecaster])


def only(forecaster, info, request):
    (prediction,) = forecaster.forecast(info, [request]).predictions
    return prediction


def led_panel(delay):
    """A panel with a target y that follows its factors `delay` months later."""
    panel, factors = factor_panel(noise=0.2)
    signal = pd.Series(factors.sum(axis=1), panel.index)
    return panel.assign(y=signal.shift(delay)), signal


@FACTOR_METHODS
def test_factors_forecast_a_target_that_they_lead(method):
    panel, signal = led_panel(3)
    found = only(method(), information(panel), direct_request("y", panel.index[-1], 3))
    assert found.mean == pytest.approx(signal.iloc[-1], abs=0.2)
    assert found.sd < 0.2


@FACTOR_METHODS
def test_predictors_newer_than_the_target_nowcast_it(method):
    panel, signal = led_panel(0)
    panel.iloc[-2:, -1] = np.nan
    found = only(method(), information(panel), Request("y", panel.index[-1], 0))
    assert found.mean == pytest.approx(signal.iloc[-1], abs=0.2)


def test_predictors_older_than_the_target_serve_as_far_as_they_reach():
    panel, signal = led_panel(3)
    panel.iloc[-2:, :-1] = np.nan
    info, last = information(panel), panel.index[-1]
    within, beyond = (only(PCForecaster(), info, direct_request("y", last, h)) for h in (1, 3))
    assert within.mean == pytest.approx(signal.iloc[-3], abs=0.2)
    assert beyond.sd > 1.2


@FACTOR_METHODS
def test_monthly_predictors_nowcast_a_quarter_up_to_its_third_month(method):
    monthly, factors = factor_panel(periods=240, noise=0.2)
    gdp = pd.DataFrame({"gdp": factors[:, 0]}, monthly.index).resample("Q").mean()
    known, request = gdp.copy(), Request("gdp", gdp.index[-1], 0)
    known.iloc[-1] = np.nan
    found = only(method(), information(monthly, known), request)
    assert found.sd < 0.06  # the target's is 0.58
    assert found.mean == pytest.approx(gdp.iloc[-1, 0], abs=3 * found.sd)
    monthly.iloc[-1] += 3
    assert abs(only(method(), information(monthly, known), request).mean - found.mean) > 0.05


def test_variants_inherit_the_models_settings_and_equal_models_of_their_own():
    panel = led_panel(3)[0].dropna()
    info, request = information(panel), direct_request("y", panel.index[-1], 3)
    variants = {"a": {"n_factors": 1}, "b": {"n_factors": "bic", "lags": "bic"}, "c": {}}
    model = pickle.loads(pickle.dumps(PCForecaster(lags=2, specifications=variants)))
    assert model.variants() == ("a", "b", "c")
    assert PCForecaster(**model.model_dump()) == model
    for found in model.forecast(info, [request]).predictions:
        alone = PCForecaster(**{"lags": 2} | variants[found.variant])
        assert found.mean == pytest.approx(only(alone, info, request).mean)


def test_a_mistyped_key_of_a_variant_is_refused():
    with pytest.raises(ValidationError, match="n_factor"):
        PCForecaster(specifications={"a": {"n_factor": 1}})


def test_a_request_that_cannot_be_met_fails_alone():
    panel, _ = factor_panel(periods=60)
    near, far = (direct_request("x0", panel.index[-1], h) for h in (1, 55))
    outcome = PCForecaster().forecast(information(panel), [near, far])
    assert [found.request for found in outcome.predictions] == [near]
    assert "longer history" in outcome.failures[far]
    with pytest.raises(ModelError, match="longer history"):
        PCForecaster().forecast(information(panel), [far])


def test_a_weekly_target_is_refused():
    weekly, _ = factor_panel(freq="W")
    with pytest.raises(ModelError, match="monthly or quarterly"):
        DirectAR().forecast(information(weekly), [Request("x0", weekly.index[-1] + 1, 1)])


def test_dropped_series_and_the_number_of_factors_are_reported():
    model, details = PCForecaster(), {}
    for periods, factors in (100, 2), (101, 3):
        panel = factor_panel(periods=periods, series=60, factors=factors)[0].assign(flat=1.0)
        info = information(panel, screening=Screening(scale="none"))
        outcome = model.forecast(info, [direct_request("x0", panel.index[-1], 1)])
        details[info.origin] = outcome.details
    assert outcome.notes == ["flat was left out: constant."]
    table, chart = model.exhibits(details)
    assert table.frame.loc["IC2"].tolist() == [2.5, 2, 3]
    assert chart.frame["IC2"].tolist() == [2, 3]


def annualised(model, shared, name, origin, target, screening):
    levels, codes = fred_md(shared, name)
    info = information(levels.loc[:origin], codes=codes, screening=screening, start="1985-01")
    found = only(model, info, direct_request(target, info.origin, 12, codes[target]))
    return 1200 * found.mean, 1200 * found.sd


@pytest.mark.parametrize("model", [DirectAR(), PCForecaster(), LADForecaster()], ids=type)
@pytest.mark.parametrize("origin", ["2020-04", "2020-06", "2021-06"])
def test_payroll_forecasts_stay_sane_from_april_2020(shared, model, origin):
    mean, sd = annualised(model, shared, "2026-02-MD.csv", origin, "PAYEMS", Screening())
    assert abs(mean) < 15
    assert 0.5 < sd < 4


def test_unscreened_april_2020_is_not_sane(shared):
    assert (
        annualised(DirectAR(), shared, "2026-02-MD.csv", "2020-04", "PAYEMS", UNSCREENED)[0] < -30
    )


@pytest.mark.parametrize("model", [DirectAR(), PCForecaster(), LADForecaster()], ids=type)
@pytest.mark.parametrize("origin", ["2025-11", "2026-01"])
def test_prices_are_forecast_across_october_2025(shared, model, origin):
    mean, sd = annualised(model, shared, "2026-02-MD.csv", origin, "CPIAUCSL", Screening())
    assert abs(mean) < 2.5
    assert 1 < sd < 3


# Root mean squared error of the autoregression, and others' mean squared error over its, from an
# independent implementation: twelve months ahead, 1981 to April 2011, IC1, lags by BIC.
TARGETS = ["INDPRO", "W875RX1", "PAYEMS", "PCEPI"]
AR_RMSE = [4.409, 2.591, 1.586, 1.586]


def mean_squared_errors(shared, model, screening):
    levels, codes = fred_md(shared, "2015-01.csv")
    whole = information(levels.loc[:"2011-04"], codes=codes, start="1971-02").transformed["M"]
    levels = levels[whole.dropna(axis="columns").columns]
    errors = []
    for origin in pd.period_range("1980-01", "2010-04", freq="M"):
        info = information(levels.loc[:origin], codes=codes, screening=screening, start="1971-02")
        requests = [direct_request(name, origin, 12, codes[name]) for name in TARGETS]
        future = whole.loc[origin + 1 : origin + 12]
        predictions = model.forecast(info, requests).predictions
        errors.append([future[p.request.target] @ p.request.weights - p.mean for p in predictions])
    return np.mean(np.square(1200 * np.array(errors)), axis=0)


@pytest.mark.slow
def test_the_us_forecasts_match_an_independent_implementation(shared):
    ar = mean_squared_errors(shared, DirectAR(), UNSCREENED)
    assert np.sqrt(ar) == pytest.approx(AR_RMSE, rel=0.01)
    pc = mean_squared_errors(shared, PCForecaster(n_factors="ic1"), UNSCREENED)
    assert pc / ar == pytest.approx([1.03, 1.05, 1.06, 1.14], abs=0.05)
