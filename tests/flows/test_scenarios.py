"""`run --assume` and `[scenarios.ID]`, from the command line."""

import json

import pandas as pd
import pytest
from economy import MODELS, Economy

pytestmark = pytest.mark.usefixtures("prefect_api")

HEADER = "scenario,model,target,measure,period,forecast,lower_68,upper_68,lower_90,upper_90"
ECONOMY = Economy.simulate().known_at("2015-10")


def stored(home):
    kept = (path for folder in ("record", "store") for path in (home / folder).rglob("*"))
    return {path: path.read_bytes() for path in kept if path.is_file()}


def test_an_assumption_is_shown_beside_the_baseline_and_never_recorded(cli, tmp_path, home):
    study, out = ECONOMY.study(tmp_path, start="2014-01"), tmp_path / "out" / "economy"
    status, printed, _ = cli("run", study, "--assume", "survey:2015-11=42")
    assert status == 0
    assert not stored(home)
    assert (out / "outlook.csv").read_text().splitlines()[0] == HEADER
    rows = pd.read_csv(out / "outlook.csv").query("model == 'ml-dfm' and period == '2016'")
    years = rows.set_index("scenario")["forecast"]
    assert years["assumed"] < years["baseline"] - 0.1
    for text in (*map("{:.2f}".format, years), "from Survey", "ar cannot use"):
        assert text in printed
    assert {"annual_forecasts.csv", "annual_scores.csv"} < {path.name for path in out.iterdir()}

    with_assumption = (out / "forecasts.csv").read_bytes()
    assert cli("run", study)[0] == 0
    assert (out / "forecasts.csv").read_bytes() == with_assumption
    assert set(pd.read_csv(out / "outlook.csv")["scenario"]) == {"baseline"}


def test_a_standing_scenario_issues_nothing_and_its_words_stay_text(cli, tmp_path, home):
    study, out = ECONOMY.study(tmp_path, start="2015-01"), tmp_path / "out" / "economy"
    assert cli("run", study)[0] == 0
    before = stored(home)
    assert before
    title = "[bold]<script>alert(1)</script>"
    table = f'[scenarios."=1+1"]\ntitle = "{title}"\nassume = ["survey:2015-11=42"]\n'
    status, printed, _ = cli("run", ECONOMY.study(tmp_path, MODELS + table, start="2015-01"))
    assert (status, stored(home)) == (0, before)
    assert title in printed
    assert "<script>" not in (out / "report.html").read_text()
    assert set(pd.read_csv(out / "outlook.csv")["scenario"]) == {"baseline", "'=1+1"}
    sheet = pd.read_excel(out / "tables.xlsx", "Outlook", engine="calamine")
    assert set(sheet["scenario"]) == {"baseline", "=1+1"}
    assert "ar cannot use" in json.loads((out / "quality.json").read_text())["outlook_notes"][0]


def test_a_mistyped_assumption_leaves_the_outputs(cli, tmp_path):
    status, _, error = cli("run", ECONOMY.study(tmp_path), "--assume", "survey:2015-11=0.42")
    assert (status, (tmp_path / "out").exists()) == (2, False)
    assert "another unit" in error
