"""Two workers against one, in wall time. It needs two idle cores."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.harness import Comparison, empty_home
from benchmarks.units import plain_ml_dfm, prepared, wall_seconds
from factorcast.data_catalog.readers import read_sample, read_vintages
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.tasks.plan.plan import Model, make_plan
from factorcast.tasks.transform.rounds import Year


def run(data: Path) -> Iterator[Comparison]:
    logging.disable(logging.INFO)  # Great Expectations reports each temporary folder
    sample, weekly = [read_sample()], read_vintages(data / "us_weekly" / "vintages.tar.xz")
    for study, publications, years in (
        ("us-gdp", sample, range(2005, 2025)),
        ("us-tracker", weekly, range(2017, 2022)),
        ("us-monthly", sample, range(2010, 2016)),
    ):
        plan = make_plan(study)
        with empty_home():
            rounds = prepared(plan, Dataset(plan.catalog, publications), years)
        yield _compare(f"All models of {study}", plan.models, rounds)
        if study == "us-gdp":
            # Nearly all of this is in kernels, so it shows about what the machine allows.
            long_fits = plain_ml_dfm(plan, max_iter=100, tol=0)
            yield _compare("ML-DFM with 100 iterations a fit", [long_fits], rounds[8:12])


def _compare(job: str, models: Sequence[Model], years: Sequence[Year]) -> Comparison:
    one, two = (wall_seconds(models, years, workers) for workers in (1, 2))
    origins = sum(len(year.rounds) for year in years)
    return Comparison(f"{job}, {origins} origins", two, "one worker", one, 1.7)
