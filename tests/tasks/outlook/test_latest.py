from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from factorcast.models.methods.dfm.result import DFMResult
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.tasks.report.outlook_tables import outlook_notes

BOUNDS = ["lower_68", "upper_68", "lower_90", "upper_90"]
DFM = "[models.ar]\n[models.ml-dfm]\nn_factors = 1\n"
DRAWS = 200_000


def figures(results, model, scenario="baseline"):
    rows = results.outlook.table.query("model == @model and scenario == @scenario")
    return rows.set_index(["measure", "period"])[["forecast", *BOUNDS]]


def monthly_direct(text):
    text = text.replace("[-1, 0, 1, 2, 3, 4, 5]", '[1, 3, 12]\nkind = "direct"')
    return text.replace("targets.gdp", "targets.output").replace("compounded", "annualised")


def assert_as_simulated(found, published, growth, scale):
    """`growth` has draws of the log changes of the periods after the `published` levels."""
    periods = pd.period_range(published.index[0], periods=len(published) + growth.shape[1])
    future = published.iloc[-1] * np.exp(growth.cumsum(axis=1))
    levels = pd.DataFrame(np.hstack([np.tile(published, (len(growth), 1)), future]).T, periods)
    years = levels.groupby(periods.year.astype(str)).mean()
    levels.index, n = periods.astype(str), 12 if periods.freqstr == "M" else 4
    draws = {
        "growth": scale(np.log(levels / levels.shift())),
        "year_on_year": 100 * (levels / levels.shift(n) - 1),
        "annual_average": 100 * (years / years.shift() - 1),
        "level": levels,
    }
    assert set(found.index.unique("measure")) == {*draws, "probability_negative"}
    for (measure, period), row in found.iterrows():
        if measure == "probability_negative":
            share = (draws["growth"].loc[period] < 0).mean()
            assert row["forecast"] == pytest.approx(share, abs=0.005)
        else:
            one = draws[measure].loc[period]
            quantiles = one.quantile([0.5, 0.16, 0.84, 0.05, 0.95]).tolist()
            assert row.tolist() == pytest.approx(quantiles, abs=0.025 * one.std()), measure


def test_a_monthly_autoregression_is_as_simulated(results_of, economy, tmp_path):
    """The model is told its parameters, so the simulation has all of its uncertainty."""
    (tmp_path / "known.py").write_text(
        "import numpy as np\n"
        "from factorcast.models.forecasters import Forecaster, Outcome, Prediction\n"
        "from factorcast.models.methods.autoregression import AutoregressionFit\n"
        "class Known(Forecaster):\n"
        "    def forecast(self, info, requests, state=None):\n"
        "        x = info.monthly['output']\n"
        "        fit = AutoregressionFit(x.to_numpy(), 0.004, np.array([0.6]), 1e-4, False, 99)\n"
        "        ends = [(each.period - x.index[0]).n for each in requests]\n"
        "        found = [fit.moments(each.weights, end) for each, end in zip(requests, ends)]\n"
        "        return Outcome([Prediction(each, *m) for each, m in zip(requests, found)])\n"
    )
    results = results_of('[models.ar]\nmethod = "../known.py:Known"\n', edit=monthly_direct)
    published = economy.monthly["output"].dropna()["2014-01":]
    rng, growth = np.random.default_rng(0), [np.log(published.iloc[-1] / published.iloc[-2])]
    for _ in range(20):
        growth.append(0.004 + 0.6 * (growth[-1] - 0.004) + rng.normal(0, 0.01, DRAWS))
    found = figures(results, "ar")
    assert found.loc["level"].index[[0, -1]].tolist() == ["2015-05", "2016-12"]
    assert_as_simulated(found, published, np.column_stack(growth[1:]), lambda x: 1200 * x)


def test_a_factor_model_is_as_simulated(results_of, economy, monkeypatch):
    """Months are drawn from the model's equations, given the data by plain Gaussian algebra."""
    monkeypatch.setattr(
        "factorcast.models.methods.dfm.uncertainty.Uncertainty.added_variance", lambda *_: 0
    )
    monkeypatch.setattr("factorcast.tasks.forecast.unit.code_version", lambda: "known parameters")
    results = results_of(DFM)
    model = results.fitted.states["ml-dfm"][results.as_of]
    info = results.log.recent[results.as_of].round.info
    panel = MixedPanel.of(info.monthly, info.quarterly)
    panel = panel.spanning(pd.Period("2011-01").ordinal, pd.Period("2016-12").ordinal)
    values, parameters = model.standardised(panel)[-72:], model.parameters

    def autoregressive(rho, variance):
        lags = np.abs(np.subtract.outer(np.arange(76), np.arange(76)))
        return variance / (1 - rho**2) * rho**lags

    factor = autoregressive(parameters.var.transition.item(), parameters.var.shock_cov.item())
    taps = [
        sum(weight * np.eye(72, 76, 4 - lag) for lag, weight in enumerate(weights[:5]))
        for weights in model.weights
    ]
    common = np.vstack(
        [each * load for each, load in zip(taps, parameters.loadings[:, 0], strict=True)]
    )
    covariance = common @ factor @ common.T
    for i, each in enumerate(taps):
        own = autoregressive(parameters.persistence[i], parameters.variance[i])
        covariance[72 * i : 72 * i + 72, 72 * i : 72 * i + 72] += each @ own @ each.T
    data, gdp = values.T.ravel(), model.names.index("gdp")
    seen, wanted = ~np.isnan(data), 72 * gdp + np.arange(53, 72, 3)
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[np.ix_(seen, wanted)]).T
    left = covariance[np.ix_(wanted, wanted)] - gain @ covariance[np.ix_(seen, wanted)]
    draws = np.random.default_rng(0).multivariate_normal(gain @ data[seen], left, DRAWS)
    growth = model.scaling.centre[gdp] + model.scaling.spread[gdp] * draws
    published = economy.quarterly["gdp"]["2014Q1":]
    assert_as_simulated(
        figures(results, "ml-dfm"), published, growth, lambda x: 100 * np.expm1(4 * x)
    )


def test_growth_is_the_issued_forecast_of_every_model_and_of_the_ensemble(results_of):
    results = results_of(start="2012-01")
    assert set(results.outlook.table["model"]) == {"ar", "ml-dfm", "bvar", "ridge", "ensemble"}
    for model, issued in results.latest.groupby("model"):
        found = figures(results, model).loc["growth"].loc[issued["period"]]
        assert found.to_numpy() == pytest.approx(issued[["forecast", *BOUNDS]].to_numpy(), abs=1e-8)

    ensemble, level = figures(results, "ensemble"), figures(results, "ensemble").loc["level"]
    first = results.outlook.measures["gdp"].levels["2015Q1"]
    ratio = level["forecast"]["2016Q1":].sum() / (first + level["forecast"][:"2015Q4"].sum())
    assert ensemble.loc[("annual_average", "2016"), "forecast"] == pytest.approx(100 * ratio - 100)
    mean, lower, upper = np.log1p(ensemble.loc[("growth", "2015Q3")].to_numpy()[:3] / 100)
    chance = norm.cdf(0, mean, (upper - lower) / (2 * norm.ppf(0.84)))
    assert ensemble.loc[("probability_negative", "2015Q3"), "forecast"] == pytest.approx(chance)


def test_the_level_path_of_a_direct_study_passes_through_its_forecasts(results_of, economy):
    results = results_of(edit=monthly_direct, start="2013-01")
    last = economy.monthly["output"].dropna().iloc[-1]
    for row in results.latest.itertuples():
        level = figures(results, row.model).loc[("level", row.period), "forecast"]
        assert 1200 * np.log(level / last) / row.horizon == pytest.approx(row.forecast, abs=1e-8)


def test_a_model_that_ignores_weights_gets_no_interval_for_a_sum(results_of, tmp_path):
    (tmp_path / "own.py").write_text(
        "from factorcast.models.forecasters import Forecaster, Outcome, Prediction\n"
        "class Flat(Forecaster):\n"
        "    def forecast(self, info, requests, state=None):\n"
        "        return Outcome([Prediction(each, 0.005, 0.01) for each in requests])\n"
    )
    results = results_of('[models.ar]\n[models.flat]\nmethod = "../own.py:Flat"\n')
    year = figures(results, "flat").loc[("annual_average", "2016")]
    assert year["forecast"] == pytest.approx(100 * np.expm1(0.02), abs=0.5)
    assert year[BOUNDS].isna().all()
    assert figures(results, "flat").loc["growth"].notna().all(axis=None)
    assert "flat lacks a part of the outlook" in outlook_notes(results)[0]


def with_values(economy, **values):
    monthly = economy.monthly.reindex(pd.period_range(economy.monthly.index[0], "2015-08"))
    for name, by_month in values.items():
        for month, value in by_month.items():
            monthly.loc[month, name] = value
    assume = [f"{name}:{at}={value!r}" for name, one in values.items() for at, value in one.items()]
    return replace(economy, monthly=monthly.dropna(how="all")), assume


def test_a_scenario_is_a_run_on_a_file_with_its_values(results_of, economy):
    output = float(economy.monthly["output"].dropna().iloc[-1])
    later, assume = with_values(
        economy,
        survey={"2015-06": 41.0, "2015-07": 40.0},
        output={"2015-05": 0.99 * output, "2015-06": 0.98 * output},
    )
    results, on_file = results_of(assume=assume), results_of(data=later)
    issued = on_file.latest.set_index(["model", "period"])["forecast"]
    info = on_file.log.recent[on_file.as_of].round.info
    model = results.fitted.states["ml-dfm"][results.as_of]
    fixed = DFMResult(model, MixedPanel.of(info.monthly, info.quarterly))
    for quarter in "2015Q2", "2015Q3":
        found = {
            name: figures(results, name, "assumed").loc[("growth", quarter), "forecast"]
            for name in ("ml-dfm", "ridge", "ensemble")
        }
        assert found["ml-dfm"] == pytest.approx(100 * np.expm1(4 * fixed.predict("gdp", quarter)))
        assert found["ridge"] == pytest.approx(issued["ridge", quarter])
        move = found["ensemble"] - figures(results, "ensemble").loc[("growth", quarter), "forecast"]
        assert move < -1
        assert found["ensemble"] == pytest.approx(issued["ensemble", quarter], abs=0.1 * -move)

    (scenario,) = results.outlook.scenarios
    effects = scenario.effects.groupby(["measure", "period"])["effect"].sum()
    moves = (figures(results, "ensemble", "assumed") - figures(results, "ensemble"))["forecast"]
    assert effects.loc[moves.index].tolist() == pytest.approx(moves.tolist())
    assert (scenario.unused, scenario.refitted) == ({"ar": ["survey", "output"]}, ["ridge"])
    assert "ar cannot use the assumed values of survey, output" in outlook_notes(results)[0]
    assert results.latest["forecast"].tolist() == results_of().latest["forecast"].tolist()


@pytest.mark.parametrize("method", ["ml-dfm", "pls-dfm", "bvar"])
def test_assuming_what_a_model_expects_moves_nothing(results_of, method):
    def two_targets(text):
        return text.replace("[evaluation]", "[targets.output]\n[evaluation]")

    models = f"[models.ar]\n[models.{method}]\n"
    levels = figures(results_of(models, edit=two_targets), method).loc["level", "forecast"]
    assume = [f"output:{month}={levels[month]}" for month in ("2015-05", "2015-06", "2015-07")]
    rows = results_of(models, edit=two_targets, assume=assume).outlook.table
    rows = rows.query("model == @method and measure != 'probability_negative'")
    before, after = (rows[rows["scenario"] == name] for name in ("baseline", "assumed"))
    assert after["forecast"].tolist() == pytest.approx(before["forecast"].tolist(), abs=1e-7)
    widths = [(each["upper_68"] - each["lower_68"]).iloc[0] for each in (before, after)]
    assert widths[1] < 0.9 * widths[0]


def test_an_assumed_target_is_certain_and_carries_over(results_of, economy):
    level = float(0.99 * economy.quarterly["gdp"].iloc[-1])
    found = figures(results_of(assume=[f"gdp:2015Q2={level}"]), "ensemble", "assumed")
    assert found.loc[("level", "2015Q2")].tolist() == pytest.approx([level] * 5)
    assert found.loc[("growth", "2015Q2")].tolist() == pytest.approx([100 * (0.99**4 - 1)] * 5)
    assert found.loc[("probability_negative", "2015Q2"), "forecast"] == 1
    assert found.loc[("level", "2015Q3"), "lower_68"] < found.loc[("level", "2015Q3"), "upper_68"]


def test_a_headline_that_cannot_use_an_assumption_is_a_warning(results_of):
    results = results_of("[models.ar]\n", assume=["survey:2015-06=45"])
    assert any("cannot use the assumed values of Survey" in each for each in results.warnings)
    assert figures(results, "ar", "assumed").equals(figures(results, "ar"))
