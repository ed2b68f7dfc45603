"""A backfill of ML-DFM against the same loop over statsmodels, both with warm starts."""

import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Comparison, in_own_process
from benchmarks.units import plain_ml_dfm, prepared, wall_seconds
from factorcast.data_catalog.readers import read_sample
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.models.forecasters import InformationSet
from factorcast.tasks.plan.plan import make_plan

_TIMED_ORIGINS = 3


def run(data: Path) -> Iterator[Comparison]:
    plan = make_plan("us-gdp")
    years = prepared(plan, Dataset(plan.catalog, [read_sample()]), range(2005, 2025))
    model, middle = plain_ml_dfm(plan), years[len(years) // 2]
    ours = wall_seconds([model], years, workers=1)

    infos = [model.sees(each.info) for each in middle.rounds[: 1 + _TIMED_ORIGINS]]
    ((cold, _), *warm), peak = in_own_process(statsmodels_loop, infos)
    mean = sum(seconds for seconds, _ in warm) / len(warm)
    note = (
        f"extrapolated from {middle.number}: one cold fit of {cold:.0f} s, and 239 warm ones at "
        f"{mean:.1f} s, the mean of {len(warm)} with {[n_iter for _, n_iter in warm]} iterations; "
        f"its peak memory {peak}"
    )
    job = "ML-DFM with 4 factors at 240 origins, 2005-2024, each at its default tolerance"
    yield Comparison(job, ours, "statsmodels DynamicFactorMQ", cold + 239 * mean, 300, note)


def statsmodels_loop(infos: list[InformationSet]) -> list[tuple[float, int]]:
    """The seconds and iterations of each origin's fit and forecast."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    costs, parameters = [], None
    for info in infos:
        start = time.perf_counter()
        rival = DynamicFactorMQ(
            info.monthly, endog_quarterly=info.quarterly, factor_multiplicities=4
        )
        fit = rival.fit(parameters, disp=False)
        fit.get_forecast(9)
        parameters = fit.params
        costs.append((time.perf_counter() - start, fit.mle_retvals.iter))
    return costs
