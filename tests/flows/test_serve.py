"""Scheduled operation, with a real server, a real worker, a webhook and a browser."""

import json
import os
import re
import signal
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import httpx
import own_model
import pandas as pd
import psutil
import pytest
import yaml
from browser import opened
from economy import MODELS, Economy
from loopback import Site, serving
from prefect.blocks.system import Secret
from prefect.client.base import PrefectHttpxSyncClient
from processes import FACTORCAST, eventually, free_port, running
from services import KEY

from factorcast.flows.schedules import UPDATES, deployments

ECONOMY = Economy.simulate()
TITLE = "GDP_x <b>R&D</b> *a* [b](http://127.0.0.1:9/c) d@e.invalid"
PREFECT_YAML = Path(__file__).parents[2] / "deployments" / "prefect.yaml"


class Api:
    def __init__(self, address):
        self.client = PrefectHttpxSyncClient(base_url=address, timeout=120)  # it retries

    def post(self, path, **body):
        return self.client.post(path, json=body).raise_for_status().json()

    def deployment(self, name):
        return self.client.get(f"/deployments/name/{name}").raise_for_status().json()

    def start(self, name, **body):
        return self.post(f"/deployments/{self.deployment(name)['id']}/create_flow_run", **body)[
            "id"
        ]

    def end_of(self, run):
        def final():
            state = self.client.get(f"/flow_runs/{run}").json()["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED") and state

        return eventually(final, 600)


def test_the_work_pools_deployments_are_those_that_serve_makes():
    written = [
        (
            each["name"],
            each["entrypoint"],
            each["parameters"],
            [*map(dict.values, each.get("schedules", []))],
        )
        for each in yaml.safe_load(PREFECT_YAML.read_text())["deployments"]
    ]
    served = deployments(list(UPDATES), {})
    for (name, entrypoint, parameters, schedules), each in zip(written, served, strict=True):
        assert (name, entrypoint, parameters) == (each.name, each.entrypoint, each.parameters)
        timings = [(entry.schedule.cron, entry.schedule.timezone) for entry in each.schedules or []]
        assert [*map(tuple, schedules)] == timings


@pytest.mark.parametrize("flags", [["--cron", "every day"], ["--timezone", "Mars/Olympus"]])
def test_a_wrong_schedule_is_refused(flags, cli):
    status, _, message = cli("serve", "us-gdp", "--port", "0", *flags)
    assert status == 2
    assert "A schedule looks like" in message


@pytest.mark.parametrize(
    ("key", "flags", "omission"),
    [
        ("variable", [], ""),
        ("secret", [], ""),
        (None, [], "us-tracker is left out: it needs a FRED key in FRED_API_KEY"),
        ("variable", ["--sample"], "us-tracker is left out: the sample"),
    ],
)
def test_us_tracker_is_served_where_a_key_is_set(
    key, flags, omission, cli, prefect_api, monkeypatch, request
):
    if key == "variable":
        monkeypatch.setenv("FRED_API_KEY", KEY)
    if key == "secret":
        Secret(value=KEY).save("fred-api-key")
        request.addfinalizer(lambda: Secret.delete("fred-api-key"))
    monkeypatch.setattr("factorcast.flows.schedules.serve", lambda served, ready: ready())
    status, out, _ = cli("serve", *flags)
    assert (status, KEY in out, "run/us-gdp-update" in out) == (0, False, True)
    assert ("run/fi-gdp-update" in out) == (not flags)
    lines = [line for line in out.splitlines() if "us-tracker" in line]
    if omission:
        assert [line[: len(omission)] for line in lines] == [omission]
    else:
        assert "30 11 * * 1-5 (America/New_York)" in lines[0]


def test_a_failed_run_calls_the_webhook(cli, prefect_api, tmp_path, monkeypatch):
    study = ECONOMY.changed("gdp", lambda gdp: gdp.iloc.__setitem__(-1, 0)).study(
        tmp_path, start="2015-01"
    )
    with serving(Site()) as hook:
        monkeypatch.setenv("FACTORCAST_WEBHOOK_URL", hook.url)
        assert cli("run", study).status == 1
    (alert,) = (json.loads(request.body) for request in hook.requests)
    assert "The target gdp failed the gate" in alert["cause"]
    assert alert["text"].startswith("factorcast: economy failed.")
    assert alert["link"].startswith(prefect_api.removesuffix("api"))
    assert Api(prefect_api).end_of(alert["link"].rpartition("/")[2])["type"] == "FAILED"


@pytest.mark.slow
def test_a_served_study_runs_by_itself(tmp_path, home):
    own = own_model.beside(tmp_path, hold_in=2015, hold_file=str(tmp_path / "hold"), pause=60)
    study = ECONOMY.known_at("2015-08").study(
        tmp_path, MODELS + own, "headline = 'ml-dfm'", start="2014-01"
    )
    catalog = tmp_path / "catalog.toml"
    catalog.write_text(catalog.read_text().replace("Gdp", TITLE))
    address, out, log = (
        f"http://127.0.0.1:{(port := free_port())}",
        home / "out" / "economy",
        tmp_path / "log",
    )
    api = Api(f"{address}/api")

    def nowcast():
        rows = pd.read_parquet(out / "forecasts.parquet")
        return rows.query("model == 'ml-dfm' and period == '2015Q3'")["forecast"].iloc[-1]

    def ended():
        return api.post(
            "/flow_runs/filter", flow_runs={"state": {"type": {"not_any_": ["SCHEDULED"]}}}
        )

    def posted(state):
        bodies = (json.loads(request.body) for request in hook.requests)
        return [body for body in bodies if body["state"] == state]

    with serving(Site()) as hook:
        environment = {key: value for key, value in os.environ.items() if key != "PREFECT_HOME"}
        environment |= {"FACTORCAST_WEBHOOK_URL": hook.url, "FACTORCAST_ANNOUNCE": "forecasts"}
        command = (*FACTORCAST, "serve", study, "--port", port, "--cron", "* * * * *")
        with running(*command, log=log, env=environment) as served:
            eventually(lambda: f"UI: {address}/v2" in log.read_text() or served.poll() is not None)
            assert served.poll() is None, log.read_text()
            assert list((home / "ui").rglob("index.html"))

            # The schedule starts a run, and is then switched off so that the test sets the pace.
            (first, *_) = eventually(ended)
            update = api.deployment("run/economy-update")
            api.client.delete(
                f"/deployments/{update['id']}/schedules/{update['schedules'][0]['id']}"
            )
            assert first["auto_scheduled"]
            assert api.end_of(first["id"])["name"] == "Completed"
            before = nowcast()
            unchanged = api.end_of(api.start("run/economy-update"))
            assert (unchanged["name"], unchanged["message"][:11]) == ("Unchanged", "No new data")

            ECONOMY.known_at("2015-09").save(tmp_path)
            moved = api.start("run/economy-update")
            assert api.end_of(moved)["name"] == "Completed"
            opening, news = posted("New forecast")
            assert opening["forecasts"][0]["move"] is None
            assert news["forecasts"][0]["move"] == pytest.approx(nowcast() - before)
            assert news["link"] == f"{address}/v2/runs/flow-run/{moved}"
            pages = [httpx.get(each["report"]).raise_for_status().text for each in (opening, news)]
            assert pages[0] != pages[1] == (out / "report.html").read_text()
            for other in "", "..%2Fserver.url", "0" * 32:
                assert httpx.get(f"{address}/reports/{other}").status_code == 404
            with opened(news["report"]) as (page, problems):
                assert f"{abs(nowcast() - before):.2f} since the last run" in page.inner_text(
                    ".change"
                )
                parts = page.locator(".change td:last-child").all_inner_texts()
                assert sum(map(float, parts)) == pytest.approx(nowcast() - before, abs=0.03)
                assert abs(nowcast() - before) > 0.1
                assert problems == []
            with opened(news["link"] + "?tab=Artifacts") as (page, problems):
                for key in ("forecasts", "scores", "gates", "chart", "report"):
                    page.get_by_text(f"economy-{key}").first.wait_for()
                page.get_by_text("economy-forecasts").first.click()
                artifact = page.get_by_test_id("markdown-display")
                title, links = artifact.locator("h2"), artifact.get_by_role("link")
                # The UI draws it twice, with nothing in between.
                assert eventually(title.all_inner_texts)[0].replace("\u2060", "") == TITLE
                assert eventually(links.all_inner_texts) == ["Open the report"]
                links.click()
                page.wait_for_url(news["report"])
                # Prefect's UI asks its own server for an icon that is not there, and its own
                # scripts sometimes fail. Our artifacts make no request and run no script.
                own = rf"Failed to load resource.* at {address}/|.*\n +at .*{address}/v2/assets/"
                assert [each for each in problems if not re.match(own, each)] == []

            published = (out / "manifest.json").read_bytes()
            ECONOMY.changed("gdp", lambda gdp: gdp.iloc.__setitem__(-1, 0)).save(tmp_path)
            broken = api.start("run/economy-update")
            assert api.end_of(broken)["type"] == "FAILED"
            failure = eventually(lambda: posted("Failed"))[0]
            assert "target gdp failed the gate" in failure["cause"]
            assert failure["link"] == f"{address}/v2/runs/flow-run/{broken}"

            ECONOMY.known_at("2015-10").save(tmp_path)
            (tmp_path / "hold").touch()
            crashing = api.start("run/economy-evaluation")
            reached = tmp_path / "hold.reached"
            os.kill(
                int(eventually(lambda: reached.exists() and reached.read_text())), signal.SIGKILL
            )
            assert api.end_of(crashing)["type"] == "CRASHED"
            eventually(lambda: posted("Crashed"))
            assert (out / "manifest.json").read_bytes() == published

            # It stops with all its children, a run that is under way among them.
            reached.unlink()
            api.start("run/economy-evaluation")
            eventually(reached.exists)
            children = psutil.Process(served.pid).children(recursive=True)
            served.terminate()
            assert served.wait(120) == 0
            assert len(children) >= 2
            assert psutil.wait_procs(children, timeout=10)[1] == []
    assert "Traceback" not in log.read_text()
    for state in "Completed", "Unchanged", "Failed", "Crashed":
        assert f" economy: {state}." in log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("key", [None, "variable", "secret"])
def test_the_composed_worker_keeps_us_tracker_where_a_key_is_set(key, prefect_api, request):
    """The script's choice, on deployments that are made here: the next test runs `deploy`."""
    worker = yaml.safe_load(PREFECT_YAML.with_name("compose.yaml").read_text())["services"][
        "worker"
    ]
    *shell, script = worker["command"]
    choice = re.search(r"^if .*^fi$", script.replace("$$", "$"), re.DOTALL | re.MULTILINE)[0]
    for each in deployments(["us-tracker"], {})[:2]:
        each.apply()
    if key == "secret":
        Secret(value=KEY).save("fred-api-key")
        request.addfinalizer(lambda: Secret.delete("fred-api-key"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "FRED_API_KEY": KEY if key == "variable" else ""}
    out = subprocess.check_output([*shell, choice], env=environment, text=True)
    names = [each["name"] for each in Api(prefect_api).post("/deployments/filter")]
    assert sum(name.startswith("us-tracker") for name in names) == (2 if key else 0)
    assert ("us-tracker is left out" in out, KEY in out) == (not key, False)


@pytest.mark.slow
def test_a_worker_runs_a_deployment_of_the_prefect_yaml(prefect_api, tmp_path, home):
    prefect = [sys.executable, "-P", "-m", "prefect"]
    for command in (
        ["work-pool", "create", "factorcast", "--type", "process"],
        ["--no-prompt", "deploy", "--all", "--prefect-file", PREFECT_YAML],
    ):
        subprocess.run([*prefect, *command], check=True, cwd=tmp_path, capture_output=True)
    api, soon = Api(prefect_api), datetime.now(UTC) + timedelta(seconds=5)
    run = api.start(
        "backfill/on-demand",
        parameters={"start": "2019-01", "end": "2019-12", "sample": True, "models": ["ar"]},
        state={"type": "SCHEDULED", "state_details": {"scheduled_time": soon.isoformat()}},
    )
    with running(
        *prefect, "worker", "start", "--pool", "factorcast", log=tmp_path / "log", cwd=tmp_path
    ):
        assert api.end_of(run)["type"] == "COMPLETED", (tmp_path / "log").read_text()
    assert len(pd.read_parquet(home / "out" / "us-gdp-backfill" / "forecasts.parquet")) == 40
