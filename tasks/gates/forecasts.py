"""The gate after forecasting: finite forecasts, ordered intervals, one row for each question."""

import numpy as np
import pandas as pd

from factorcast.models.evaluation.record import BOUNDS
from factorcast.tasks.columns import KEY
from factorcast.tasks.gates.suite import Check, GateResult, examine

_REMEDY = "Check the model's settings."
CHECKS = (
    Check("finite", "the forecast or its interval is not finite", _REMEDY, most=0),
    Check("ordered", "the intervals are not in order around the forecast", _REMEDY, most=0),
    Check("unique", "the forecast is given twice", "Give each variant its own name.", most=0),
)
_ASCENDING = ["lower_90", "lower_68", "forecast", "upper_68", "upper_90"]


def gate_forecasts(forecasts: pd.DataFrame) -> tuple[pd.DataFrame, GateResult]:
    """The table with each row that fails marked so in `status`, and the result."""
    table = forecasts.reset_index(drop=True)
    values, ok = table[_ASCENDING].to_numpy(dtype=float), table["status"] == "ok"
    summary = pd.DataFrame(
        {
            "finite": (~np.isfinite(values)).sum(axis=1),
            "ordered": (values[:, 1:] < values[:, :-1]).sum(axis=1),
            "unique": table.duplicated(KEY).astype(int),
        }
    ).where(ok)
    result = examine(
        "forecasts",
        summary.assign(as_of=table["as_of"], subject=table["model"]),
        CHECKS,
        "marked as failed",
    )
    table.loc[result.failures.index, "status"] = "failed: " + result.failures["message"]
    table.loc[result.failures.index, ["forecast", *BOUNDS]] = np.nan
    return table, result
