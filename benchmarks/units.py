"""A study's units of work without Prefect, for the benchmarks that time many origins."""

import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd

from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.models.registry import registered
from factorcast.tasks.forecast.unit import run_unit
from factorcast.tasks.plan.plan import Model, Plan
from factorcast.tasks.transform.information import Year, prepare


def prepared(plan: Plan, dataset: Dataset, years: Iterable[int]) -> list[Year]:
    months = [pd.period_range(f"{year}-01", periods=12, freq="M") for year in years]
    return [prepare.fn(dataset, plan.study, each, dict.fromkeys(each, ())) for each in months]


def plain_ml_dfm(plan: Plan, **settings: float) -> Model:
    """Four factors, and none of the options that statsmodels lacks."""
    forecaster = registered("ml-dfm").model_validate({"n_factors": 4, **settings})
    return Model("ml-dfm", forecaster, plan.screening)


def wall_seconds(models: Sequence[Model], years: Sequence[Year], workers: int) -> float:
    """The units run in the pipeline's order, after an origin that loads the kernels."""
    for model in models:
        run_unit(model, replace(years[0], occasions=years[0].occasions[:2]))
    start = time.perf_counter()
    with ThreadPoolExecutor(workers) as pool:
        futures = [pool.submit(run_unit, model, year) for year in years for model in models]
    elapsed = time.perf_counter() - start
    assert all((future.result().rows["status"] == "ok").all() for future in futures)
    return elapsed
