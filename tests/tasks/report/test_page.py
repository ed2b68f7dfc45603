"""The report, in a real browser."""

import base64
import json
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from browser import opened
from economy import MODELS, Economy

from factorcast.flows import backtest
from factorcast.flows.pipeline import run
from factorcast.tasks.record.issues import previous_issue
from factorcast.tasks.report.changes import WEIGHTS, latest_change, leading_request

pytestmark = pytest.mark.usefixtures("prefect_api")

ECONOMY = Economy.simulate()
HOSTILE = "<script>alert(1)</script> $x^ & </td>"


def test_the_page_opens_offline_fits_a_phone_and_keeps_text_as_text(tmp_path):
    stale = ECONOMY.known_at("2015-09").changed(
        "trade", lambda x: x.iloc.__setitem__(slice(-12, None), np.nan)
    )
    study = stale.study(tmp_path, top=f"title = '{HOSTILE}'", start="2014-01")
    catalog = tmp_path / "catalog.toml"
    catalog.write_text(
        catalog.read_text().replace("'Gdp'", repr(HOSTILE)).replace("'Hard'", repr(HOSTILE))
    )
    results = run(str(study), out=tmp_path / "out")
    nowcast = results.latest.query("model == 'ml-dfm'").iloc[0]

    with opened((tmp_path / "out" / "report.html").as_uri(), width=375) as (page, problems):
        assert page.inner_text("h1") == HOSTILE
        assert page.inner_text(".card h2") == f"{HOSTILE}, 2015Q3"
        assert page.inner_text(".figure b") == f"{nowcast['forecast']:.2f}"
        assert "since the end of 2015-08" in page.inner_text(".change")
        assert "set aside Trade: it is stale" in page.inner_text(".warnings")
        assert page.locator(".change").bounding_box()["y"] < 900
        page.click(".appendix > summary")
        titles = " ".join(page.locator("h3").all_inner_texts())
        for part in (
            "Leaderboard",
            "Error by horizon",
            "Cumulative loss",
            "factors",
            "top loadings",
            "ragged edge",
            "month by month",
            "gates",
        ):
            assert part in titles
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert page.locator("script").count() == 0
        assert problems == []


BRIEFED = """
[models.ar]
[models.pc-bridge]
n_factors = 1
[models.ml-dfm]
n_factors = 2
[models.broken]
method = "broken.py:Broken"
[combinations.pool]
members = ["ar", "pc-bridge", "ml-dfm", "broken"]
"""
BROKEN = """
from factorcast.models.forecasters import Forecaster
class Broken(Forecaster):
    def forecast(self, info, requests, state=None):
        raise ValueError("on purpose")
"""
SCENARIO = '_<i>"$x_1$"</i>'


def test_the_brief_prints_on_two_pages_names_no_model_and_has_every_warning(tmp_path):
    economy = ECONOMY.known_at("2015-09").changed(
        "trade", lambda x: x.iloc.__setitem__(slice(-12, None), np.nan)
    )
    economy.monthly["<b>freight"] = 2 * economy.monthly["sales"]
    tables = f"""
        [evaluation.subsamples]
        calm = {{ without_years = [2013] }}
        [scenarios.weak]
        title = '{SCENARIO}'
        assume = ["survey:2015-10=44", "output:2015-09={economy.monthly["output"]["2015-08"]}"]
        [scenarios.strong]
        assume = ["survey:2015-10=56"]
    """
    study = economy.study(tmp_path, BRIEFED, 'headline = "pool"', tables)
    study.write_text(study.read_text().replace('"% annualised"', repr(HOSTILE)))
    (tmp_path / "broken.py").write_text(BROKEN)
    results = backtest(study)
    address = results.save(tmp_path / "out").as_uri()
    outlook = pd.read_csv(tmp_path / "out" / "outlook.csv").query("model == 'pool'")
    figures = outlook.set_index(["scenario", "measure", "period"])["forecast"]

    with opened(address, width=375) as (page, problems):
        for paper in "A4", "Letter":
            assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2
        brief = page.inner_text(".brief")
        drawn = [
            text
            for image in page.locator(".brief img").all()
            for text in ElementTree.fromstring(
                base64.b64decode(image.get_attribute("src").partition(",")[2])
            ).itertext()
        ]
        assert not re.search(r"\b(ar|pc-bridge|ml-dfm|broken|pool)\b", " ".join([brief, *drawn]))
        assert not re.search(r"\b(gdp|trade|survey|output)\b", brief)
        assert SCENARIO.lstrip("_") in drawn
        assert HOSTILE in brief
        assert page.locator("script, i").count() == 0

        said = page.locator(".warnings li").all_inner_texts()
        assert len(said) == len(results.warnings) == 3
        for part, line in zip(("<b>freight", "Trade: it is stale", "failed"), said, strict=True):
            assert part in line
        quality = json.loads((tmp_path / "out" / "quality.json").read_text())
        assert all(each in page.text_content("main") for each in quality["warnings"])

        def row(section, name):
            rows = page.locator(".brief section", has=page.locator("h2", has_text=section))
            return rows.locator("tr", has_text=name).first.locator("td").all_inner_texts()[1:]

        assert f"{figures['baseline', 'annual_average', '2016']:.2f}% in 2016" in brief
        chance = figures["baseline", "probability_negative", "2015Q4"]
        assert row("Outlook", "Probability")[1] == f"{chance:.0%}"
        names = "Baseline", "from Survey", "from Output", SCENARIO
        *parts, whole = (float(row("Scenarios", name)[1]) for name in names)
        assert whole == round(figures["weak", "growth", "2015Q4"], 2)
        assert sum(parts) == pytest.approx(whole, abs=0.021)
        assert row("What comes next", "Output, Sep 2015")[-1].startswith("+")
        assert row("How accurate", "2016 average")[0] == "all periods"
        assert page.evaluate("document.documentElement.scrollWidth") <= 375

        assert not page.get_by_text("on purpose").first.is_visible()
        page.click(".appendix > summary")
        assert page.get_by_text("on purpose").first.is_visible()
        captions = page.locator("figcaption").all_text_contents()
        assert len(captions) == len(set(captions)) > 8
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) > 3
        assert problems == []


def test_the_track_record_owns_up_to_hindsight_and_revised_data(tmp_path):
    models = """
        [models.ar]
        [models.two-step-dfm]
        n_factors = 1
        pandemic = ["2015-01", "2015-02"]
        [combinations.pool]
        members = ["ar", "two-step-dfm"]
    """
    tables = "[evaluation.subsamples]\nearly = { end = '2014-09' }"
    study = ECONOMY.known_at("2015-06").study(tmp_path, models, tables=tables, start="2014-01")
    with (tmp_path / "catalog.toml").open("a") as catalog:
        for source in ("fred", "fred-md"):
            catalog.write(f"{source} = {{ source = '{source}', optional = true }}\n")
    files = (tmp_path / "monthly.csv", tmp_path / "quarterly.csv")
    run(str(study), data=files, out=tmp_path / "out")

    with opened((tmp_path / "out" / "report.html").as_uri()) as (page, _):
        assert "told the months of the pandemic" in page.inner_text(".brief")
        page.click(".appendix > summary")
        boards = page.locator("figure", has_text="Leaderboard")
        assert [each.is_visible() for each in boards.all()] == [True, False]
        early, whole = sorted(boards.all_text_contents(), key=lambda text: "all periods" in text)
        assert "two-step-dfm, pool rest on hindsight from 2015-01 on" in whole
        assert "hindsight" not in early
        assert "At 18 of 18 origins the models saw revised data" in page.inner_text(".preface")
        assert "Source: FRED-MD" in page.inner_text("footer")
        assert "API" not in page.inner_text("footer")


@pytest.mark.parametrize("pool", ["", "[combinations.pool]\nmembers = ['ar', 'ml-dfm']"])
def test_news_sums_to_the_change_since_the_last_run(pool, tmp_path):
    study = ECONOMY.known_at("2015-08").study(tmp_path, MODELS + pool, start="2015-01")
    before = run(str(study), out=tmp_path / "out")
    later = ECONOMY.changed("survey", lambda x: x.loc.__setitem__("2015-09", x["2015-09"] + 30))
    later = later.changed("jobs", lambda x: x.loc.__setitem__("2015-07", x["2015-07"] * 1.003))
    later.known_at("2015-09").save(tmp_path)
    after = run(str(study), out=tmp_path / "out", record=False)

    change = latest_change(after, leading_request(after, "gdp"), previous_issue(after))
    old, new = (
        each.latest.query(f"model == '{each.plan.headline}' and period == '2015Q3'")[
            "forecast"
        ].item()
        for each in (before, after)
    )
    assert change.since.label.startswith("the last run")
    assert change.parts.sum() == pytest.approx(new - old, abs=1e-9)
    assert change.releases.set_index("series")["impact"].idxmax() == "survey"
    assert abs(change.parts["Revisions"]) > 1e-4
    assert WEIGHTS not in change.parts


def test_a_model_without_news_is_split_by_fits_with_and_without_each_group(tmp_path):
    def forecast(economy, folder):
        study = economy.study(tmp_path / folder, "[models.ar]\n[models.ridge]", start="2015-08")
        results = run(str(study), out=tmp_path / "out", record=False)
        return results, results.latest.query("model == 'ridge'")["forecast"].iloc[0]

    new = ECONOMY.known_at("2015-09")
    results, whole = forecast(new, "new")
    no_survey = new.changed("survey", lambda x: x.loc.__setitem__("2015-09", np.nan))
    change = latest_change(results, leading_request(results, "gdp"), None)
    assert change.parts.sum() == pytest.approx(change.new - change.old, abs=1e-9)
    assert set(change.parts.index[change.parts.abs() > 1e-9]) == {"Hard", "Soft"}
    assert change.parts["Soft"] == pytest.approx(whole - forecast(no_survey, "less")[1], rel=0.02)


@pytest.mark.parametrize("headline", ["ml-dfm", "mean"])
def test_the_first_screen_says_when_the_headline_has_not_beaten_the_benchmark(headline, tmp_path):
    models = '[models.ar]\n[models.ml-dfm]\n[models.mean]\nmethod = "ar"\nlags = 0\nyears = 2'
    study = ECONOMY.known_at("2015-09").study(
        tmp_path, models, f'headline = "{headline}"', start="2009-01"
    )
    results = backtest(study, models=headline)
    ratio = results.scores["relative_mse"].mean()
    assert (ratio > 1) == (headline == "mean")
    with opened(results.save(tmp_path / "out").as_uri(), width=375) as (page, _):
        said = page.locator(".warnings li", has_text="not beaten the benchmark")
        assert said.count() == (headline == "mean")
        if said.count():
            assert f"{ratio:.2f} times the benchmark's on average" in said.inner_text()
            assert said.bounding_box()["y"] < 400
