"""The two flows of a study: plan -> load -> the stages -> publish."""

from factorcast.flows.orchestration import PrefectExecutor, flow, parameters  # sets Prefect up

# isort: split
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from filelock import FileLock, Timeout
from prefect import get_run_logger
from prefect.client.schemas.objects import State
from prefect.states import Completed
from pydantic import Field, PositiveInt

from factorcast.data_catalog.home import home
from factorcast.data_catalog.study import Every
from factorcast.flows import webhook
from factorcast.flows.alerts import alert, print_ending
from factorcast.flows.announcements import Announcer
from factorcast.flows.artifacts import show_gates, show_report, show_results
from factorcast.flows.stages import evaluate
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.load.inputs import load
from factorcast.tasks.plan.plan import make_plan
from factorcast.tasks.plan.span import span_of
from factorcast.tasks.publish.outputs import is_published, publish
from factorcast.tasks.record.issues import issue, previous_issue
from factorcast.tasks.report.page import report

# The descriptions label the form in the Prefect UI.
_WHEN = r"^\d{4}-(0[1-9]|1[0-2])(-\d\d)?$"
StudyName = Annotated[str, Field(description="A built-in study, or the path of a study file.")]
Start = Annotated[str, Field(pattern=_WHEN, description="The first origin, as YYYY-MM[-DD].")]
End = Annotated[str, Field(pattern=_WHEN, description="The last origin, as YYYY-MM[-DD].")]
Sample = Annotated[bool, Field(description="Use the bundled US sample in place of the network.")]
Data = Annotated[tuple[Path, ...], Field(description="Files or folders, in place of the network.")]
Models = Annotated[tuple[str, ...], Field(description="Only these models. Empty means all.")]
Competitors = Annotated[tuple[Path, ...], Field(description="Files of outside forecasts to score.")]
Out = Annotated[Path | None, Field(description="The default is under FACTORCAST_HOME/out.")]
Workers = Annotated[PositiveInt | None, Field(description="The default is one for each core.")]
Dask = Annotated[str | None, Field(description="The address of a Dask scheduler.")]
AsOf = Annotated[date | None, Field(description="Use only what was published by this day.")]
Spacing = Annotated[Every | None, Field(description="The origins, if not those of the study.")]
Keep = Annotated[bool, Field(description="Issue the forecasts, and store the day's vintages.")]
Assume = Annotated[
    tuple[str, ...], Field(description="A what-if, as SERIES:PERIOD=VALUE. Nothing is recorded.")
]
IfNew = Annotated[bool, Field(description="End at once if nothing has changed since the last run.")]


def _run_name() -> str:
    given = parameters()
    when = (
        f"{given['start']} to {given['end']}"
        if "start" in given
        else given["as_of"] or date.today()
    )
    return f"{Path(given['study']).stem} {when}"


@flow(
    name="run",
    flow_run_name=_run_name,
    on_completion=[print_ending],
    on_failure=[print_ending, alert],
    on_crashed=[print_ending, alert],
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
    every: Spacing = None,
    record: Keep = True,
    assume: Assume = (),
) -> Results | State[None]:
    """Issue a study's latest forecasts and bring its evaluation up to date."""
    plan, executor = make_plan(study, models, every, assume), PrefectExecutor(workers, dask)
    record = record and not assume
    out, stage = out or home() / "out" / plan.recorded_as.name, executor.stage
    given = partial(load, sample=sample, data=data, competitors=competitors, as_of=as_of)
    topics, published = webhook.topics(), out / "report.html"
    with _one_at_a_time(plan.name):
        inputs = stage("load", given, plan, executor, record=record)
        if only_if_new and is_published(inputs, out) and published.is_file():
            message = f"No new data for {plan.name}: the forecasts in {out} stand."
            executor.log(message)
            show_report(plan.name, published.read_text(encoding="utf-8"), out)
            return Completed(name="Unchanged", message=message)
        results = evaluate(inputs, None, executor, partial(show_gates, plan.name))
        previous = previous_issue(results)
        page = stage("report", report, results, previous)
        stage("publish", publish, results, page, out, "run")
        issued = record and stage("record", issue, results)
        announce = Announcer(results, _show(results, page, out, executor))
        if issued and "forecasts" in topics:
            announce.forecasts(previous)
        if record and "set-aside" in topics:
            announce.set_aside()
    return results


@flow(
    name="backfill",
    flow_run_name=_run_name,
    on_completion=[print_ending],
    on_failure=[print_ending, alert],
    on_crashed=[print_ending, alert],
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
    every: Spacing = None,
) -> Results:
    """Forecast from every origin in a span, and score the results."""
    plan, span = make_plan(study, models, every), span_of(start, end)
    executor = PrefectExecutor(workers, dask)
    out, stage = out or home() / "out" / f"{plan.recorded_as.name}-backfill", executor.stage
    with _one_at_a_time(plan.name):
        inputs = stage(
            "load", load, plan, executor, sample=sample, data=data, competitors=competitors
        )
        results = evaluate(inputs, span, executor, partial(show_gates, plan.name))
        page = stage("report", report, results)
        stage("publish", publish, results, page, out, "backfill")
    _show(results, page, out, executor)
    return results


def _show(results: Results, page: str, out: Path, executor: PrefectExecutor) -> str | None:
    """Fill the run's page. Returns the report's path on our server."""
    for warning in results.warnings:
        executor.log(warning, warning=True)
    path = show_report(results.plan.name, page, out)
    show_results(results, path)
    return path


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
