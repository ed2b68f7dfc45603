"""The coming releases, against what assuming their values does to the models themselves."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from accounts import CODES, LAGS, TRACKER, Accounts
from assuming import latest_of, moves, run
from economy import Economy
from fine_economy import FINE, inputs_with, panel_with

from factorcast.data_catalog.panel import UNDATED, Vintages
from factorcast.models.methods.dfm.result import DFMResult
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.tasks.plan.plan import make_plan
from factorcast.tasks.report.coming import coming_releases

ECONOMY = Economy.simulate()
DAY = "2015-05-31"
MODELS = {
    "ml-dfm": 'n_factors = 1\nidiosyncratic = "ar1"\nmean_drift = 0.25',
    "pls-dfm": "robust = true",
    "two-step-dfm": "n_factors = 2",
    "bvar": "",
    "joint-bridge": 'difference = ["sales"]',
    "pc-bridge": "n_factors = 1",
}
EVERY_CODE = {"output": 6, "orders": 7, "jobs": 3, "sales": 2, "trade": 4}


def study_of(folder, headline, economy=ECONOMY, keys=None, models=None):
    """`keys` replaces the code of some series by other keys."""
    models = models or f"[models.{headline}]\n{MODELS[headline]}"
    top = f'headline = "{headline}"'
    path = economy.study(folder, f"[models.ar]\n{models}", top, start="2015-01")
    lines = (folder / "catalog.toml").read_text().splitlines()
    for name, given in (keys or {}).items():
        lines = [one.replace("code = 5", given) if one.startswith(name) else one for one in lines]
    (folder / "catalog.toml").write_text("\n".join(lines))
    return path


def assert_as_assumed(results, tolerance=1e-4, rel=None):
    """The tolerance is in percentage points, and far below the impacts."""
    table = coming_releases(results).dropna().query("series != target")
    assert table["impact"].abs().max() > 20 * tolerance
    for row in table.itertuples():
        assert row.surprise > 0
        still, moved = (moves(results, row, row.expected + by).sum() for by in (0, row.surprise))
        assert (row.series, still) == (row.series, pytest.approx(0, abs=tolerance))
        assert (row.series, moved) == (row.series, pytest.approx(row.impact, rel, tolerance))
    return table.set_index("series")


@pytest.mark.parametrize("model", MODELS)
def test_the_expected_value_moves_nothing_and_a_surprise_moves_by_its_impact(model, tmp_path):
    table = assert_as_assumed(run(study_of(tmp_path, model), DAY))
    assert set(table.index) == set(ECONOMY.monthly)


@pytest.mark.parametrize("model", ["ml-dfm", "bvar"])
def test_values_are_in_published_units_under_every_code(model, tmp_path):
    keys = {name: f"code = {code}" for name, code in EVERY_CODE.items()}
    table = assert_as_assumed(run(study_of(tmp_path, model, keys=keys), DAY))
    for name, row in table.iterrows():
        assert abs(ECONOMY.monthly.at[row["period"], name] - row["expected"]) < 4 * row["surprise"]
        assert row["surprise"] < 0.1 * row["expected"]


def test_a_surprise_is_the_models_own_standard_deviation(tmp_path):
    results = run(study_of(tmp_path, "ml-dfm"), DAY)
    info = results.log.recent[results.as_of].round.info
    state = results.fitted.states["ml-dfm"][results.as_of]
    fit = DFMResult(state, MixedPanel.of(info.monthly, info.quarterly))
    for row in coming_releases(results).query("series != 'gdp'").itertuples():
        _, sd = fit.moments(row.series, row.period, known_parameters=True)
        logged = row.series != "survey"
        assert (np.log1p(row.surprise / row.expected) if logged else row.surprise) == (
            pytest.approx(sd)
        )


def test_a_seasonally_adjusted_series_is_expected_with_its_season(tmp_path):
    def seasonal(column):
        column *= np.where(column.index.month == 5, 1.3, 1)

    economy, keys = ECONOMY.changed("output", seasonal), "code = 5, seasonally_adjust = true"
    results = run(study_of(tmp_path, "ml-dfm", economy, {"output": keys}), DAY)
    # A new value also revises the seasonal pattern, and with it the adjusted past.
    row = assert_as_assumed(results, 0.005).loc["output"]
    assert row["expected"] == pytest.approx(economy.monthly.at["2015-05", "output"], rel=0.02)


def test_a_change_across_a_gap_is_expected_and_moves_nothing(tmp_path):
    def gap(column):
        column["2015-03"] = np.nan

    study = study_of(tmp_path, "ml-dfm", ECONOMY.changed("output", gap), {"output": "code = 6"})
    row = assert_as_assumed(run(study, DAY)).loc["output"]
    assert row["impact"] == 0
    assert row["expected"] == pytest.approx(ECONOMY.monthly.at["2015-05", "output"], rel=0.02)


@pytest.mark.parametrize("day", [DAY, "2015-07-15"])  # the second has months after its quarter
def test_a_tracker_expects_its_indicators_and_its_parts(day, tmp_path):
    accounts = Accounts.simulate(noise=0.002)
    entries = (
        f"{name} = {{ code = {code}, lag = {LAGS.get(name, 2)}, "
        f"frequency = '{'m' if name in LAGS else 'q'}' }}"
        for name, code in CODES.items()
    )
    models = f"[models.tracker]\n{TRACKER}"
    study = study_of(tmp_path, "tracker", Economy(**vars(accounts)), models=models)
    files = 'files = [{ path = "monthly.csv" }, { path = "quarterly.csv" }]'
    (tmp_path / "catalog.toml").write_text("\n".join([files, "[series]", *entries]))
    table = assert_as_assumed(run(study, day), rel=0.01)  # its accounts are not linear
    assert table.at["m", "impact"] < 0 < table.at["c", "impact"]


@pytest.mark.parametrize("listing", ["native", "aggregated"])
@pytest.mark.parametrize("day", ["2014-05-02", "2014-05-23"])
def test_weeks_and_days_count_through_their_month(listing, day, tmp_path):
    study = study_of(tmp_path, "ml-dfm")
    study.write_text(study.read_text().replace("2015-01", "2014-01"))
    publication = Vintages("fine", {UNDATED: panel_with(FINE)})
    inputs = inputs_with(make_plan(study), listing, publication, pd.Timestamp(day).date())
    table = assert_as_assumed(latest_of(inputs), 1e-5)
    assert table.at["claims", "expected"] == pytest.approx(
        FINE[0][pd.Period(day, "W-SAT")], rel=0.02
    )
    assert ("/" in table.at["claims", "period"]) == (listing == "native")


def test_an_ensembles_members_cancel_at_the_expected_value(tmp_path):
    models = "".join(f"[models.{name}]\n{MODELS[name]}\n" for name in ("ml-dfm", "bvar"))
    models += '[combinations.pool]\nrule = "mean"\nmembers = ["ar", "ml-dfm", "bvar"]'
    results = run(study_of(tmp_path, "pool", models=models), DAY)
    assert_as_assumed(results)
    row = next(coming_releases(results).query("series == 'output'").itertuples())
    assert moves(results, row, row.expected).abs().max() > 1e-3


def test_in_a_small_panel_a_regression_counts_too(tmp_path):
    models = "[models.bvar]\n[models.ridge]\n"
    models += '[combinations.pool]\nrule = "mean"\nmembers = ["ar", "bvar", "ridge"]'
    results = run(study_of(tmp_path, "pool", models=models), DAY)
    row = next(assert_as_assumed(results, 0.005).loc[["output"]].reset_index().itertuples())
    assert abs(moves(results, row, row.expected + row.surprise)["ridge"]) > 0.05


def test_what_the_members_leave_uncancelled_is_told(tmp_path):
    def unrelated(column):
        column[:] = 50 + np.random.default_rng(0).normal(size=len(column))

    models = "[models.bvar]\n[models.ridge]\n"
    models += '[combinations.pool]\nrule = "mean"\nmembers = ["bvar", "ridge"]'
    study = study_of(tmp_path, "pool", ECONOMY.changed("survey", unrelated), models=models)
    results = run(study, DAY)
    row = next(coming_releases(results).query("series == 'survey'").itertuples())
    left = float(row.note.removeprefix("the members' moves do not cancel at this value, and leave"))
    assert left == pytest.approx(moves(results, row, row.expected).sum(), rel=0.05)
    assert row.expected == pytest.approx(50, abs=1)


def test_the_targets_own_release_is_expected_at_the_headline(tmp_path):
    models = '[models.bvar]\n[combinations.pool]\nrule = "mean"\nmembers = ["ar", "bvar"]'
    results = run(study_of(tmp_path, "pool", models=models), DAY)
    row = coming_releases(results).set_index("series").loc["gdp"]
    assert list(row[["date", "period", "target_period"]]) == ["2015-08-31", "2015Q2", "2015Q2"]
    levels = row["expected"] + np.array([0, row["surprise"]])
    growth = 100 * ((levels / ECONOMY.quarterly.at["2015Q1", "gdp"]) ** 4 - 1)
    forecast = results.latest.query("model == 'pool'")["forecast"].iloc[0]
    assert growth == pytest.approx([forecast, forecast + row["impact"]])


def test_a_headline_without_expectations_has_dates_and_a_reason(tmp_path):
    results = run(study_of(tmp_path, "ridge", models="[models.ridge]"), DAY)
    table = coming_releases(results).set_index("series")
    assert table["date"].is_monotonic_increasing
    assert table["date"].to_dict() == dict.fromkeys(ECONOMY.monthly, "2015-06-30") | {
        "gdp": "2015-08-31"
    }
    others = table.drop("gdp")
    assert others[["expected", "surprise", "impact"]].isna().all(axis=None)
    assert set(others["note"]) == {"ridge has no expected value for it"}
    assert table.at["gdp", "impact"] > 0


def test_a_late_series_is_due_and_a_discontinued_one_is_left_out(tmp_path):
    monthly = ECONOMY.monthly.copy()
    monthly.loc["2015-03":, "orders"] = monthly.loc["2013-01":, "trade"] = np.nan
    results = run(study_of(tmp_path, "bvar", replace(ECONOMY, monthly=monthly)), DAY)
    table = assert_as_assumed(results)
    assert "trade" not in table.index
    late = table.loc["orders", ["date", "period", "note"]]
    assert list(late) == [DAY, "2015-03", "overdue since 2015-04-30"]
