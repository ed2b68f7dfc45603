"""Monthly and quarterly frames as one standardised panel on a monthly calendar."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError, require_series
from factorcast.models.methods.dfm.pandemic import Pandemic, without_pandemic
from factorcast.models.methods.statespace.observations import MONTHLY, aggregate
from factorcast.models.numerics.arrays import Floats, Ints, Mask
from factorcast.models.numerics.columns import summarise
from factorcast.models.preparation.aggregation import SPAN, Aggregation, padded, quarterly_weights
from factorcast.models.preparation.frames import last_months, on_calendar, ordinals, uninformative
from factorcast.models.preparation.scaling import Scale, Scaling

Data = pd.DataFrame | pd.Series

_YEAR = 12
# The sum of a series' squared changes over its variance (Sargan and Bhargava 1983) is under these
# for most random walks, and for hardly anything but a trend.
_WANDERS, _TRENDS = 15, 1.5
_SMOOTH = 0.2  # their mean over the variance, at an autocorrelation of 0.9


@dataclass(frozen=True)
class MixedPanel:
    """The data as given: monthly series first, then quarterly ones in their quarters' last month.

    start: the ordinal of the first month.
    last_month: the last row of the monthly data. A quarterly value may come later.
    quarter_freq: how the quarterly data labels its periods, such as "Q-MAR" for fiscal years.
    """

    values: Floats
    names: tuple[str, ...]
    n_monthly: int
    start: int
    last_month: pd.Period
    quarter_freq: str = "Q-DEC"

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
        panel = panel._with_quarters(on_calendar(quarterly, "Q"))
        if isinstance(quarterly.index, pd.PeriodIndex):
            return replace(panel, quarter_freq=quarterly.index.freqstr)
        return panel

    @cached_property
    def months(self) -> pd.PeriodIndex:
        rows = np.arange(self.start, self.start + len(self.values))
        return pd.PeriodIndex.from_ordinals(rows, freq=self.last_month.freq)

    def column(self, name: str) -> Floats:
        return self.values[:, self.names.index(name)]

    def published(self, name: str) -> pd.Series:
        """The values that a series has, by its own months or quarters."""
        values = self.column(name)
        periods = self.months[~np.isnan(values)]
        if self.names.index(name) >= self.n_monthly:
            periods = periods.asfreq(self.label(self.last_month).freqstr)
        return pd.Series(values[~np.isnan(values)], periods, name=name)

    def select(self, names: tuple[str, ...], n_monthly: int) -> Self:
        """The series of a fit, in its order. One that the panel lacks is all missing."""
        if (self.names, self.n_monthly) == (names, n_monthly):
            return self
        given = {name: place for place, name in enumerate(self.names)}
        column = np.array([given.get(name, -1) for name in names])
        moved = (column >= 0) & ((column < self.n_monthly) != (np.arange(len(names)) < n_monthly))
        if moved.any():
            was = "monthly" if moved.argmax() < n_monthly else "quarterly"
            raise ModelError(f"'{names[moved.argmax()]}' was {was} in the fit. Pass it as {was}.")
        values = np.where(column >= 0, self.values[:, column], np.nan)
        return replace(self, values=values, names=names, n_monthly=n_monthly)

    def with_series(self, names: tuple[str, ...], n_monthly: int) -> Self:
        """The panel with an empty column for each series of a fit that it lacks."""
        monthly = dict.fromkeys(self.names[: self.n_monthly] + names[:n_monthly])
        quarterly = dict.fromkeys(self.names[self.n_monthly :] + names[n_monthly:])
        return self.select((*monthly, *quarterly), len(monthly))

    def label(self, quarter: pd.Period) -> pd.Period:
        """A calendar quarter, or a month of it, as the data would name the quarter."""
        return quarter.asfreq(self.quarter_freq if self.quarter_freq[0] == "Q" else "Q-DEC")

    def after(self, history: "MixedPanel") -> Self:
        """The panel, with `history` before each frequency that holds only its latest year or less.

        A panel that needs none is returned as it is.
        """
        joined = self.spanning(history.start, history.start)
        earlier = history.spanning(joined.start, joined.start + len(joined.values) - 1).values
        places = {name: place for place, name in enumerate(history.names)}
        recent, changed = history.start + len(history.values) - _YEAR - joined.start, False
        for columns in np.split(np.arange(len(self.names)), [self.n_monthly]):
            rows = np.flatnonzero(~np.isnan(joined.values[:, columns]).all(axis=1))
            if len(rows) and rows[0] >= recent:
                for column in (each for each in columns if self.names[each] in places):
                    past = earlier[: rows[0], places[self.names[column]]]
                    joined.values[: rows[0], column] = past
                    changed |= not np.isnan(past).all()
        return joined if changed else self

    def extended(self, monthly: Data | None, quarterly: Data | None) -> Self:
        """The panel with further values of its series, each in place of any that it had."""
        panel = self
        for data, freq in (monthly, "M"), (quarterly, "Q"):
            if data is not None and np.size(data):
                panel = panel._with_values(on_calendar(data, freq), freq == "M")
        if panel is self:
            raise ModelError("There is nothing to append. Give monthly or quarterly rows.")
        return panel

    def spanning(self, first: int, last: int) -> Self:
        """The panel with empty months added, so that it reaches from one ordinal to the other."""
        first, last = min(first, self.start), max(last, self.start + len(self.values) - 1)
        values = np.full((last - first + 1, len(self.names)), np.nan, order="F")
        values[self.start - first :][: len(self.values)] = self.values
        return replace(self, values=values, start=first)

    def _with_values(self, frame: pd.DataFrame, monthly: bool) -> Self:
        for name in frame.columns:
            require_series(name, self.names)
            if (self.names.index(name) < self.n_monthly) != monthly:
                was = "quarterly" if monthly else "monthly"
                raise ModelError(f"'{name}' was {was} in the fit. Pass it as {was}.")
        rows, columns = np.nonzero(frame.notna().to_numpy())
        months = last_months(frame.index[-1], len(frame))[rows]
        if (months < self.start).any():
            raise ModelError(
                f"The rows begin in {frame.index[rows[0]]}, before the fit's own in "
                f"{self.months[0]}. Append only later rows, or fit on all the data."
            )
        last = max(self.last_month, frame.index[-1]) if monthly else self.last_month
        panel = self.spanning(self.start, int(months.max(initial=last.ordinal)))
        places = np.array([self.names.index(name) for name in frame.columns])
        panel.values[months - self.start, places[columns]] = frame.to_numpy()[rows, columns]
        return replace(panel, last_month=last)

    def _with_quarters(self, frame: pd.DataFrame) -> Self:
        values, names = frame.to_numpy(), tuple(frame.columns.tolist())
        if twice := [name for name in names if name in self.names]:
            raise ModelError(f"'{twice[0]}' is both monthly and quarterly. Rename or drop one.")
        published = ~np.isnan(values).all(axis=1)
        ends = 3 * ordinals(frame.index)[published] + 2
        panel = self.spanning(int(ends.min(initial=self.start)), int(ends.max(initial=self.start)))
        by_month = np.full((len(panel.values), len(names)), np.nan, order="F")
        by_month[ends - panel.start] = values[published]
        return replace(panel, values=np.hstack([panel.values, by_month]), names=self.names + names)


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
        """Warnings of monthly series that look quarterly, and of series that look like levels."""
        seen = ~np.isnan(self.values[:, : self.n_monthly])
        phases = np.count_nonzero([seen[phase::3].any(axis=0) for phase in range(3)], axis=0)
        flags = [
            f"{self.names[i]} has values only in every third month: is it quarterly?"
            for i in np.flatnonzero(phases == 1)
        ]
        if levels := [self.names[i] for i in np.flatnonzero(self._levels())]:
            named = ", ".join(levels[:3]) + " and others" * (len(levels) > 3)
            flags.append(f"the model is for stationary series, and these look like levels: {named}")
        return tuple(flags)

    def _levels(self) -> Mask:
        """Trends; random walks among quarterly changes; and random walks if most series are.

        A few persistent monthly series, such as spreads and surveys, are usual.
        """
        m, values = self.n_monthly, self.values
        steps = values[1:, :m] - values[:-1, :m], values[3:, m:] - values[:-3, m:]
        squares = np.concatenate([np.nansum(each**2, axis=0) for each in steps]) / self.sd**2
        pairs = np.concatenate([np.count_nonzero(~np.isnan(each), axis=0) for each in steps])
        wanders = squares < np.minimum(_WANDERS, _SMOOTH * pairs)
        changes = self.weights.sum(axis=1) > 2
        return np.asarray(wanders & ((squares < _TRENDS) | changes | (wanders[:m].mean() > 0.5)))

    def aggregate(self, path: Floats, series: int) -> Floats:
        """A monthly path as `series` would observe it; NaN until there are enough months."""
        weights = self.weights[series][self.weights[series] > 0]
        total = aggregate(path, weights)
        total[: len(weights) - 1] = np.nan
        return total
