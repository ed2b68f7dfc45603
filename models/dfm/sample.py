"""Monthly and quarterly frames as one standardised panel on a monthly calendar."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.arrays import Floats
from factorcast.models.dfm.pandemic import Pandemic, affected
from factorcast.models.errors import ModelError
from factorcast.models.frames import drop_uninformative, labels, on_calendar, ordinals
from factorcast.models.scaling import Scale, Scaling
from factorcast.models.statespace.observations import (
    MARIANO_MURASAWA,
    MONTHLY,
    THREE_MONTH_MEAN,
    aggregate,
)

Data = pd.DataFrame | pd.Series


@dataclass(frozen=True)
class MixedPanel:
    """The data as given: monthly series first, then quarterly ones in their quarters' last month.

    last_month: the last row of the monthly data. A quarterly value may come later.
    """

    frame: pd.DataFrame
    n_monthly: int
    last_month: pd.Period

    @classmethod
    def of(cls, monthly: Data, quarterly: Data | None = None) -> Self:
        has_quarterly = quarterly is not None and not quarterly.empty
        if monthly.empty and has_quarterly:
            raise ModelError(
                "A dynamic factor model needs at least one monthly series, and all of these are "
                "quarterly. Add monthly series, or choose a method that works on quarters."
            )
        frame = on_calendar(monthly, "M")
        n_monthly, last_month = frame.shape[1], frame.index[-1]
        if quarterly is not None and has_quarterly:
            quarters = on_calendar(quarterly, "Q")
            names = labels(frame.columns.tolist() + quarters.columns.tolist())
            if names.has_duplicates:
                twice = names[names.duplicated()][0]
                raise ModelError(f"'{twice}' is both monthly and quarterly. Rename or drop one.")
            published = np.flatnonzero(~np.isnan(quarters.to_numpy()).all(axis=1))
            own, ends = ordinals(frame.index), 3 * ordinals(quarters.index)[published] + 2
            first, last = ends.min(initial=own[0]), ends.max(initial=own[-1])
            values = np.full((last - first + 1, len(names)), np.nan, order="F")
            values[own[0] - first : own[-1] - first + 1, :n_monthly] = frame.to_numpy()
            values[ends - first, n_monthly:] = quarters.to_numpy()[published]
            months = pd.PeriodIndex.from_ordinals(np.arange(first, last + 1), freq=last_month.freq)
            frame = pd.DataFrame(values, months, names, copy=False)
        return cls(frame, n_monthly, last_month)

    @cached_property
    def months(self) -> pd.PeriodIndex:
        return pd.PeriodIndex(self.frame.index)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.frame.columns.tolist())

    @cached_property
    def start(self) -> int:
        """The ordinal of the first month."""
        return int(ordinals(self.frame.index)[0])


@dataclass(frozen=True)
class Sample:
    """What an estimator works on: the informative series, standardised, NaN where missing.

    weights: series by lag, the weight of each month's value in an observation.
    dropped: why each other series was left out.
    """

    values: Floats
    names: tuple[str, ...]
    months: pd.PeriodIndex
    n_monthly: int
    weights: Floats
    scaling: Scaling
    dropped: Mapping[str, str]

    @classmethod
    def of(
        cls,
        monthly: Data,
        quarterly: Data | None = None,
        scale: Scale = "sd",
        undifferenced: Collection[str] = (),
    ) -> Self:
        return cls.of_panel(MixedPanel.of(monthly, quarterly), scale, undifferenced)

    @classmethod
    def of_panel(
        cls,
        panel: MixedPanel,
        scale: Scale = "sd",
        undifferenced: Collection[str] = (),
        pandemic: Pandemic | None = None,
        min_observations: int = 3,
    ) -> Self:
        """Observations that cover a month of `pandemic` are left out, from the scaling too."""
        names, quarterly = panel.names, list(panel.names[panel.n_monthly :])
        if unknown := [name for name in undifferenced if name not in quarterly]:
            raise ModelError(
                f"undifferenced names {unknown}, but the quarterly series are {quarterly}."
            )
        weights = np.array(
            [MONTHLY] * panel.n_monthly
            + [THREE_MONTH_MEAN if q in undifferenced else MARIANO_MURASAWA for q in quarterly]
        )
        frame = panel.frame
        if pandemic is not None:
            calm = np.where(affected(panel.months, weights, pandemic), np.nan, frame.to_numpy())
            frame = pd.DataFrame(calm, frame.index, frame.columns, copy=False)
        frame, dropped = drop_uninformative(frame, min_observations)
        kept = np.array([name not in dropped for name in names])
        if not kept[: panel.n_monthly].any():
            raise ModelError(
                f"No monthly series can be used: '{names[0]}' is left out as {dropped[names[0]]}. "
                "Give a longer sample of series that vary."
            )
        values = frame.to_numpy()
        scaling = Scaling.of(values, scale)
        return cls(
            np.ascontiguousarray(scaling.apply(values)),
            tuple(name for name in names if name not in dropped),
            panel.months,
            int(kept[: panel.n_monthly].sum()),
            weights[kept],
            scaling,
            dropped,
        )

    @cached_property
    def sd(self) -> Floats:
        """By series, the standard deviation of `values`."""
        return Scaling.of(self.values).spread

    @cached_property
    def monthly_variance(self) -> Floats:
        """By series, the variance of monthly white noise that would be observed with `sd`."""
        variance: Floats = self.sd**2 / (self.weights**2).sum(axis=1)
        return variance

    def flags(self) -> tuple[str, ...]:
        """A warning for each monthly series that looks like a quarterly one."""
        seen = ~np.isnan(self.values[:, : self.n_monthly])
        phases = sum(seen[phase::3].any(axis=0).astype(int) for phase in range(3))
        return tuple(
            f"{self.names[i]} has values only in every third month: is it quarterly?"
            for i in np.flatnonzero(phases == 1)
        )

    def aggregate(self, path: Floats, series: int) -> Floats:
        """A monthly path as `series` would observe it; NaN until there are enough months."""
        weights = self.weights[series]
        total = aggregate(np.nan_to_num(path), weights)
        total[aggregate(np.isnan(path).astype(float), weights) > 0] = np.nan
        total[: np.count_nonzero(weights) - 1] = np.nan
        return total
