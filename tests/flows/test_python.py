"""The pipeline from Python: a notebook with no server, and the flows from a script."""

import os
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from economy import Economy
from nbclient import NotebookClient

from factorcast.data_catalog.errors import GateError, InputError
from factorcast.flows import backtest, propose

KNOWN = Economy.simulate().known_at("2015-09")
FRAMES = [KNOWN.monthly, KNOWN.quarterly]
SPAN = {"start": "2014-01", "end": "2014-12", "models": ["ar", "ml-dfm"]}


@pytest.fixture(scope="module")
def study():
    return propose(FRAMES, target="gdp")


@pytest.mark.usefixtures("prefect_api")
def test_a_backtest_is_the_backfill_of_the_saved_study(study, cli, tmp_path, home):
    results = backtest(study, data=FRAMES, **SPAN)
    results.save("python")
    assert {path.name for path in home.iterdir() if path.is_dir()} == {"cache"}

    study.save("gdp.toml")
    span = ["--from", "2014-01", "--to", "2014-12", "--models", "ar,ml-dfm"]
    assert cli("backfill", "gdp.toml", *span, "--out", "command").status == 0
    assert all((tmp_path / "python" / path.name).is_file() for path in tmp_path.glob("command/*"))
    for name in "forecasts.csv", "scores.csv":
        assert (tmp_path / "python" / name).read_text() == (tmp_path / "command" / name).read_text()
    pd.testing.assert_frame_equal(results.forecasts, pd.read_parquet("command/forecasts.parquet"))
    assert results.scores["rmse"].tolist() == pytest.approx(
        pd.read_csv("command/scores.csv")["rmse"].tolist()
    )
    assert backtest("gdp.toml", **SPAN).forecasts.equals(results.forecasts)

    study.save("gdp.toml")  # as when a cell is run again
    (tmp_path / "gdp.toml").write_text("mine")
    with pytest.raises(InputError, match="force=True"):
        study.save("gdp.toml")


@pytest.mark.parametrize(
    "shaped",
    [
        lambda frame: frame.to_timestamp(),
        lambda frame: frame.to_timestamp(how="end").tz_localize("Asia/Tokyo"),
        lambda frame: frame.to_timestamp().rename_axis("date").reset_index(),
        lambda frame: frame.rename(str).iloc[::-1],
    ],
)
def test_frames_may_be_dated_in_any_usual_way(shaped, study):
    span = SPAN | {"models": "ar,pc-bridge", "end": "2014-03"}
    expected = backtest(study, **span).forecasts
    pd.testing.assert_frame_equal(
        backtest(study, [*map(shaped, FRAMES)], **span).forecasts, expected
    )


def test_the_gates_stand_in_a_backtest_too(study):
    slipped = KNOWN.quarterly["gdp"].copy()
    slipped.iloc[-1] *= 10
    with pytest.raises(GateError, match="power of ten"):
        backtest(study, [KNOWN.monthly, slipped], start="2015-01", models="ar")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": [KNOWN.monthly.to_numpy()]}, "not ndarray"),
        ({"data": KNOWN.quarterly["gdp"].rename(None)}, "without a name"),
        ({"data": KNOWN.monthly.reset_index(drop=True)}, "frame 1"),
        ({"data": KNOWN.monthly}, "No target"),
        (
            {"data": KNOWN.monthly.to_timestamp().tz_localize("+09:00").tz_convert("UTC")},
            "tz_convert",
        ),
        ({"data": pd.DataFrame()}, "frame 1 is empty"),
        ({"start": "2014"}, "not a month or a day"),
        ({"every": "day"}, "'month', 'week' or 'release'"),
        ({"models": ["ml-dmf"]}, "Did you mean 'ml-dfm'"),
    ],
)
def test_wrong_input_names_its_remedy(arguments, message, study):
    with pytest.raises(InputError, match=message):
        backtest(study, **arguments)


def test_a_notebook_shows_the_study_progress_and_results_and_imports_no_prefect(tmp_path):
    KNOWN.save(tmp_path)
    cells = [
        "import sys, pandas as pd\nfrom factorcast.flows import backtest, propose\n"
        "data = [pd.read_csv(f'{name}.csv', index_col=0) for name in ('monthly', 'quarterly')]\n"
        "data[1].columns = ['<b>gdp']\n(study := propose(data, target='<b>gdp'))",
        "backtest(study, start='2014-01', end='2014-12', models=['ar', 'pc-bridge'])",
        "'prefect' in sys.modules",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    (proposal,), (bar, results), (imported,) = (cell.outputs for cell in notebook.cells)
    assert "log difference" in proposal.data["text/html"]
    assert '<progress value="2" max="2">' in bar.data["text/html"]
    page = results.data["text/html"]
    assert all(part in page for part in ("<table", "pc-bridge", "<img", "&lt;b&gt;gdp"))
    assert "<b>gdp" not in page + proposal.data["text/html"]
    assert imported.data["text/plain"] == "False"


@pytest.mark.slow
def test_a_flow_called_from_a_script_is_set_up_as_a_command_is(tmp_path, home):
    study = KNOWN.study(tmp_path, "[models.ar]", start="2015-01")
    script = f"""
import psutil
from factorcast.flows.pipeline import run
from prefect.settings import get_current_settings
for _ in range(2):
    print(run({str(study)!r}).as_of, len(psutil.Process().children()))
print(get_current_settings().server.analytics_enabled, get_current_settings().home)
"""
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PREFECT_", "DO_NOT_TRACK"))
    }
    (user := tmp_path / "user").mkdir()
    done = subprocess.run(
        [sys.executable, "-P", "-c", script],
        env=environment | {"HOME": str(user)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert done.stdout.splitlines() == ["2015-09-30 0"] * 2 + [f"False {home / 'prefect'}"]
    assert (home / "prefect" / "prefect.db").is_file()
    assert not (user / ".prefect").exists()
