"""A study's units of work without Prefect, for the benchmarks that time many origins."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.flows.stages import prepare
from factorcast.models.registry import registered
from factorcast.tasks.execution import Executor
from factorcast.tasks.forecast.unit import Job, run_unit
from factorcast.tasks.know.calendar import make_calendar
from factorcast.tasks.know.origins import origins_by_year
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.plan.combinations import Combinations
from factorcast.tasks.plan.plan import Model, Plan
from factorcast.tasks.plan.span import span_of
from factorcast.tasks.transform.rounds import Year


def inputs_of(plan: Plan, dataset: Dataset) -> Inputs:
    return Inputs(
        replace(plan, combinations=Combinations(())), dataset, pd.DataFrame(), "files", ()
    )


def prepared(plan: Plan, dataset: Dataset, years: Iterable[int]) -> list[Year]:
    inputs, found = inputs_of(plan, dataset), []
    for year in years:
        calendar = make_calendar(inputs.plan, dataset, span_of(f"{year}-01", f"{year}-12"))
        *_, origins = origins_by_year(calendar, plan.study, lambda day: None)
        found.append(prepare(origins, inputs, Executor())[1])
    return found


def plain_ml_dfm(plan: Plan, **settings: float) -> Model:
    """Four factors, and none of the options that statsmodels lacks."""
    forecaster = registered("ml-dfm").model_validate({"n_factors": 4, **settings})
    return Model("ml-dfm", forecaster, plan.screening)


def wall_seconds(models: Sequence[Model], years: Sequence[Year], workers: int) -> float:
    """The units run in the pipeline's order, after an origin that loads the kernels.

    The start of any worker processes is timed too.
    """
    for model in models:
        run_unit(model, replace(years[0], rounds=years[0].rounds[:2]))
    start = time.perf_counter()
    with Executor(workers).pool() as submit:
        futures = [submit(model.id, Job(model, year)) for year in years for model in models]
        units = [future.result() for future in futures]
    elapsed = time.perf_counter() - start
    assert all((unit.rows["status"] == "ok").all() for unit in units)
    return elapsed
