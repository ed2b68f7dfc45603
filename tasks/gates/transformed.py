"""The gate after transforming: what each origin's stationary series look like."""

from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.realtime.dataset import Dataset, Snapshot
from factorcast.data_catalog.study import Gates, Study
from factorcast.models.forecasters.information import only
from factorcast.models.preparation.screening import outliers
from factorcast.tasks.gates.suite import Check, Figures, Finding, GateResult, examine
from factorcast.tasks.transform.information import observe, transformed

GATE = "transformed"
_FENCE = 10  # interquartile ranges, as McCracken and Ng screen FRED-MD
_COMMON_SHOCK = 0.1  # the share of series that makes a period's outliers an event


def checks(gates: Gates) -> list[Check]:
    return [
        Check(
            "observations",
            "only {value:.0f} values are left after its transformation",
            "Check its code and its gaps.",
            least=3,
        ),
        Check(
            "constant",
            "it is constant after its transformation",
            "Check its values and its code.",
            most=0,
        ),
        Check(
            "outliers",
            "{value:.0%} of its values are outliers",
            "Check its values and its code, or raise gates.max_outlier_share.",
            most=gates.max_outlier_share,
        ),
    ]


@task(name="gate", task_run_name="gate: transformed data", cache_policy=NO_CACHE)
def gate_transformed(
    summary: pd.DataFrame, dataset: Dataset, study: Study, last: pd.Period, fetched: GateResult
) -> GateResult:
    """Check the `figures` of the series that passed the first gate. Notes are about the `last`."""
    row = ["origin", "subject"]
    failed = pd.MultiIndex.from_frame(summary[row]).isin(
        pd.MultiIndex.from_frame(fetched.failures[row])
    )
    notes = tuple(_events(observe(dataset, study, last), study, fetched.failing(last)))
    return replace(examine(GATE, summary[~failed], checks(study.gates)), notes=notes)


def figures(study: Study, snapshot: Snapshot) -> Iterator[Figures]:
    """Of each frame of an origin's series, after their transformation."""
    for frame in transformed(snapshot.panel.frames, snapshot, study).values():
        values = frame.to_numpy()
        count = (~np.isnan(values)).sum(axis=0)
        high, low = np.fmax.reduce(values), np.fmin.reduce(values)
        columns = {
            "observations": count,
            "constant": high - low <= 1e-9 * np.fmax(np.abs(high), np.abs(low)),
            "outliers": outliers(values, _FENCE).sum(axis=0) / np.maximum(count, 1),
        }
        yield Figures(snapshot.origin, frame.columns.tolist(), columns)


def _events(snapshot: Snapshot, study: Study, failing: Set[str]) -> Iterator[Finding]:
    """Periods that are extreme in many series, which pass."""
    origin = str(snapshot.origin)
    passed = only(snapshot.panel.frames, snapshot.entries.keys() - failing)
    for frame in transformed(passed, snapshot, study).values():
        found = outliers(frame.to_numpy(), _FENCE)
        for row in np.flatnonzero(found.sum(axis=1) > _COMMON_SHOCK * frame.shape[1]).tolist():
            names = ", ".join(frame.columns[found[row]])
            message = f"{frame.index[row]} is extreme, and is left to screening"
            yield Finding(GATE, "outliers", names, "noted", message, origin, origin)
