"""The share of gates, Prefect and the report in a whole `us-outliers` run, in wall time.

The command runs as a user would run it, on all cores and with nothing in the cache. The stages'
times are those that Prefect recorded. Whatever is in doubt counts against us:

- Overhead is all the time in which no task of `WORK` ran. That takes in every import, ours too.
- Prefect also works beside those tasks. The CPU time of as many empty tasks is added in full. So is
  the server's, shared over the cores, as if the work had left none of them idle.

A short run comes first, for what happens once in an installation: compiling the kernels, which
would count as work, and creating Prefect's database, which would count as overhead.
"""

import os
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import psutil

from benchmarks.harness import Comparison
from factorcast.flows.runtime import prefect_api

WORK = (
    "load",
    "know",
    "transform",
    "forecast",
    "tabulate",
    "combine",
    "outlook",
    "score",
    "record",
    "publish",
)
_SAMPLING_SECONDS = 0.25


def run(data: Path) -> Iterator[Comparison]:
    study, files = "us-outliers", ("--data", data / "fred_md" / "2015-01.csv")
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    with TemporaryDirectory() as home:
        _watched(home, "backfill", study, *files, "--from", "1979-01", "--to", "1980-12")
        shutil.rmtree(Path(home, "cache"))
        samples = _watched(home, "run", study, *files)
        with prefect_api():
            tasks = _recorded_tasks()
            tasks = tasks[tasks["start"] > samples["time"].iloc[0]]
            work = tasks[tasks["stage"].isin(WORK)]
            empty_tasks = _empty_tasks(len(work))

    times, cores, spans = samples["time"], psutil.cpu_count(), _merged(work)
    whole = times.iloc[-1] - times.iloc[0]
    server = np.diff(np.interp(spans, times, samples["server"])).sum() / cores
    overhead = whole - np.diff(spans).sum() + server + empty_tasks
    stages = {
        "imports and server start": tasks["start"].min() - times.iloc[0],
        **{stage: np.diff(_merged(own)).sum() for stage, own in tasks.groupby("stage", sort=False)},
        "between tasks": tasks["end"].max() - tasks["start"].min() - np.diff(_merged(tasks)).sum(),
        "artifacts and server stop": times.iloc[-1] - tasks["end"].max(),
        "the server beside the work": server,
        f"{len(work)} empty tasks": empty_tasks,
    }
    split = ", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in stages.items())
    yield Comparison(
        f"Gates, Prefect and the report in `factorcast run {study}`",
        overhead,
        "the whole run",
        whole,
        target=4,
        note=f"{split}; know and transform overlap forecast; the command and its server peak at "
        f"{samples['memory'].max() / 2**20:.0f} MB",
    )


def _watched(home: str, *arguments: str | Path) -> pd.DataFrame:
    """Run a command, and sample the time, its server's CPU time and the memory of both."""
    os.environ["FACTORCAST_HOME"] = home
    program = (sys.executable, "-P", "-c", "from factorcast.flows.cli import main; main()")
    samples = [(time.time(), 0.0, 0)]
    with Path(home, "log").open("w+") as log:
        command = psutil.Popen(
            [*program, *map(str, arguments), "--out", f"{home}/out"], stdout=log, stderr=log
        )
        while command.poll() is None:
            try:
                servers = command.children(recursive=True)
                cpu = sum(sum(each.cpu_times()[:2]) for each in servers)
                memory = sum(each.memory_info().rss for each in (command, *servers))
            except psutil.NoSuchProcess:
                continue  # it has just ended
            samples.append((time.time(), max(cpu, samples[-1][1]), memory))
            time.sleep(_SAMPLING_SECONDS)
        samples.append((time.time(), samples[-1][1], 0))
        if command.returncode:
            log.seek(0)
            raise RuntimeError(f"The command failed:\n{log.read()}")
    return pd.DataFrame(samples, columns=["time", "server", "memory"])


def _recorded_tasks() -> pd.DataFrame:
    """The stage, start and end of each task run on the server, in the order of their starts."""
    from prefect.client.orchestration import get_client

    rows: list[tuple[str, float, float]] = []
    with get_client(sync_client=True) as client:
        while page := client.read_task_runs(offset=len(rows)):
            for each in page:
                stage = each.task_key.rpartition("-")[0]
                rows.append((stage, each.start_time.timestamp(), each.end_time.timestamp()))
    return pd.DataFrame(rows, columns=["stage", "start", "end"]).sort_values("start")


def _empty_tasks(count: int) -> float:
    """The CPU time that this process spends on running and reporting tasks that do nothing."""
    from prefect import flow, task
    from prefect.cache_policies import NO_CACHE
    from prefect.events.worker import EventsWorker

    @task(cache_policy=NO_CACHE)
    def nothing() -> None:
        pass

    @flow
    def empty_tasks() -> float:
        nothing()  # in the run, the first task's imports precede its start
        start = time.process_time()
        for _ in range(count):
            nothing.submit().result()
        EventsWorker.drain_all()
        return time.process_time() - start

    return empty_tasks()


def _merged(tasks: pd.DataFrame) -> Sequence[tuple[float, float]]:
    """The spans of time in which at least one of the tasks ran."""
    spans: list[tuple[float, float]] = []
    for start, end in tasks[["start", "end"]].to_numpy():
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        else:
            spans.append((start, end))
    return spans
