"""What a fit says of itself, with the options and the methods that statsmodels does not have."""

import pickle

import numpy as np
import pandas as pd
import pytest
from dfm_reference import simulate
from direct_data import factor_panel
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import norm

from factorcast.models import MLDFM, PLSDFM, ModelError, TwoStepDFM, VarPLSR

MONTHLY, QUARTERLY, _ = simulate(2, 84, 8)
MONTHLY.loc["2008-04"] -= 25
MONTHLY.loc["2008-05"] += 15
MONTHLY.iloc[-1, :2] = MONTHLY.iloc[-2, 0] = QUARTERLY.iloc[-1] = np.nan
QUARTERLY.iloc[5] += 40
CRISIS = ("2008-04", "2008-06")
DFMS = {
    "blocks": MLDFM(1, 2, max_iter=5, blocks={"real": ["m0", "m1", "m2", "q0"]}, pandemic=CRISIS),
    "robust": TwoStepDFM(robust=True),
    "drift": PLSDFM(mean_drift={"q0": 0.5}),
}
FITS = {name: each.fit(MONTHLY, QUARTERLY) for name, each in {**DFMS, "var": VarPLSR(2, 2)}.items()}


@pytest.fixture(params=FITS)
def fit(request):
    return FITS[request.param]


@pytest.mark.parametrize("estimator", [DFMS["blocks"], DFMS["drift"], VarPLSR(2, 2)])
def test_fitted_values_are_the_forecasts_of_the_month_before(estimator):
    before = estimator.fit(MONTHLY.loc[:"2008-05"], QUARTERLY.loc[:"2008Q1"])
    after = before.append(MONTHLY.loc["2008-06":"2008-12"], QUARTERLY.loc["2008Q2":"2008Q4"])
    expected = [*before.forecast(1).iloc[0], before.predict("q0", "2008Q2")]
    assert_allclose(after.fitted.loc["2008-06"], expected)


def test_fitted_values_and_residuals_add_up_to_the_data_as_published(fit):
    data = MONTHLY.join(QUARTERLY.set_axis(QUARTERLY.index.asfreq("M")))
    assert_frame_equal(fit.fitted + fit.residuals, data)


@pytest.mark.parametrize("name", DFMS)
def test_append_fills_the_ragged_edge_and_keeps_the_rest(name):
    fit, monthly, quarterly = FITS[name], MONTHLY.copy(), QUARTERLY.copy()
    history = fit.panel.values.copy()
    rows = pd.DataFrame({"m3": [9, np.nan, 1], "m0": [1, 2, np.nan]})
    rows.index = pd.date_range("2011-11", periods=3, freq="MS")
    monthly.loc["2011-11", ["m3", "m0"]], monthly.loc["2011-12", "m0"] = (9, 1), 2
    monthly.loc[pd.Period("2012-01"), "m3"], quarterly.iloc[-1] = 1, 3
    joined = fit.append(rows, quarterly.iloc[:0]).append(quarterly=quarterly.tail(1))
    assert_frame_equal(joined.forecast_table(1), fit.apply(monthly, quarterly).forecast_table(1))
    assert_allclose(fit.panel.values, history)


def test_the_table_has_each_series_from_its_last_value(fit):
    table = fit.forecast_table(2, coverage=0.68)
    assert list(table.loc["m0"].index) == ["2011-11", "2011-12", "2012-01", "2012-02"]
    assert list(table.loc["m7"].index) == ["2012-01", "2012-02"]
    assert list(table.loc["q0"].index) == ["2011Q4", "2012Q1"]
    mean, sd = fit.moments("q0", "2012Q1")
    assert_allclose(table.loc["q0", "2012Q1"], [mean, sd, *norm.interval(0.68, mean, sd)])
    assert fit.forecast_table(0, series="m7").empty


def test_the_table_has_fiscal_quarters_copies_and_only_a_year_of_backcasts():
    monthly = MONTHLY.assign(twice=2 * MONTHLY["m7"], m5=MONTHLY["m5"].loc[:"2008"])
    fit = TwoStepDFM().fit(monthly, QUARTERLY.set_axis(QUARTERLY.index.asfreq("Q-MAR")))
    table = fit.forecast_table(1)
    assert list(table.loc["q0"].index) == ["2012Q3", "2012Q4"]
    assert table.loc[("q0", "2012Q3"), "forecast"] == fit.predict("q0", "2011-12-31")
    assert_allclose(table.loc["twice"], 2 * table.loc["m7"])
    assert table.loc["m5"].index[0] == "2011-01"


@pytest.mark.parametrize(
    ("estimator", "weights"),
    [
        *((each, np.array([1, 2, 3, 2, 1]) / 3) for each in DFMS.values()),
        (TwoStepDFM(aggregation={"q0": ("last", 0)}), [1]),
        (TwoStepDFM(aggregation={"q0": ("mean", 2)}), np.array([1, 3, 6, 7, 6, 3, 1]) / 3),
    ],
)
def test_months_add_up_to_published_and_forecast_quarters(estimator, weights):
    fit = estimator.fit(MONTHLY.iloc[1:], QUARTERLY.iloc[1:])
    months = fit.monthly_estimate("q0", steps=3)
    totals = months["estimate"].rolling(len(weights)).apply(lambda x: x @ weights, raw=True)
    ahead = [fit.predict("q0", quarter) for quarter in ("2011Q4", "2012Q1")]
    assert_allclose(totals.loc["2005-09"::3], [*QUARTERLY["q0"].iloc[2:-1], *ahead])
    assert (months.loc["2012", "sd"] > 0.1).all()


def test_r_squared_aggregates_the_factors_and_leaves_out_the_pandemic():
    fit = FITS["blocks"]
    calm = MONTHLY["m7"].drop(pd.period_range(*CRISIS, freq="M"))
    assert fit.r_squared["m7"] == pytest.approx(calm.corr(fit.factors["f1"]) ** 2)
    fit = FITS["drift"]
    factor = fit.factors["f1"].rolling(3).mean().rolling(3).sum().iloc[2::3]
    assert fit.r_squared["q0"] == pytest.approx(
        factor.set_axis(QUARTERLY.index).corr(QUARTERLY["q0"]) ** 2
    )


def test_criteria_count_the_free_parameters_and_use_the_likelihood_of_estimation():
    fit = FITS["blocks"]
    free = (9 + 4) + 2 * 2 + 2 + 2 * 9  # loadings, transitions, shocks and errors
    expected = 2 * free - 2 * fit.log_likelihood_path[-1]
    assert fit.information_criteria["aic"] == pytest.approx(expected)


def test_the_common_part_has_the_moving_mean():
    fit = FITS["drift"]
    factor = fit.factors["f1"].rolling(3).mean().rolling(3).sum()
    moved = factor * fit.loadings.loc["q0", "f1"] * fit.model.scaling.spread[-1]
    assert_allclose(fit.common["q0"].iloc[5::3], (fit.means["q0"] + moved).iloc[5::3])


def test_a_factor_of_var_plsr_is_known_a_month_ahead_and_then_has_the_spread_of_its_shock():
    monthly = simulate(1, 240)[0]
    fit = VarPLSR().fit(monthly)
    table, loadings = fit.factor_table(2).loc["f1"], fit.loadings["f1"]
    assert_allclose(table["sd"].iloc[:-1], 0)
    expected = (fit.forecast(2)["m0"] - monthly["m0"].mean()) / fit._scaling.spread[0]
    assert_allclose(table["estimate"].iloc[-2:] * loadings["m0"], expected)
    weights = loadings.to_numpy() @ fit.companion.to_numpy() / (loadings @ loadings)
    shocks = (fit.residuals / fit._scaling.spread).iloc[1:] @ weights
    assert 1 < table["sd"].iloc[-1] / np.sqrt(np.mean(shocks**2)) < 1.02  # estimation error


def test_the_summary_has_the_estimates_the_options_and_the_warnings():
    fit = DFMS["blocks"].fit(MONTHLY.assign(flat=1.0), QUARTERLY)
    text = repr(fit.summary())
    rows = {line.split()[0]: line.split()[1:] for line in text.splitlines() if line}
    figures = [f"{each:.3f}" for each in (fit.r_squared["q0"], *fit.loadings.loc["q0"])]
    assert rows["q0"][:5] == ["27", "2011Q3", *figures]
    assert rows["f1(-2)"] == [f"{fit.model.parameters.var.transition[0, 2]:.3f}"]
    for part in "MLDFM", "2008-04 to 2008-06", "did not converge", "flat: constant":
        assert part in text
    assert f"BIC {fit.information_criteria['bic']:.2f}" in text
    assert "turbulent months: 2008-04" in FITS["robust"].summary()


def test_a_used_fit_is_pickled_without_its_smoothers(fit):
    summary, size = fit.summary(), len(pickle.dumps(fit))
    forecasts = [fit.predict(name, "2013-03-31") for name in fit.names]
    again = pickle.loads(pickled := pickle.dumps(fit))
    assert len(pickled) < 1.5 * size
    assert [again.predict(name, "2013-03-31") for name in fit.names] == forecasts
    assert again.summary() == summary


def test_plots_draw_the_tables():
    fit = FITS["blocks"]
    published, ahead = fit.plot_forecast("q0", steps=3, years=2).axes[0].lines
    assert_allclose(published.get_ydata(), QUARTERLY["q0"].loc["2010":].dropna())
    assert_allclose(ahead.get_ydata()[1:], fit.forecast_table(3).loc["q0", "forecast"])
    first, _ = fit.plot_factors().axes
    assert_allclose(first.lines[0].get_ydata(), fit.factors["f1"])
    assert f"{fit.factors['f1'].min():.1f} in 2008-04" in first.get_title("right")
    assert first.get_ylim()[0] > fit.factors["f1"].min()
    bars = [bar.get_width() for bar in fit.plot_r_squared(top=2).axes[0].patches]
    assert_allclose(bars, [fit.r_squared["q0"], *fit.r_squared.drop("q0").nlargest(2)])
    plt.close("all")


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.append(), "nothing to append"),
        (lambda fit: fit.append(MONTHLY.rename(columns={"m1": "M1"})), "nearest name is 'm1'"),
        (lambda fit: fit.append(QUARTERLY.tail(1)), "Pass it as quarterly"),
        (lambda fit: fit.append(MONTHLY.set_axis(MONTHLY.index - 1)), "only later rows"),
        (lambda fit: fit.monthly_estimate("m0"), "monthly already"),
        (lambda fit: fit.impulse_responses("m0"), "Shock one of f1, real"),
        (lambda fit: fit.forecast_table(coverage=90), "not a share"),
        (lambda fit: fit.factor_table(-1), "steps=-1"),
        (lambda fit: fit.plot_forecast("Q0"), "nearest name is 'q0'"),
    ],
)
def test_a_bad_request_is_told_the_remedy(ask, message):
    with pytest.raises(ModelError, match=message):
        ask(FITS["blocks"])


def test_a_series_that_applied_data_lacked_can_be_appended():
    monthly = factor_panel(series=5)[0]
    fit, last = MLDFM(1).fit(monthly), monthly.iloc[-1:]
    found = fit.apply(monthly.drop(columns="x0")).append(last[["x0"]])
    assert found.predict("x0", last.index[0]) == pytest.approx(last["x0"].item())
