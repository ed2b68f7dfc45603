"""Backfills: the cache, interruptions, concurrent runs and a Dask cluster."""

import json
import os
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import own_model
import pandas as pd
import pytest
from economy import MODELS, Economy
from processes import FACTORCAST, eventually, free_port, running

pytestmark = pytest.mark.usefixtures("prefect_api")

ECONOMY = Economy.simulate()
SPAN = ["--from", "2012-01", "--to", "2014-12"]
POOL = """
[combinations.pool]
rule = "inverse-mse"
memory = 12
min_errors = 2
members = ["ar", "ml-dfm"]
"""


def outputs(folder):
    """The forecasts, and how many units were computed for them."""
    computed = json.loads(Path(folder, "manifest.json").read_text())["units"]["computed"]
    return pd.read_parquet(Path(folder, "forecasts.parquet")), computed


def assert_same(left, right):
    key = ["model", "origin", "horizon"]
    left, right = (each.sort_values(key, ignore_index=True) for each in (left, right))
    pd.testing.assert_frame_equal(left, right, check_exact=True)


@pytest.fixture
def backfill(cli):
    def command(study, *flags):
        result = cli("backfill", study, *flags, "--out", "result")
        assert result.status == 0, result.err
        return outputs("result")

    return command


@pytest.fixture
def held(tmp_path):
    """A study whose own model dawdles in 2013 while the file `hold` exists."""
    (tmp_path / "hold").touch()
    own = own_model.beside(tmp_path, hold_in=2013, hold_file=str(tmp_path / "hold"), pause=2)
    return ECONOMY.study(tmp_path, MODELS + own)


def test_only_what_is_new_is_computed_and_no_forecast_depends_on_the_span(
    backfill, tmp_path, cli, monkeypatch
):
    study = ECONOMY.study(tmp_path, MODELS + POOL)
    short, computed = backfill(
        study, "--from", "2014-05", "--to", "2014-08", "--workers", "1", "--models", "pool"
    )
    assert computed == 2 * 2  # its members, also in the year that it learns from
    whole, computed = backfill(study, *SPAN, "--workers", "2")
    assert computed == 3 * 3 - 4
    assert_same(short, whole.query("model == 'pool' and '2014-05' <= origin <= '2014-08'"))

    monkeypatch.setenv("FACTORCAST_HOME", str(tmp_path / "another"))
    afresh, computed = backfill(study, *SPAN, "--workers", "1")
    assert computed == 9
    assert_same(afresh, whole)

    assert "ml-dfm" in cli("cache").out
    count = len([*(tmp_path / "another").glob("cache/economy/*")])
    assert count > 9
    assert "Deleted 0 of" in cli("cache", "--prune").out
    pruned = cli("cache", "economy", "--prune", "--idle-days", "0")
    assert f"Deleted {count} of {count}" in pruned.out


def test_changed_data_settings_or_code_are_computed_again(backfill, tmp_path, home):
    models, model = own_model.beside(tmp_path) + "[models.ar]\n", tmp_path / "own_model.py"
    first, _ = backfill(ECONOMY.study(tmp_path, models), *SPAN)

    revised = ECONOMY.changed(
        "gdp", lambda gdp: gdp.loc.__setitem__("2014Q1", 1.01 * gdp["2014Q1"])
    )
    model.write_text(model.read_text().replace("gdp.mean()", "gdp.median()"))
    second, computed = backfill(revised.study(tmp_path, models), *SPAN)
    assert computed == 3 + 1
    moved = second[second["forecast"] != first["forecast"]]
    assert moved.groupby("model")["origin"].min().to_dict() == {"own": "2012-01", "ar": "2014-05"}

    next((home / "cache" / "economy").glob("own@2012@*")).write_bytes(b"damaged")
    for path in (home / "cache" / "economy").glob("own@2013@*"):
        path.write_bytes(path.read_bytes()[:-9])
    third, computed = backfill(revised.study(tmp_path, models + "lags = 2"), *SPAN)
    assert computed in (3 + 1, 3 + 2)  # either of the two units of 2012 was damaged
    assert (third["forecast"] != second["forecast"]).tolist() == (third["model"] == "ar").tolist()


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)]
)
def test_a_stopped_backfill_resumes_to_the_same_forecasts(
    stop, status, held, backfill, tmp_path, home, monkeypatch
):
    log = tmp_path / "log"
    with running(*FACTORCAST, "backfill", held, *SPAN, "--workers", "1", log=log) as child:
        eventually(lambda: (tmp_path / "hold.reached").exists() and [*home.glob("cache/economy/*")])
        child.send_signal(stop)
        assert child.wait(120) == status
    assert "Traceback" not in log.read_text()
    assert not (tmp_path / "out").exists()
    assert not [*home.glob("cache/*/own@2013@*")], "the unit under way was abandoned"

    (tmp_path / "hold").unlink()
    resumed, computed = backfill(held, *SPAN)
    monkeypatch.setenv("FACTORCAST_HOME", str(tmp_path / "another"))
    unbroken, everything = backfill(held, *SPAN)
    assert 0 < computed < everything
    assert_same(resumed, unbroken)


@pytest.mark.slow
def test_two_runs_at_once_with_no_server_both_finish_and_are_recorded_whole(tmp_path, home):
    from factorcast.flows.server import local_server

    study = ECONOMY.study(tmp_path)
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith("PREFECT_")
    }
    with ExitStack() as stack:
        commands = {
            name: (*FACTORCAST, "backfill", study, *SPAN, "--out", tmp_path / name) for name in "ab"
        }
        children = [
            stack.enter_context(running(*command, log=tmp_path / f"{name}.log", env=environment))
            for name, command in commands.items()
        ]
        assert [child.wait(600) for child in children] == [0, 0]
    (first, computed), (second, also) = outputs(tmp_path / "a"), outputs(tmp_path / "b")
    assert_same(first, second)
    assert computed + also == 9
    for name in "ab":
        assert not {"Traceback", "ERROR"} & set((tmp_path / f"{name}.log").read_text().split())

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(home / "prefect"))
        with local_server() as api:
            runs = httpx.post(f"{api}/flow_runs/filter").json()
            tasks = httpx.post(f"{api}/task_runs/filter").json()
    assert [(run["name"], run["state_name"]) for run in runs] == [
        ("economy 2012-01 to 2014-12", "Completed")
    ] * 2
    assert {task["state_name"] for task in tasks} == {"Completed"}
    names = [task["name"] for task in tasks]
    assert {
        f"economy {model} {year}" for model in ("ar", "ml-dfm") for year in (2012, 2014)
    } <= set(names)
    assert sum(name.startswith("publish") for name in names) == 2


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_local_forecasts(
    held, backfill, tmp_path, monkeypatch
):
    from distributed import Client

    address = f"tcp://127.0.0.1:{(port := free_port())}"
    dask = [sys.executable, "-P", "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(
            running(*dask, "scheduler", "--port", port, *local, log=tmp_path / "scheduler.log")
        )
        workers = {}
        for name in "ab":
            # Each has a home and a folder of its own, and none of the study's files.
            (folder := tmp_path / name).mkdir()
            environment = os.environ | {"FACTORCAST_HOME": str(folder)}
            del environment["PREFECT_API_URL"]
            command = (*dask, "worker", address, "--nthreads", "1", "--no-nanny", *local)
            worker = stack.enter_context(
                running(*command, log=folder / "log", cwd=folder, env=environment)
            )
            workers[worker.pid] = worker
        with Client(address, timeout=300, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
        command = (
            *FACTORCAST,
            "backfill",
            held,
            *SPAN,
            "--dask",
            address,
            "--out",
            tmp_path / "cluster",
        )
        child = stack.enter_context(running(*command, log=tmp_path / "log"))
        reached = tmp_path / "hold.reached"
        busy = int(eventually(lambda: reached.exists() and reached.read_text()))
        (tmp_path / "hold").unlink()
        workers[busy].kill()
        assert child.wait(600) == 0, (tmp_path / "log").read_text()
    assert not [*tmp_path.glob("[ab]/cache")]
    monkeypatch.setenv("FACTORCAST_HOME", str(tmp_path / "another"))
    assert_same(outputs(tmp_path / "cluster")[0], backfill(held, *SPAN)[0])


@pytest.mark.slow
def test_a_scheduler_that_is_not_there_stops_the_run(cli, tmp_path):
    status, _, message = cli(
        "backfill", ECONOMY.study(tmp_path), *SPAN, "--dask", f"127.0.0.1:{free_port()}"
    )
    assert status == 1
    assert "No Dask scheduler answers" in message
