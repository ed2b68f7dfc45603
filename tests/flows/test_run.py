"""`factorcast run`, end to end on a real Prefect server."""

import io
import json

import numpy as np
import own_model
import pandas as pd
import pytest
from economy import MODELS, Economy

pytestmark = pytest.mark.usefixtures("prefect_api")

ECONOMY = Economy.simulate()
FORECASTS = (
    "model target origin period horizon forecast actual lower_68 upper_68 lower_90 upper_90 status"
)
SCORES = "model target horizon sample n rmse mae relative_mse dm_stat dm_pvalue"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_run_writes_the_outputs_and_a_failure_leaves_them(cli, tmp_path):
    own = own_model.beside(tmp_path, fail_at="2014-03")
    tables = "[evaluation.subsamples]\nlate = { start = '2015-01' }"
    study = ECONOMY.known_at("2015-10").study(
        tmp_path, MODELS + own, "headline = 'ml-dfm'", tables, "2014-01"
    )
    status, printed, _ = cli("run", study)
    out = tmp_path / "out" / "economy"
    assert status == 0
    assert all(text in printed for text in ("2015Q3", "2016Q1", "ml-dfm", "22 origins"))

    forecasts = pd.read_parquet(out / "forecasts.parquet")
    assert list(forecasts)[:12] == FORECASTS.split()
    np.testing.assert_allclose(
        pd.read_csv(out / "forecasts.csv")["forecast"], forecasts["forecast"]
    )
    latest = forecasts.query("origin == '2015-10' and model == 'ml-dfm'")
    assert latest[["period", "horizon"]].to_numpy().tolist() == [
        ["2015Q3", -1],
        ["2015Q4", 2],
        ["2016Q1", 5],
    ]
    gdp = ECONOMY.known_at("2015-10").quarterly["gdp"]
    growth = (100 * ((gdp / gdp.shift()) ** 4 - 1)).rename(str)
    np.testing.assert_allclose(forecasts["actual"], forecasts["period"].map(growth))

    # The failure of one model at one origin is recorded, and that origin counts for no model.
    failed = forecasts.query("status != 'ok'")
    assert {*zip(failed["model"], failed["origin"], failed["status"], strict=True)} == {
        ("own", "2014-03", "failed: ZeroDivisionError: on purpose")
    }
    assert "ZeroDivisionError: on purpose" in (out / "report.html").read_text()
    scores = pd.read_csv(out / "scores.csv")
    assert list(scores)[:10] == SCORES.split()
    assert set(scores["sample"]) == {"full", "late"}
    scored = forecasts.query("horizon == 0 and origin != '2014-03'").dropna(subset="actual")
    mse = ((scored["actual"] - scored["forecast"]) ** 2).groupby(scored["model"]).mean()
    cell = scores.query("horizon == 0 and sample == 'full'").set_index("model").loc[mse.index]
    assert (cell["n"] == 5).all()
    np.testing.assert_allclose(cell["rmse"], np.sqrt(mse))
    np.testing.assert_allclose(cell["relative_mse"], mse / mse["ar"])
    assert set(json.loads((out / "quality.json").read_text())["gates"]) == {
        "fetched",
        "transformed",
        "forecasts",
    }
    assert json.loads((out / "manifest.json").read_text())["study"]["targets"]["gdp"]["code"] == 5

    before = contents(out)
    ECONOMY.changed("gdp", lambda gdp: gdp.iloc.__setitem__(-1, -5)).save(tmp_path)
    status, _, message = cli("run", study)
    assert (status, message.count("\n")) == (1, 1)
    assert "The target gdp failed the gate" in message
    (tmp_path / "quarterly.csv").write_text("period,gdp\n2000Q1,1\n2000Q2,oops\n2000Q3,3\n")
    status, _, message = cli("run", study)
    assert (status, message.count("\n")) == (2, 1)
    assert "oops" in message
    assert contents(out) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "--data", "nothing.csv"], "nothing.csv does not exist"),
        (["run", "--sample", "--models", "ar,ml-dmf"], "Did you mean 'ml-dfm'"),
        (["run", "--sample", "--as-of", "soon"], "Write it as YYYY-MM-DD"),
        (["run", "--sample", "--data", "."], "exclude each other"),
        (["run", "--sample", "--workers", "0"], "Must be >= 1"),
        (["run", "--smaple"], "--sample"),
        (["run", "fi-gdp", "--sample"], "No target of fi-gdp"),
        (["backfill", "us-gdp", "--from", "2015", "--to", "2016-01"], "is not a month or a day"),
        (["backfill", "us-gdp", "--from", "2017-01", "--to", "2016-01"], "Swap them"),
        (
            ["backfill", "us-gdp", "--sample", "--from", "2040-01", "--to", "2041-01"],
            "no origin from",
        ),
    ],
)
def test_wrong_input_exits_with_2_and_its_remedy(arguments, message, cli, tmp_path):
    status, _, printed = cli(*arguments)
    assert status == 2
    assert message in printed
    assert not (tmp_path / "out").exists()


def test_with_no_network_it_says_what_to_do(cli):
    status, _, message = cli("run")
    assert status == 1
    assert "--sample" in message
    assert "--data" in message


def test_the_record_keeps_what_was_issued_and_scores_it_later(cli, tmp_path, home):
    def issued():
        return pd.read_csv(io.StringIO(cli("history", study, "--csv").out))

    study = ECONOMY.known_at("2015-07").study(tmp_path, "[models.ar]", start="2015-01")
    assert "no forecasts yet" in cli("history", study).out
    assert cli("run", study).status == 0
    first, files = issued(), contents(home / "record" / "economy")
    assert first["actual"].isna().all()
    assert cli("run", study).status == 0
    assert contents(home / "record" / "economy") == files

    # Later data revises all of history, and tells the outcome.
    revised = Economy.simulate(seed=5).known_at("2015-08")
    revised.save(tmp_path)
    assert cli("run", study).status == 0
    assert files.items() <= contents(home / "record" / "economy").items()
    record = issued()
    pd.testing.assert_series_equal(record["forecast"].head(len(first)), first["forecast"])
    gdp = revised.quarterly["gdp"]
    assert record["actual"].dropna().tolist() == pytest.approx(
        [100 * ((gdp["2015Q2"] / gdp["2015Q1"]) ** 4 - 1)]
    )
    assert "Scores where the outcome is known" in cli("history", study).out
    assert cli("history", study, "--out", "issued.xlsx").status == 0
    assert len(pd.read_excel(tmp_path / "issued.xlsx", engine="calamine")) == len(record)


def test_as_of_equals_a_run_on_the_data_of_that_day(cli, tmp_path):
    for name, economy, flags in (
        ("all", ECONOMY, ["--as-of", "2014-04"]),
        ("then", ECONOMY.known_at("2014-04"), []),
    ):
        study = economy.study(tmp_path / name, start="2014-01")
        assert (
            cli("run", study, "--models", "pc-bridge", "--out", f"{name}-out", *flags).status == 0
        )
    whole, then = (
        pd.read_parquet(tmp_path / f"{name}-out" / "forecasts.parquet") for name in ("all", "then")
    )
    pd.testing.assert_frame_equal(whole, then)
    assert set(whole["model"]) == {"pc-bridge"}


def test_published_fred_files_give_sane_forecasts_after_the_pandemic_and_the_shutdown(
    cli, shared, tmp_path
):
    files = [
        "--data",
        shared / "fred_md/2026-02-MD.csv",
        "--data",
        shared / "fred_qd/2026-02-QD.csv",
    ]
    models = "ar,pc-bridge,ml-dfm,two-step-dfm,pls-dfm,var-plsr"
    span = ["--from", "2026-01", "--to", "2026-02"]
    assert cli("backfill", "us-gdp", *span, *files, "--models", models, "--out", "us").status == 0
    forecasts = pd.read_parquet(tmp_path / "us" / "forecasts.parquet")
    assert (forecasts["status"] == "ok").all()
    assert forecasts["forecast"].between(-2, 6).all()
    assert forecasts.groupby("origin")["basis"].first().tolist() == ["lags", "vintage"]
    assert forecasts["actual"].dropna().unique() == pytest.approx([1.42], abs=0.01)
