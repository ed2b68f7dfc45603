"""What weekly origins cost beside monthly ones: AR and ML-DFM on the true weekly US vintages.

Each job runs from reading the files to the scores, on one thread and with nothing in the cache.
"""

import logging
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.harness import Comparison, empty_home, peak_megabytes, seconds
from benchmarks.units import inputs_of
from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages, by_frequency
from factorcast.data_catalog.periods.releases import DAY, month_end, month_of
from factorcast.data_catalog.readers import read_vintages
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.study import Study
from factorcast.flows.stages import evaluate
from factorcast.tasks.execution import Executor
from factorcast.tasks.plan.plan import plan_of

_GROWTH = "PAYEMS JTSJOL CPIAUCSL DGORDER HSN1F RSAFS HOUST INDPRO DSPIC96 BOPTEXP BOPTIMP TTLCONS"
_GROWTH += " IR IQ PCEPI PERMIT BUSINV PCEC96 AMDMVS AMDMUO AMDMTI W875RX1"
CATALOG = Catalog.model_validate(
    {
        "series": {name: {"code": 5} for name in _GROWTH.split()}
        | {name: {"code": 2} for name in ("UNRATE", "TCU")}
        | {name: {"lag": 0} for name in ("GACDISA066MSFRBNY", "GACDFSA066MSFRBPHI")}
        | {"GDPC1": {"frequency": "q", "code": 5, "lag": 2}}
    }
)
STUDY = Study.model_validate(
    {
        "catalog": "",
        "horizons": range(-1, 6),
        "targets": {"GDPC1": {"scale": "compounded"}},
        "evaluation": {"start": "2016-11", "benchmark": "ar", "truth": "first"},
        "models": {"ar": {}, "ml-dfm": {"n_factors": 2}},
    }
)
FIRST, LAST, A_TENTH = date(2016, 11, 4), date(2021, 10, 22), date(2017, 4, 28)


def run(data: Path) -> Iterator[Comparison]:
    logging.disable(logging.INFO)  # Great Expectations reports each temporary folder
    (vintages,) = read_vintages(data / "us_weekly" / "vintages.tar.xz")
    backfill(vintages, "month", date(2016, 12, 31))()  # loads the kernels

    def timed(job: Callable[[], int]) -> tuple[float, int]:
        counts: list[int] = []
        return seconds(lambda: counts.append(job()), repeats=2, warm_up=False), counts[0]

    (monthly, months), (weekly, weeks) = (
        timed(backfill(vintages, each)) for each in ("month", "week")
    )
    note = f"{weekly:.1f} s for {weeks} weeks and {monthly:.1f} s for {months} months"
    yield Comparison("A weekly origin", weekly / weeks, "a monthly one", monthly / months, 1, note)

    # With one vintage a month, all the Fridays between them bring nothing.
    last_days = {month_of(day): day for day in vintages.panels if day <= LAST}
    panels = {month_end(month): vintages.panels[day] for month, day in last_days.items()}
    sparse = Vintages("month-ends", panels)
    (few, _), (many, days) = (timed(backfill(sparse, each)) for each in ("month", "week"))
    note = f"{days} Fridays add {many - few:.1f} s to the {few:.1f} s of the month-ends behind them"
    quiet = (many - few) / days
    yield Comparison("An origin with nothing new", quiet, "one with news", weekly / weeks, 5, note)

    note = "the figures are megabytes at the peak of Python's and numpy's memory, not seconds"
    small, large = (peak_megabytes(backfill(vintages, "week", last)) for last in (A_TENTH, LAST))
    yield Comparison(f"Memory at {weeks} weeks", large, "at 26 weeks", small, note=note)
    # A run holds up to three years at a time, so it takes a longer span to show what stays flat.
    small, large = (peak_megabytes(made_up(count)) for count in (260, 2600))
    yield Comparison("Memory at 2,600 weeks of made-up data", large, "at 260", small, 2 / 3, note)


def made_up(weeks: int) -> Callable[[], int]:
    """The job on the catalog's series with a release every week, in a window of thirty years."""
    rng, months = np.random.default_rng(0), pd.period_range("1940-01", "2021-12", freq="M")
    cycle = lfilter([1], [1, -0.7], rng.normal(size=len(months)))
    values = cycle[:, None] + rng.normal(size=(len(months), len(CATALOG.series)))
    monthly = pd.DataFrame(values, months, list(CATALOG.series))
    gdp = monthly.pop("GDPC1").groupby(months.asfreq("Q")).mean()
    entries = {name: {"lag": 0, "lag_days": 1 + place} for place, name in enumerate(monthly)}
    catalog = Catalog.model_validate({"series": entries | {"GDPC1": {"frequency": "q"}}})
    changes = {"targets": {"GDPC1": {}}, "window": {"months": 360}}
    changes["models"] = {"ar": {}, "ml-dfm": {"starts": 1}}
    study = Study.model_validate(STUDY.model_dump() | changes)
    vintages = Vintages("made up", {UNDATED: Panel(by_frequency([monthly, gdp]))})
    return _job(study, catalog, vintages, "week", (LAST - 7 * (weeks - 1) * DAY, LAST))


def backfill(vintages: Vintages, every: str, last: date = LAST) -> Callable[[], int]:
    return _job(STUDY, CATALOG, vintages, every, (FIRST, last))


def _job(
    study: Study, catalog: Catalog, vintages: Vintages, every: str, span: tuple[date, date]
) -> Callable[[], int]:
    """It returns its number of origins."""

    def job() -> int:
        plan = plan_of(study, catalog, Path("weekly.toml"), (), every)
        with empty_home():
            results = evaluate(inputs_of(plan, Dataset(catalog, [vintages])), span, Executor(1))
        assert (results.forecasts["status"] == "ok").all()
        return len(results.origins)

    return job
