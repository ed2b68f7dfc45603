"""Monthly and quarterly frames as one standardised panel on a monthly calendar."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.methods.dfm.pandemic import Pandemic, without_pandemic
from factorcast.models.methods.statespace.observations import MONTHLY, aggregate
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.columns import summarise
from factorcast.models.preparation.aggregation import SPAN, Aggregation, padded, quarterly_weights
from factorcast.models.preparation.frames import on_calendar, ordinals, uninformative
from factorcast.models.preparation.scaling import Scale, Scaling

Data = pd.DataFrame | pd.Series


@dataclass(frozen=True)
class MixedPanel:
    """The data as given: monthly series first, then quarterly ones in their quarters' last month.

    start: the ordinal of the first month.
    last_month: the last row of the monthly data. A quarterly value may come later.
    """

    values: Floats
    names: tuple[str, ...]
    n_monthly: int
    start: int
    last_month: pd.Period

    @classmethod
    def of(cls, monthly: Data, quarterly: Data | None = None) -> Self:
        has_quarterly = quarterly is not None and np.size(quarterly) > 0
        if has_quarterly and not np.size(monthly):
            raise ModelError(
                "A dynamic factor model needs at least one monthly series, and all of these are "
                "quarterly. Add monthly series, or choose a method that works on quarters."
            )
        frame = on_calendar(monthly, "M")
        values, names = frame.to_numpy(), tuple(frame.columns.tolist())
        panel = cls(values, names, len(names), int(ordinals(frame.index)[0]), frame.index[-1])
        if quarterly is None or not has_quarterly:
            return panel
        return panel._with_quarters(on_calendar(quarterly, "Q"))

    @cached_property
    def months(self) -> pd.PeriodIndex:
        rows = np.arange(self.start, self.start + len(self.values))
        return pd.PeriodIndex.from_ordinals(rows, freq=self.last_month.freq)

    def column(self, name: str) -> Floats:
        return self.values[:, self.names.index(name)]

    def spanning(self, first: int, last: int) -> Self:
        """The panel with empty months added, so that it reaches from one ordinal to the other."""
        first, last = min(first, self.start), max(last, self.start + len(self.values) - 1)
        values = np.full((last - first + 1, len(self.names)), np.nan, order="F")
        values[self.start - first :][: len(self.values), : self.values.shape[1]] = self.values
        return replace(self, values=values, start=first)

    def _with_quarters(self, frame: pd.DataFrame) -> Self:
        values, names = frame.to_numpy(), tuple(frame.columns.tolist())
        if twice := [name for name in names if name in self.names]:
            raise ModelError(f"'{twice[0]}' is both monthly and quarterly. Rename or drop one.")
        published = ~np.isnan(values).all(axis=1)
        ends = 3 * ordinals(frame.index)[published] + 2
        panel = replace(self, names=self.names + names).spanning(
            int(ends.min(initial=self.start)), int(ends.max(initial=self.start))
        )
        panel.values[ends - panel.start, self.n_monthly :] = values[published]
        return panel


@dataclass(frozen=True)
class Sample:
    """What an estimator works on: the informative series, standardised, NaN where missing.

    weights: series by lag, the weight of each month's value in an observation.
    dropped: why each other series was left out.
    start: the ordinal of the first month.
    """

    values: Floats
    names: tuple[str, ...]
    n_monthly: int
    weights: Floats
    scaling: Scaling
    dropped: Mapping[str, str]
    start: int

    @classmethod
    def of(
        cls,
        panel: MixedPanel,
        scale: Scale = "sd",
        undifferenced: Collection[str] = (),
        pandemic: Pandemic | None = None,
        min_observations: int = 3,
        aggregation: Mapping[str, Aggregation] | None = None,
    ) -> Self:
        """Observations that cover a month of `pandemic` are left out, from the scaling too."""
        names, quarterly = panel.names, list(panel.names[panel.n_monthly :])
        rules: dict[str, Aggregation] = dict.fromkeys(undifferenced, ("mean", 0))
        rules |= aggregation or {}
        if unknown := [name for name in rules if name not in quarterly]:
            setting = "undifferenced" if unknown[0] in undifferenced else "aggregation"
            raise ModelError(
                f"{setting} names {unknown}, but the quarterly series are {quarterly}."
            )
        weights = np.empty((len(names), SPAN))
        weights[: panel.n_monthly] = MONTHLY
        for row, name in enumerate(quarterly, panel.n_monthly):
            weights[row] = padded(quarterly_weights(rules.get(name, ("mean", 1))))
        values = without_pandemic(panel.values, panel.start, weights, pandemic)
        n_monthly, dropped = panel.n_monthly, uninformative(values, names, min_observations)
        if dropped:
            kept = np.array([name not in dropped for name in names])
            if not (n_monthly := int(kept[:n_monthly].sum())):
                raise ModelError(
                    f"No monthly series can be used: '{names[0]}' is left out as "
                    f"{dropped[names[0]]}. Give a longer sample of series that vary."
                )
            values, weights = values[:, kept], weights[kept]
            names = tuple(name for name in names if name not in dropped)
        scaling = Scaling.of(values, scale)
        return cls(scaling.apply(values), names, n_monthly, weights, scaling, dropped, panel.start)

    @cached_property
    def span(self) -> range:
        """The ordinals of the months from the first value to the last."""
        rows = np.flatnonzero(~np.isnan(self.values).all(axis=1))
        return range(self.start + rows[0], self.start + rows[-1] + 1)

    @cached_property
    def counts(self) -> Ints:
        """By series, the number of values."""
        return np.asarray(np.count_nonzero(~np.isnan(self.values), axis=0))

    @cached_property
    def sd(self) -> Floats:
        """By series, the standard deviation of `values`."""
        return summarise(self.values).sd

    @cached_property
    def monthly_variance(self) -> Floats:
        """By series, the variance of monthly white noise that would be observed with `sd`."""
        variance: Floats = self.sd**2 / (self.weights**2).sum(axis=1)
        return variance

    def flags(self) -> tuple[str, ...]:
        """A warning for each monthly series that looks like a quarterly one."""
        seen = ~np.isnan(self.values[:, : self.n_monthly])
        phases = np.count_nonzero([seen[phase::3].any(axis=0) for phase in range(3)], axis=0)
        return tuple(
            f"{self.names[i]} has values only in every third month: is it quarterly?"
            for i in np.flatnonzero(phases == 1)
        )

    def aggregate(self, path: Floats, series: int) -> Floats:
        """A monthly path as `series` would observe it; NaN until there are enough months."""
        weights = self.weights[series][self.weights[series] > 0]
        total = aggregate(path, weights)
        total[: len(weights) - 1] = np.nan
        return total
