"""The frames that the two gates on data validate, from one pass over the origins."""

from collections.abc import Sequence

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.study import Study
from factorcast.tasks.gates import fetched, transformed
from factorcast.tasks.gates.suite import Figures, stacked
from factorcast.tasks.transform.information import observe


@task(name="gate", task_run_name="gate: summaries of the data", cache_policy=NO_CACHE)
def summarise(
    dataset: Dataset, study: Study, origins: Sequence[pd.Period]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each origin and series: of its levels, and of its transformed values."""
    levels: list[Figures] = []
    stationary: list[Figures] = []
    for origin in origins:
        snapshot = observe(dataset, study, origin)
        levels += fetched.figures(dataset, study, snapshot)
        stationary += transformed.figures(study, snapshot)
    return (
        stacked(levels, (check.name for check in fetched.checks(study.gates))),
        stacked(stationary, (check.name for check in transformed.checks(study.gates))),
    )
