"""The news in a vintage that adds a month and revises all of history, against statsmodels.

statsmodels needs over 10 GB of memory for this.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.dfm_rivals import Job, fred_md
from benchmarks.harness import Comparison, in_own_process, seconds
from factorcast.models.methods.dfm.ml import MLDFM

_QUARTER = pd.Period("2019Q4")


def ours(old: Job, new: Job) -> float:
    fit = MLDFM(old.n_factors).fit(old.monthly, old.quarterly)

    def news() -> None:  # both vintages are smoothed anew, which statsmodels is spared
        before, after = (fit.apply(job.monthly, job.quarterly) for job in (old, new))
        before.news(after, "GDPC1", _QUARTER)

    return seconds(news)


def theirs(old: Job, new: Job) -> float:
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    model = DynamicFactorMQ(
        old.monthly, endog_quarterly=old.quarterly, factor_multiplicities=old.n_factors
    )
    before = model.smooth(model.start_params, cov_type="none")
    after = before.apply(new.monthly, endog_quarterly=new.quarterly)
    start = time.process_time()
    after.news(
        before,
        impact_date=_QUARTER.asfreq("M"),
        impacted_variable="GDPC1",
        comparison_type="previous",
        revisions_details_start=False,  # its fastest: one figure for all revisions
    )
    return time.process_time() - start


def run(data: Path) -> Iterator[Comparison]:
    monthly, quarterly = fred_md(data, end="2019-11")
    quarterly = quarterly[quarterly.index < _QUARTER]
    revision = np.random.default_rng(0).normal(size=monthly.shape) * monthly.std().to_numpy() / 20
    old, new = Job((monthly + revision).iloc[:-1], quarterly, 4), Job(monthly, quarterly, 4)
    our_seconds, our_peak = in_own_process(ours, old, new)
    their_seconds, their_peak = in_own_process(theirs, old, new)
    yield Comparison(
        f"News with every monthly value revised, {new}",
        our_seconds,
        "statsmodels DynamicFactorMQ",
        their_seconds,
        target=20,
        note=f"peak memory {our_peak} against {their_peak}; only ours splits revisions by series",
    )
