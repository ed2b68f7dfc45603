"""Outlier screening: values further than k interquartile ranges from their series' median."""

from collections.abc import Collection
from statistics import median
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, PositiveFloat

from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.models.numerics.columns import column_quantiles
from factorcast.models.preparation.scaling import Scale


class Screening(BaseModel):
    """What is done to an outlier, and how the panel is standardised afterwards.

    none: nothing. missing: set to NaN. median: replaced by the median of the five preceding
    values. clip: moved to the fence. reject: its series is dropped.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    rule: Literal["none", "missing", "median", "clip", "reject"] = "missing"
    k: PositiveFloat = 10
    scale: Scale = "sd"

    def apply(self, frame: pd.DataFrame, keep: Collection[str] = ()) -> pd.DataFrame:
        """The screened frame. The series in `keep` are never rejected."""
        if self.rule == "none" or frame.empty:
            return frame
        values = frame.to_numpy(dtype=float)
        found = outliers(values, self.k)
        if self.rule == "reject":
            return frame.loc[:, ~found.any(axis=0) | frame.columns.isin(keep)]
        if self.rule == "missing":
            screened = values.copy(order="K")
            screened[found] = np.nan
        elif self.rule == "clip":
            screened = np.clip(values, *_fences(values, self.k))
        else:
            screened = _preceding_medians(values, found)
        return pd.DataFrame(screened, index=frame.index, columns=frame.columns, copy=False)


def outliers(values: Floats, k: float) -> Mask:
    """Where a value lies more than `k` interquartile ranges from its column's median."""
    low, high = _fences(values, k)
    return (values < low) | (values > high)


def _fences(values: Floats, k: float) -> tuple[Floats, Floats]:
    lower, middle, upper = column_quantiles(values, 0.25, 0.5, 0.75)
    # A series that mostly stands still has no interquartile range; its moves are not outliers.
    rounding = 1e-9 * np.fmax.reduce(np.abs(values), axis=0, initial=0)
    reach = np.where(upper - lower > rounding, k * (upper - lower), np.inf)
    return middle - reach, middle + reach


def _preceding_medians(values: Floats, found: Mask) -> Floats:
    """An early outlier takes the predecessors that it has, or else its series' median."""
    screened = values.copy(order="K")
    for row, column in np.argwhere(found).tolist():  # in time order, so runs of outliers stay out
        series = screened[:, column]
        preceding = series[:row][~np.isnan(series[:row])][-5:]
        series[row] = median(preceding.tolist()) if len(preceding) else np.nanmedian(series)
    return screened
