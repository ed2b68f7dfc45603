"""PLS and targeted predictors as a study runs them."""

import numpy as np
import pandas as pd
import pytest
from direct_data import direct_request, factor_panel, information
from pydantic import ValidationError

from factorcast.data_catalog.readers import ReadOptions, read_panel
from factorcast.models.errors import ModelError
from factorcast.models.forecasters.direct import supervised
from factorcast.models.forecasters.direct.regression import DirectAR, PCForecaster
from factorcast.models.forecasters.direct.sparse_pls import PLSForecaster
from factorcast.models.forecasters.direct.targeted import TargetedPredictors

OPTIONS = ["a", "b", "c", "c-iterated"]


def led(periods=200):
    """y follows `leader`, which has no part in the panel's factors, by one month."""
    panel, _ = factor_panel(periods=periods)
    leader, noise = np.random.default_rng(1).standard_normal((2, periods))
    return panel.assign(leader=leader, y=2 * np.roll(leader, 1) + 0.2 * noise)


def run(model, panel, steps=1):
    return model.forecast(information(panel), [direct_request("y", panel.index[-1], steps)])


@pytest.mark.parametrize(
    "model",
    [*(PLSForecaster(option=option) for option in OPTIONS), TargetedPredictors(lars=[1, 30])],
)
def test_past_errors_lead_to_the_series_that_matters(model):
    panel = led()
    outcome = run(model, panel)
    (prediction,) = outcome.predictions
    assert prediction.mean == pytest.approx(2 * panel["leader"].iloc[-1], abs=0.15)
    assert prediction.sd == pytest.approx(0.2, rel=0.25)
    assert "leader" in set(outcome.details["selected"]["series"])
    assert len(outcome.details["selected"]) < 20


def test_each_variant_of_a_grid_is_the_model_with_those_settings():
    panel = led()
    grid = PLSForecaster(grid=True, option=OPTIONS, sparsity=[0, 0.5, 0.5])
    found = {each.variant: each.mean for each in run(grid, panel, 3).predictions}
    assert tuple(found) == grid.variants()
    assert len(found) == 16
    for option in OPTIONS:
        alone = PLSForecaster(option=option, n_components=1, sparsity=0.5)
        assert run(alone, panel, 3).predictions[0].mean == pytest.approx(found[f"{option}-k1-0.5"])


def test_targeting_every_series_is_principal_components():
    panel = led()
    everything = TargetedPredictors(hard=1e-9, lars=[], n_factors=3, lags=0)
    expected = run(PCForecaster(n_factors=3, lags=0), panel).predictions[0].mean
    assert run(everything, panel).predictions[0].mean == pytest.approx(expected)


def test_a_threshold_that_nothing_passes_keeps_the_best_series():
    outcome = run(TargetedPredictors(hard=1e6, lars=[]), led())
    assert list(outcome.details["selected"]["series"]) == ["leader"]


def test_intervals_are_not_flattered_by_fitting_noise():
    noise = np.random.default_rng(0).standard_normal((100, 150))
    panel = pd.DataFrame(noise, pd.period_range("2000-01", periods=100, freq="M")).add_prefix("x")
    panel = panel.rename(columns={"x0": "y"})
    settings = {"n_components": 2, "sparsity": 0}
    for grid in True, False:  # the regression alone says about 0.5
        (prediction,) = run(PLSForecaster(grid=grid, **settings), panel).predictions
        assert prediction.sd == pytest.approx(1.05, abs=0.2)


def test_short_histories_are_explained():
    assert supervised.NO_RECORD in run(PLSForecaster(lags=1), led(15)).notes
    assert supervised.NO_FLOOR in run(PLSForecaster(lags=1, grid=True), led(15)).notes
    with pytest.raises(ModelError, match="too few to select series"):
        run(PLSForecaster(), led(12))
    with pytest.raises(ValidationError, match="both empty"):
        TargetedPredictors(hard=[], lars=[])


def test_the_report_shows_which_series_were_selected_when():
    panel = led(240)
    panel.loc["2010":, "y"] = 20 * panel["x0"].shift()
    model = PLSForecaster(n_components=1, sparsity=1)
    origins = pd.PeriodIndex(["2008-06", "2008-12", "2019-12"], freq="M")
    details = {origin: run(model, panel.loc[:origin]).details for origin in origins}
    (heatmap,) = [each.frame for each in model.exhibits(details) if each.kind == "heatmap"]
    assert heatmap[[2008, 2019]].to_dict("index") == {
        "h=1 leader": {2008: 1, 2019: 0},
        "h=1 x0": {2008: 0, 2019: 1},
    }
    grid = PLSForecaster(grid=True, n_components=1, sparsity=[0, 1])
    (table,) = grid.exhibits({origins[-1]: run(grid, panel).details})
    assert table.frame["y h=1"].to_dict() == {"a-k1-0": 32, "a-k1-1": 1}


@pytest.mark.slow
def test_the_stock_watson_figures(shared):
    """CPI at twelve months, 1970 to 2003, against an independent implementation's ratios."""
    workbook = read_panel(shared / "stock_watson_2005" / "hof.xls", ReadOptions())
    codes = dict(workbook.codes)
    levels = workbook.frames["M"][list(codes)]
    inflation = 1200 * np.log(levels["PUNEW"]).diff()
    actual = inflation.rolling(12).mean().shift(-12) - inflation
    models = [
        DirectAR(lags=4),
        PLSForecaster(grid=True, lags=4, option=["a", "b"], sparsity=[0, 0.8]),
    ]
    errors = []
    for origin in pd.period_range("1969-03", "2002-12", freq="M"):
        info = information(levels.loc[:origin], codes=codes, start="1960-03")
        requests = [direct_request("PUNEW", origin, 12, code=6)]
        found = [each for model in models for each in model.forecast(info, requests).predictions]
        errors.append({each.variant: actual[origin] - 1200 * each.mean for each in found})
    mse = (pd.DataFrame(errors) ** 2).mean()
    assert np.sqrt(mse[""]) == pytest.approx(1.998, rel=0.01)
    ratios = mse[["a-k2-0", "b-k1-0", "a-k2-0.8"]] / mse[""]
    np.testing.assert_allclose(ratios, [0.77, 1.29, 0.72], atol=0.05)
