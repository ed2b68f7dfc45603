"""A study with a tracker, from its file to its outputs."""

import base64
import re

import numpy as np
import pandas as pd
import pytest
from accounts import TRACKER, Accounts
from browser import opened
from us_weekly import VINTAGES

from factorcast.data_catalog.errors import InputError
from factorcast.flows import backtest
from factorcast.flows.pipeline import run
from factorcast.tasks.record.issues import previous_issue
from factorcast.tasks.report.changes import UNSPLIT, WEIGHTS, latest_change, leading_request

ACCOUNTS = Accounts.simulate(noise=0.01)
POOLS = """
[models.joint-bridge]
[models.pc-bridge]
n_factors = 1
[combinations.bridges]
members = ["joint-bridge", "pc-bridge"]
[combinations.ensemble]
members = ["tracker", "bridges"]
rule = "precision"
"""
KEY = ["model", "target", "as_of", "period"]


def test_the_contributions_file_sums_to_the_forecasts_and_goes_with_its_model(tmp_path):
    study = ACCOUNTS.known_at("2014-09").study(tmp_path, tables=POOLS)
    results = backtest(study)
    out = results.save(tmp_path / "out").parent
    parts = pd.read_csv(out / "contributions.csv")
    assert list(parts) == [*KEY, "component", "growth", "contribution"]
    own = results.forecasts.query("model == 'tracker'").set_index(KEY)["forecast"]
    sums = parts.groupby(KEY)["contribution"].sum()
    pd.testing.assert_series_equal(sums, own.sort_index(), check_names=False, atol=1e-9)
    pd.testing.assert_frame_equal(parts, results.contributions, check_dtype=False)
    assert len(pd.read_excel(out / "tables.xlsx", "Contributions", engine="calamine")) == 2 * 5

    backtest(study, models="ar").save(out)
    assert not (out / "contributions.csv").exists()


def test_a_parts_growth_is_in_the_targets_units(tmp_path):
    exact = Accounts.simulate()
    study = exact.known_at("2014-06", lags={}).study(tmp_path)
    growth = backtest(study).contributions.query("period == '2014Q2' and component == 'Imports'")
    assert growth["growth"].iloc[-1] == pytest.approx(
        100 * np.expm1(4 * exact.growth("m", "2014Q2"))
    )


def test_a_mistyped_series_is_refused_before_any_data_is_read(tmp_path):
    study = ACCOUNTS.study(tmp_path, TRACKER.replace('"prices"', '"price"'))
    with pytest.raises(InputError, match=r"has no series 'price'. Did you mean 'prices'"):
        backtest(study)
    study = ACCOUNTS.study(tmp_path, TRACKER.replace("deflator", "deflater"))
    with pytest.raises(InputError, match=r"deflater'. Did you mean 'deflator'"):
        backtest(study)


def test_a_missing_part_and_a_stale_indicator_are_warned_of(tmp_path):
    known = ACCOUNTS.known_at("2014-09").without("i").ending("trade", "2013-06")
    results = backtest(known.study(tmp_path, 'series = ["survey"]' + TRACKER))
    assert (results.forecasts["status"] == "ok").all()
    aside, without = results.warnings[-2:]
    assert re.match(r"The gates set aside .*trade\)?: it is stale", aside)
    assert without == "tracker went without trade (missing), i (the part Investment, missing)."


@pytest.mark.usefixtures("prefect_api")
def test_month_after_month_every_member_is_explained_by_its_releases(tmp_path):
    study = ACCOUNTS.known_at("2014-04").study(tmp_path, tables=POOLS)
    run(str(study), out=tmp_path / "out")
    for month in "2014-05", "2014-06":
        ACCOUNTS.known_at(month).save(tmp_path)
        results = run(str(study), out=tmp_path / "out", record=False)
        change = latest_change(results, leading_request(results, "gdp"), previous_issue(results))
        assert change.since.label.startswith("the last run")
        assert change.parts.sum() == pytest.approx(change.new - change.old, abs=1e-12)
        assert UNSPLIT not in change.parts

        # What is left for the weights is their own change, times the old forecasts.
        members = ["tracker", "bridges"]
        old, new = (
            rows.query("period == '2014Q2'").set_index("model").loc[members]
            for rows in (change.since.rows, results.latest)
        )
        was, now = ((each["upper_68"] - each["lower_68"]) ** -2 for each in (old, new))
        expected = (now / now.sum() - was / was.sum()) @ old["forecast"]
        assert change.parts[WEIGHTS] == pytest.approx(expected, abs=1e-9)
        run(str(study), out=tmp_path / "out")


def test_us_tracker_on_some_weeks_of_true_vintages(shared, tmp_path):
    """The report opens with the path beside GDPNow's, and its appendix has the contributions."""
    results = backtest(
        "us-tracker",
        shared / VINTAGES,
        "2017-02-01",
        "2017-04-21",
        competitors=[shared / "benchmarks" / "gdpnow_path.csv"],
    )
    rows = results.forecasts.query("period == '2017Q1' and basis != 'outside'")
    assert set(rows["basis"]) == {"vintage"}
    assert not results.warnings
    by_model = rows.pivot(index="as_of", columns="model")
    width = (by_model["upper_68"] - by_model["lower_68"])["tracker"]
    assert width.iloc[-1] < 0.6 * width.iloc[0]

    with opened(results.save(tmp_path).as_uri(), width=375) as (page, problems):
        path = page.locator("img").first.get_attribute("src").partition(",")[2]
        drawn = base64.b64decode(path).decode()
        assert all(word in drawn for word in ("gdpnow", "Trade", "3 Feb 17"))
        assert UNSPLIT not in drawn
        page.click(".appendix > summary")
        table = page.locator("figure", has_text="The parts of")
        assert (
            f"{by_model['forecast', 'tracker'].iloc[-1]:.2f}" in table.locator(".lead").inner_text()
        )
        assert "Business investment" in table.inner_text()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert problems == []
