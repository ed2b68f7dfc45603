"""A backfill of ML-DFM: against the same loop over statsmodels, and on two workers against one."""

import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks.harness import Comparison
from factorcast.data_catalog.readers import read_sample
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.models.registry import registered
from factorcast.tasks.forecast.unit import run_unit
from factorcast.tasks.plan import Model, make_plan
from factorcast.tasks.prepare import Year, prepare

TOLERANCE = 1e-6  # statsmodels' default, for both
_TIMED_ORIGINS = 3


def run(data: Path) -> Iterator[Comparison]:
    plan = make_plan("us-gdp")
    dataset = Dataset(plan.catalog, [read_sample()])
    months = [pd.period_range(f"{year}-01", periods=12, freq="M") for year in range(2005, 2025)]
    years = [prepare.fn(dataset, plan.study, each, dict.fromkeys(each, ())) for each in months]
    forecaster = registered("ml-dfm").model_validate({"n_factors": 4, "tol": TOLERANCE})
    model = Model("ml-dfm", forecaster, plan.screening)
    run_unit(model, replace(years[0], occasions=years[0].occasions[:2]))

    one, two = (min(wall_seconds(model, years, workers) for _ in range(2)) for workers in (1, 2))
    job = "ML-DFM with 4 factors at 240 origins, 2005-2024"
    yield Comparison(f"{job}, on two workers", two, "one worker", one, target=1.6)

    cold, warm = statsmodels_seconds(model, years[len(years) // 2])
    note = (
        f"extrapolated from the middle year: one cold fit of {cold:.0f} s, and 239 warm ones at "
        f"{warm:.1f} s, the mean of {_TIMED_ORIGINS}"
    )
    yield Comparison(job, one, "statsmodels DynamicFactorMQ", cold + 239 * warm, 300, note)


def wall_seconds(model: Model, years: Sequence[Year], workers: int) -> float:
    start = time.perf_counter()
    with ThreadPoolExecutor(workers) as pool:
        units = list(pool.map(lambda year: run_unit(model, year), years))
    assert all((unit.rows["status"] == "ok").all() for unit in units)
    return time.perf_counter() - start


def statsmodels_seconds(model: Model, year: Year) -> tuple[float, float]:
    """A cold fit and forecast, and the mean of the warm ones that follow it."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    times, parameters = [], None
    for occasion in year.occasions[: 1 + _TIMED_ORIGINS]:
        info, start = model.sees(occasion.info, ["GDPC1"]), time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            rival = DynamicFactorMQ(
                info.monthly, endog_quarterly=info.quarterly, factor_multiplicities=4
            )
            fit = rival.fit(parameters, tolerance=TOLERANCE, disp=False)
            fit.get_forecast(9)
        parameters = fit.params
        times.append(time.perf_counter() - start)
    return times[0], sum(times[1:]) / _TIMED_ORIGINS
