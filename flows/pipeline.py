"""The two flows of a study, over one pipeline:

fetch -> GATE -> transform -> GATE -> per origin: fit, forecast -> GATE -> score -> publish
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import pandas as pd
from filelock import FileLock, Timeout
from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.states import Completed
from pydantic import Field, PositiveInt

from factorcast.data_catalog.home import home
from factorcast.flows.alerts import alert, announce
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.evaluate.stages import combined, scored
from factorcast.tasks.forecast.fan_out import fan_out
from factorcast.tasks.forecast.runners import task_runner
from factorcast.tasks.forecast.table import tabulate
from factorcast.tasks.gates.fetched import gate_fetched
from factorcast.tasks.gates.forecasts import gate_forecasts
from factorcast.tasks.gates.policy import require_data, require_forecasts, require_requests
from factorcast.tasks.gates.summaries import summarise
from factorcast.tasks.gates.transformed import gate_transformed
from factorcast.tasks.load.inputs import Inputs, load
from factorcast.tasks.plan.origins import Span, choose_origins, span_of
from factorcast.tasks.plan.plan import make_plan
from factorcast.tasks.publish.artifacts import show_gates, show_results
from factorcast.tasks.publish.outputs import publish, published_fingerprint
from factorcast.tasks.record.fingerprint import fingerprint
from factorcast.tasks.record.issues import issue, previous_issue
from factorcast.tasks.report.page import report

# The descriptions label the form in the Prefect UI.
_MONTH = r"^\d{4}-(0[1-9]|1[0-2])$"
StudyName = Annotated[str, Field(description="A built-in study, or the path of a study file.")]
Start = Annotated[str, Field(pattern=_MONTH, description="The first origin, as YYYY-MM.")]
End = Annotated[str, Field(pattern=_MONTH, description="The last origin, as YYYY-MM.")]
Sample = Annotated[bool, Field(description="Use the bundled US sample in place of the network.")]
Data = Annotated[tuple[Path, ...], Field(description="Files or folders, in place of the network.")]
Models = Annotated[tuple[str, ...], Field(description="Only these models. Empty means all.")]
Competitors = Annotated[tuple[Path, ...], Field(description="Files of outside forecasts to score.")]
Out = Annotated[Path | None, Field(description="The default is under FACTORCAST_HOME/out.")]
Workers = Annotated[PositiveInt | None, Field(description="The default is one for each core.")]
Dask = Annotated[str | None, Field(description="The address of a Dask scheduler.")]
AsOf = Annotated[date | None, Field(description="Use only what was published by this day.")]
IfNew = Annotated[bool, Field(description="End at once if nothing has changed since the last run.")]


def _run_name() -> str:
    given = flow_run.parameters
    when = (
        f"{given['start']} to {given['end']}"
        if "start" in given
        else given["as_of"] or date.today()
    )
    return f"{Path(given['study']).stem} {when}"


@flow(
    name="run",
    flow_run_name=_run_name,
    on_completion=[announce],
    on_failure=[announce, alert],
    on_crashed=[announce, alert],
)
def run(
    study: StudyName = "us-gdp",
    sample: Sample = False,
    data: Data = (),
    as_of: AsOf = None,
    models: Models = (),
    competitors: Competitors = (),
    out: Out = None,
    workers: Workers = None,
    dask: Dask = None,
    only_if_new: IfNew = False,
) -> Results | State[None]:
    """Issue a study's latest forecasts and bring its evaluation up to date."""
    plan = make_plan(study, models)
    out = out or home() / "out" / plan.name
    with _one_at_a_time(plan.name):
        inputs = load(plan, sample, data, competitors, as_of)
        if only_if_new and published_fingerprint(out) == fingerprint(inputs):
            message = f"No new data for {plan.name}: the forecasts in {out} stand."
            get_run_logger().info(message)
            return Completed(name="Unchanged", message=message)
        results = evaluate(inputs, None, workers, dask)
        page = report(results, previous_issue(results))
        issue(results)
        publish(results, page, out, "run")
    show_results(results, out)
    return results


@flow(
    name="backfill",
    flow_run_name=_run_name,
    on_completion=[announce],
    on_failure=[announce, alert],
    on_crashed=[announce, alert],
)
def backfill(
    study: StudyName,
    start: Start,
    end: End,
    sample: Sample = False,
    data: Data = (),
    models: Models = (),
    competitors: Competitors = (),
    out: Out = None,
    workers: Workers = None,
    dask: Dask = None,
) -> Results:
    """Forecast from every origin in a span, and score the results."""
    plan, span = make_plan(study, models), span_of(start, end)
    out = out or home() / "out" / f"{plan.name}-backfill"
    with _one_at_a_time(plan.name):
        inputs = load(plan, sample, data, competitors, None)
        results = evaluate(inputs, span, workers, dask)
        publish(results, report(results), out, "backfill")
    show_results(results, out)
    return results


def evaluate(inputs: Inputs, span: Span | None, workers: int | None, dask: str | None) -> Results:
    plan, study, dataset = inputs.plan, inputs.plan.study, inputs.dataset
    runner, width = task_runner(workers, dask)
    origins = choose_origins(plan, dataset.latest_origin, span)
    gates = []
    try:
        levels, stationary = summarise(dataset, study, origins.computed)
        gates.append(gate_fetched(levels, dataset, study, origins.last))
        gates.append(gate_transformed(stationary, dataset, study, origins.last, gates[0]))
        require_data(gates, study, origins.wanted)

        work = fan_out(plan, dataset, origins, gates, runner, width)
        require_requests(work.requests, study, origins.wanted)
        table, result = gate_forecasts(tabulate(plan, dataset, work))
        gates.append(result)
        if plan.combinations.each:
            rows, result = gate_forecasts(combined(table, plan))
            table = pd.concat([table, rows], ignore_index=True)
            gates.append(result)
        require_forecasts(origins.select(table))
    finally:
        if gates:
            show_gates(plan.name, gates, origins.wanted)
    return scored(inputs, origins, gates, work, table)


@contextmanager
def _one_at_a_time(study: str) -> Iterator[None]:
    """The operating system frees the lock when its holder dies."""
    lock = FileLock(home() / "locks" / f"{quote(study, '')}.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        message = f"Waiting for another run of {study} to end."
        get_run_logger().info(message)
        print(message, file=sys.stderr)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
