"""The long frame of forecasts, rearranged as one origin-by-model record a target and horizon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.numerics.arrays import Floats, Ints, Mask

LEVELS = (68, 90)
BOUNDS = ("lower_68", "upper_68", "lower_90", "upper_90")


@dataclass(frozen=True)
class Record:
    """The forecasts of one target at one distance. Rows are origins in time order.

    `period_end` counts months from 1970-01. `day` and `released` count days from its first, and
    `released` is infinite while the outcome is unpublished.
    `forecast` (origin, model) and `bounds` (origin, model, BOUNDS) are NaN where a model failed
    or has no row. `rows` holds the position of each forecast in the frame, or -1.
    """

    models: tuple[str, ...]
    day: Ints
    period_end: Ints
    released: Floats
    first_release: Floats
    actual: Floats
    forecast: Floats
    bounds: Floats
    rows: Ints

    @property
    def month(self) -> Ints:
        return self.day.astype("M8[D]").astype("M8[M]").astype(np.int64)

    @property
    def answered(self) -> Mask:
        return ~np.isnan(self.forecast)

    @property
    def failed(self) -> Mask:
        return (self.rows >= 0) & ~self.answered

    @property
    def overlap(self) -> int:
        """How many later forecasts are typically made before a forecast's outcome is known.

        The errors of an optimal forecast are a moving average of this order.
        """
        soonest = (self.period_end + 2).astype("M8[M]").astype("M8[D]").astype(np.int64) - 1
        wait = np.where(np.isfinite(self.released), self.released, soonest)
        later = np.searchsorted(self.day, wait) - np.arange(len(wait)) - 1
        # The last origins have few successors, so they count only in a record that has no others.
        whole = later[wait <= self.day[-1]]
        return max(int(np.ceil(np.median(whole)) if len(whole) else later.max()), 0)

    def of(self, models: Sequence[str]) -> Self:
        """The record of those of `models` that it holds."""
        position = {model: column for column, model in enumerate(self.models)}
        columns = [position[model] for model in models if model in position]
        return replace(
            self,
            models=tuple(self.models[column] for column in columns),
            forecast=self.forecast[:, columns],
            bounds=self.bounds[:, columns],
            rows=self.rows[:, columns],
        )

    def plus(self, model: str, forecast: Floats, bounds: Floats, rows: Ints) -> Self:
        """The record with one more model."""
        return replace(
            self,
            models=(*self.models, model),
            forecast=np.column_stack([self.forecast, forecast]),
            bounds=np.concatenate([self.bounds, bounds[:, None]], axis=1),
            rows=np.column_stack([self.rows, rows]),
        )

    def replacing(self, model: str, forecast: Floats, bounds: Floats) -> Self:
        """The record with other forecasts for one of its models."""
        changed = replace(self, forecast=self.forecast.copy(), bounds=self.bounds.copy())
        column = self.models.index(model)
        changed.forecast[:, column], changed.bounds[:, column] = forecast, bounds
        return changed


def records(forecasts: pd.DataFrame, by: str = "horizon") -> dict[tuple[str, int], Record]:
    """A record for each target and value of `by`. Models keep the order of their first rows."""
    model, names = pd.factorize(forecasts["model"])
    day = days(forecasts["as_of"]).astype(np.int64)
    period_end = last_months(forecasts["period"])
    released = days(forecasts["released_on"])
    question = day * 2**16 + period_end  # in the order of days, and within a day of periods
    first_release, actual = (_floats(forecasts[name]) for name in ("first_release", "actual"))
    values = _floats(forecasts[["forecast", *BOUNDS]])
    usable = (forecasts["status"] == "ok").to_numpy() & np.isfinite(values[:, 0])

    found = {}
    groups = forecasts.groupby(["target", by], observed=True).indices
    for members in groups.values():
        at = np.asarray(members)
        origins, first, row = np.unique(question[at], return_index=True, return_inverse=True)
        models, column = np.unique(model[at], return_inverse=True)
        rows = np.full((len(origins), len(models)), -1)
        rows[row, column] = at
        table = np.where(((rows >= 0) & usable[rows])[..., None], values[rows], np.nan)
        key = str(forecasts["target"].iloc[at[0]]), int(forecasts[by].iloc[at[0]])
        found[key] = Record(
            models=tuple(names[models]),
            day=day[at[first]],
            period_end=period_end[at[first]],
            released=released[at[first]],
            first_release=first_release[at[first]],
            actual=actual[at[first]],
            forecast=table[..., 0],
            bounds=table[..., 1:],
            rows=rows,
        )
    return found


def last_month(period: str) -> int:
    """The last month of `2020-03` or `2020Q1`, counted from 1970-01."""
    return pd.Period(period).asfreq("M", how="E").ordinal


def last_months(periods: pd.Series) -> Ints:
    codes, distinct = pd.factorize(periods)
    return np.array([last_month(str(period)) for period in distinct], dtype=np.int64)[codes]


def days(dates: pd.Series) -> Floats:
    """Dates like `2020-03-31` counted from 1970-01-01, and infinity for a missing one."""
    codes, distinct = pd.factorize(dates)
    return np.append(np.array(list(distinct), dtype="M8[D]").astype(float), np.inf)[codes]


def _floats(columns: pd.Series | pd.DataFrame) -> Floats:
    return columns.to_numpy(dtype=float, na_value=np.nan)
