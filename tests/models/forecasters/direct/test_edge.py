import numpy as np
import pandas as pd
import pytest
from direct_data import direct_request, factor_panel, information

from factorcast.models.forecasters import Request
from factorcast.models.forecasters.direct.edge import TargetSeries, predictors
from factorcast.models.preparation.screening import Screening


def prices():
    changes = factor_panel(series=1)[0].set_axis(["p"], axis=1)
    return np.exp(changes.cumsum() / 100)


@pytest.mark.parametrize("code", [4, 5, 6])
def test_the_left_side_is_the_papers_target(code):
    levels = prices()
    z, h = np.log(levels["p"]), 6
    growth = (z.shift(-h) - z) / h
    expected = {4: z.shift(-h), 5: growth, 6: growth - z.diff()}[code]
    series = TargetSeries.of(information(levels, codes={"p": code}), "p")
    target = series.target(direct_request("p", levels.index[-1], h, code))
    np.testing.assert_allclose(target.left, expected, atol=1e-12)


def test_a_nowcast_starts_from_the_last_published_period():
    panel, _ = factor_panel()
    panel.iloc[-2:, 0] = np.nan
    target = TargetSeries.of(information(panel), "x0").target(Request("x0", panel.index[-1] + 1, 1))
    assert target.weights.tolist() == [0, 0, 1]
    assert target.own_lags(2)[-1].tolist() == panel["x0"].iloc[[-3, -4]].tolist()


@pytest.mark.parametrize("code", [2, 3, 5, 6, 7])
def test_a_missing_level_is_bridged_at_the_jump_off_and_not_in_estimation(code):
    levels = prices()
    whole = TargetSeries.of(information(levels, codes={"p": code}), "p")
    levels.iloc[-3] = np.nan
    gappy = TargetSeries.of(information(levels, codes={"p": code}), "p")
    assert np.isnan(gappy.history[-3:-1]).all()
    assert gappy.latest[-3:].sum() == pytest.approx(whole.latest[-3:].sum())


def test_a_last_value_out_of_all_range_is_clipped_unless_the_target_is_measured_from_it():
    levels = prices()
    levels.iloc[-1] /= 2

    def last_lag(code, screened):
        info = information(levels, codes={"p": code}, screening=Screening())
        request = direct_request("p", levels.index[-1], 3, code)
        return TargetSeries.of(info, "p", screened).target(request).own_lags(1)[-1, 0]

    assert last_lag(5, screened=True) == pytest.approx(np.log(levels["p"]).diff()[:-1].min())
    assert last_lag(5, screened=False) < -0.6
    assert last_lag(6, screened=True) < -0.6


def test_each_predictor_ends_on_the_last_row_unless_it_has_stopped():
    panel, _ = factor_panel(series=7)
    ragged = panel.copy()
    ragged.iloc[-1:, 1:] = ragged.iloc[-3:, 5] = ragged.iloc[-30:, 6] = np.nan
    found = predictors(information(ragged), "M")
    expected = panel.assign(x0=panel["x0"].shift(-1), x5=panel["x5"].shift(2), x6=ragged["x6"])
    pd.testing.assert_frame_equal(found, expected.iloc[:-1])


def test_a_value_screened_out_at_the_edge_is_a_gap_and_not_a_delay():
    panel, _ = factor_panel()
    panel.iloc[-1, 0] = 1e3
    found = predictors(information(panel, screening=Screening()), "M")
    assert np.isnan(found["x0"].iloc[-1])
    assert found["x0"].iloc[-2] == panel["x0"].iloc[-2]


def test_a_quarterly_target_gets_means_of_three_months_up_to_the_latest():
    monthly, _ = factor_panel(periods=200)  # ends in the second month of a quarter
    quarterly = factor_panel(periods=66, series=1, freq="Q")[0].set_axis(["gdp"], axis=1)
    found = predictors(information(monthly, quarterly), "Q-DEC")
    assert found.index[-1] == pd.Period("2016Q3")
    np.testing.assert_allclose(found["x0"].iloc[1:], monthly["x0"].rolling(3).mean().iloc[4::3])
    np.testing.assert_array_equal(found["gdp"].iloc[1:], quarterly["gdp"])
