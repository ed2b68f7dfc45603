"""The two flows of a study, over one pipeline.

fetch -> GATE -> transform -> GATE -> per origin: cut, screen, fit, forecast -> GATE -> score -> publish
"""

from datetime import date
from pathlib import Path
from typing import Annotated

import pandas as pd
from prefect import flow
from prefect.runtime import flow_run
from pydantic import Field, PositiveInt

from factorcast.data_catalog.home import home
from factorcast.tasks.combine import combine
from factorcast.tasks.forecast.fan_out import fan_out
from factorcast.tasks.forecast.runners import task_runner
from factorcast.tasks.forecast.table import tabulate
from factorcast.tasks.gates.fetched import gate_fetched
from factorcast.tasks.gates.forecasts import gate_forecasts
from factorcast.tasks.gates.rulings import rule_on_data, rule_on_forecasts
from factorcast.tasks.gates.transformed import gate_transformed
from factorcast.tasks.load import Loaded, load
from factorcast.tasks.origins import Span, choose_origins
from factorcast.tasks.plan import make_plan
from factorcast.tasks.publish.outputs import publish
from factorcast.tasks.results import Results
from factorcast.tasks.score import score

Month = Annotated[str, Field(pattern=r"^\d{4}-(0[1-9]|1[0-2])$")]


def _run_name() -> str:
    given = flow_run.parameters
    span = f" {given['start']} to {given['end']}" if "start" in given else ""
    return f"{Path(given['study']).stem}{span}"


@flow(name="factorcast-run", flow_run_name=_run_name)
def run(
    study: str = "us-gdp",
    sample: bool = False,
    data: list[Path] | None = None,
    as_of: date | None = None,
    models: list[str] | None = None,
    out: Path | None = None,
    workers: PositiveInt | None = None,
    dask: str | None = None,
) -> Results:
    plan = make_plan(study, models or ())
    loaded = load(plan, sample, data or (), as_of)
    results = evaluate(loaded, None, workers, dask)
    publish(results, "", out or home() / "out" / plan.name, "run")
    return results


@flow(name="factorcast-backfill", flow_run_name=_run_name)
def backfill(
    study: str,
    start: Month,
    end: Month,
    sample: bool = False,
    data: list[Path] | None = None,
    models: list[str] | None = None,
    out: Path | None = None,
    workers: PositiveInt | None = None,
    dask: str | None = None,
) -> Results:
    plan = make_plan(study, models or ())
    loaded = load(plan, sample, data or (), None)
    results = evaluate(loaded, (pd.Period(start, "M"), pd.Period(end, "M")), workers, dask)
    publish(results, "", out or home() / "out" / f"{plan.name}-backfill", "backfill")
    return results


def evaluate(loaded: Loaded, span: Span | None, workers: int | None, dask: str | None) -> Results:
    plan, study, dataset = loaded.plan, loaded.plan.study, loaded.dataset
    runner, width = task_runner(workers, dask)
    origins = choose_origins(plan, dataset.latest_origin, span)

    fetched = gate_fetched(dataset, study, origins.computed, origins.wanted[-1])
    transformed = gate_transformed(dataset, study, origins.computed, origins.wanted[-1], fetched)
    rule_on_data([fetched, transformed], study, origins.wanted)

    aside = {
        origin: fetched.failing(origin) | transformed.failing(origin) for origin in origins.computed
    }
    work = fan_out(plan, dataset, origins.computed, aside, runner, width)
    table, verdict = gate_forecasts(tabulate(plan, dataset, work))
    verdicts = [verdict]
    if plan.combinations.each:
        combined, verdict = gate_forecasts(combine(table, plan.combinations, study))
        table = pd.concat([table, combined], ignore_index=True)
        verdicts.append(verdict)
    rule_on_forecasts(origins.select(table))

    scores = score(origins.select(table), study)
    return Results(loaded, origins, [fetched, transformed], verdicts, work, table, scores)
