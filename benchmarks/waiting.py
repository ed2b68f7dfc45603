"""How long a user waits for `us-gdp`, in wall time. It needs an idle machine."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import pandas as pd

from benchmarks.harness import Comparison
from benchmarks.startup import FACTORCAST, wall
from factorcast.data_catalog.readers import read_sample

_IMPORTS = "from prefect import flow, task; import great_expectations"
_RELEASES = ["PAYEMS", "INDPRO", "HOUST"]


def run(data: Path) -> Iterator[Comparison]:
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        home, files = Path(folder, "home"), ("--data", "monthly.csv", "--data", "quarterly.csv")
        os.environ.update(FACTORCAST_HOME=str(home), NUMBA_CACHE_DIR=f"{folder}/kernels")

        def seconds(withheld: list[str]) -> float:
            _save_sample(withheld)
            return wall(FACTORCAST, "run", "us-gdp", *files, repeats=1)

        first = seconds(_RELEASES)
        shutil.rmtree(home / "cache")
        yield Comparison("A first run", first, "one with kernels", seconds(_RELEASES), 1 / 1.5)

        imports = "importing Prefect and Great Expectations", wall(sys.executable, "-c", _IMPORTS)
        update = median(seconds(_RELEASES[count:]) for count in (1, 2, 3))
        yield Comparison("An update with one new release", update, *imports, 1 / 1.5)
        yield Comparison("The same run again", seconds([]), *imports)
        yield Comparison("A day with nothing new, under `serve`", _quiet_day(files), *imports, 1)


def _save_sample(withheld: list[str]) -> None:
    """The bundled sample as two files, without the last value of some series."""
    (panel,) = read_sample().panels.values()
    for name, frame in ("monthly", panel.frames["M"].copy()), ("quarterly", panel.frames["Q-DEC"]):
        for series in frame.columns.intersection(withheld):
            frame.loc[frame[series].last_valid_index(), series] = np.nan
        pd.DataFrame(frame).rename_axis("period").to_csv(f"{name}.csv")


def _quiet_day(files: tuple[str, ...]) -> float:
    """From when the runner takes a run up to its end, as the server recorded them."""
    from prefect.client.base import PrefectHttpxSyncClient

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [FACTORCAST, "serve", "us-gdp", *files, "--port", str(port), "--cron", "0 0 1 1 *"]
    served = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        next(line for line in served.stdout if "Ctrl-C" in line)
        # It tries again while the server's database is busy.
        with PrefectHttpxSyncClient(base_url=f"http://127.0.0.1:{port}/api", timeout=60) as api:
            update = api.get("/deployments/name/run/us-gdp-update").json()["id"]
            _, *quiet = (_served(api, update) for _ in range(4))  # the first one publishes
    finally:
        served.send_signal(signal.SIGINT)
        served.communicate()
    assert {name for name, _ in quiet} == {"Unchanged"}, quiet
    return median(seconds for _, seconds in quiet)


def _served(api: httpx.Client, deployment: str) -> tuple[str, float]:
    run = api.post(f"/deployments/{deployment}/create_flow_run", json={}).json()["id"]
    while not api.get(f"/flow_runs/{run}").json()["end_time"]:
        time.sleep(1)
    states = api.get("/flow_run_states/", params={"flow_run_id": run}).json()
    taken, *_, ended = (each for each in states if each["type"] != "SCHEDULED")
    start, end = (datetime.fromisoformat(each["timestamp"]) for each in (taken, ended))
    return ended["name"], (end - start).total_seconds()
