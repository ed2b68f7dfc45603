"""The gate after transforming: what each origin's stationary series look like."""

from dataclasses import replace

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.study import Gates, Study
from factorcast.models.forecasters.information import only
from factorcast.models.screening import outliers
from factorcast.tasks.gates.suite import Check, Finding, Verdict, examine
from factorcast.tasks.origins import Origins
from factorcast.tasks.prepare import observe, transformed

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
    dataset: Dataset,
    study: Study,
    origins: Origins,
    fetched: Verdict,
) -> Verdict:
    """Check the series that passed the first gate. The notes are about the last origin."""
    suite = checks(study.gates)
    parts, notes = [], []
    for origin in origins.computed:
        snapshot = observe(dataset, study, origin)
        passed = only(snapshot.panel.frames, snapshot.entries.keys() - fetched.failing(origin))
        for frame in transformed(passed, snapshot, study).values():
            values = frame.to_numpy()
            count, found = (~np.isnan(values)).sum(axis=0), outliers(values, _FENCE)
            high, low = np.fmax.reduce(values), np.fmin.reduce(values)
            summary = {
                "origin": str(origin),
                "subject": frame.columns,
                "observations": count,
                "constant": high - low <= 1e-9 * np.fmax(np.abs(high), np.abs(low)),
                "outliers": found.sum(axis=0) / np.maximum(count, 1),
            }
            parts.append(pd.DataFrame(summary))
            if origin == origins.last:
                events = found.sum(axis=1) > _COMMON_SHOCK * frame.shape[1]
                notes += [
                    _event(origin, period, frame.columns[row])
                    for period, row in zip(frame.index[events], found[events], strict=True)
                ]
    columns = ["origin", "subject", *(check.name for check in suite)]
    table = pd.concat(parts) if parts else pd.DataFrame(columns=columns)
    return replace(examine(GATE, table, suite), notes=tuple(notes))


def _event(origin: pd.Period, period: pd.Period, names: pd.Index) -> Finding:
    message = f"{period} is extreme, and is left to screening"
    return Finding(GATE, "outliers", ", ".join(names), "noted", message, str(origin), str(origin))
