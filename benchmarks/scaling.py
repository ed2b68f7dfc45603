"""Time and memory at ten times the series, the periods and the origins.

ML-DFM is linear in each. A fit has a fixed number of iterations here, since how many it needs is a
property of the data. The rival is the small job times ten, so a ratio near or above 1 is linear.
"""

import logging
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.harness import Comparison, empty_home, peak_megabytes, seconds
from benchmarks.units import inputs_of
from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages, by_frequency
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.study import Study
from factorcast.flows.stages import evaluate
from factorcast.tasks.execution import Executor
from factorcast.tasks.plan.plan import plan_of
from factorcast.tasks.plan.span import span_of

SMALL = {"series": 120, "periods": 360, "origins": 12}
_SLACK = 0.8  # for sorting, and for arrays that outgrow the processor's cache


def run(data: Path) -> Iterator[Comparison]:
    logging.disable(logging.INFO)  # Great Expectations reports each temporary folder
    small = backfill(**SMALL)
    base_seconds, base_peak = seconds(small, repeats=3), peak_megabytes(small)
    for name, size in SMALL.items():
        large = backfill(**SMALL | {name: 10 * size})
        peak = peak_megabytes(large)
        note = (
            f"arrays peak at {peak:.0f} MB against {base_peak:.0f} MB, {peak / base_peak:.1f} times"
        )
        ours = seconds(large, repeats=2, warm_up=False)
        job = f"All stages up to the scores, for ML-DFM with {10 * size} {name}"
        yield Comparison(job, ours, f"ten times {size} {name}", 10 * base_seconds, _SLACK, note)


def backfill(series: int, periods: int, origins: int) -> Callable[[], object]:
    """The job for a made-up panel with four factors, in a rolling window of `periods` months."""
    rng = np.random.default_rng(0)
    months = pd.period_range(end="2024-12", periods=periods + origins, freq="M")
    factors = lfilter([1], [1, -0.7], rng.normal(size=(len(months), 4)), axis=0)
    values = factors @ rng.normal(size=(4, series)) + 2 * rng.normal(size=(len(months), series))
    frame = pd.DataFrame(values, months).add_prefix("x")
    gdp = frame.pop("x0").groupby(months.asfreq("Q")).mean().rename("gdp")
    entries = {name: {"lag": 1 + place % 2} for place, name in enumerate(frame)}
    catalog = Catalog.model_validate({"series": entries | {"gdp": {"frequency": "q", "lag": 2}}})
    dataset = Dataset(catalog, [Vintages("made up", {UNDATED: Panel(by_frequency([frame, gdp]))})])
    study = Study.model_validate(
        {
            "catalog": "",
            "horizons": range(-1, 9),
            "targets": {"gdp": {"code": 1}},
            "window": {"months": periods},
            "evaluation": {"start": "2000-01", "benchmark": "ml-dfm"},
            "models": {"ml-dfm": {"n_factors": 4, "max_iter": 10, "tol": 1e-300}},
        }
    )
    plan = plan_of(study, catalog, Path("scaling.toml"), (), None)
    inputs, span = inputs_of(plan, dataset), span_of(months[-origins], months[-1])

    def job() -> object:
        with empty_home():
            results = evaluate(inputs, span, Executor(1))
        assert (results.forecasts["status"] == "ok").all()
        return results

    return job
