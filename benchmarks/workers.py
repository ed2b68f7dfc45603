"""Two worker threads against one, in wall time. It needs two idle cores."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from benchmarks.harness import Comparison
from benchmarks.units import plain_ml_dfm, prepared, wall_seconds
from factorcast.data_catalog.readers import read_sample
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.tasks.execution import Executor
from factorcast.tasks.load.inputs import load
from factorcast.tasks.plan.plan import Model, make_plan
from factorcast.tasks.transform.rounds import Year

_ROUNDS = 3


def run(data: Path) -> Iterator[Comparison]:
    plan = make_plan("us-gdp")
    years = prepared(plan, Dataset(plan.catalog, [read_sample()]), range(2005, 2025))
    # Nearly all of this is in kernels, so it shows about what the machine allows.
    long_fits = plain_ml_dfm(plan, max_iter=100, tol=0)
    yield _compare("ML-DFM with 100 iterations a fit", [long_fits], years[8:10])
    yield _compare("ML-DFM with 4 factors", [plain_ml_dfm(plan)], years)
    yield _compare("The ml-dfm of us-gdp", [m for m in plan.models if m.id == "ml-dfm"], years)
    yield _compare("All models of us-gdp", plan.models, years[::2])

    plan = make_plan("us-outliers")
    dataset = load(plan, Executor(), data=[data / "fred_md" / "2015-01.csv"]).dataset
    yield _compare(
        "All models of us-outliers", plan.models, prepared(plan, dataset, range(1990, 2010, 3))
    )


def _compare(job: str, models: Sequence[Model], years: Sequence[Year]) -> Comparison:
    """The two take turns, since a machine's speed drifts."""
    rounds = [[wall_seconds(models, years, workers) for workers in (1, 2)] for _ in range(_ROUNDS)]
    one, two = map(median, zip(*rounds, strict=True))
    note = "medians of rounds with ratios " + ", ".join(f"{a / b:.2f}" for a, b in rounds)
    return Comparison(f"{job}, {12 * len(years)} origins", two, "one worker", one, 1.6, note)
