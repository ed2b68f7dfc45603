"""The series of one fit: which they are, when they were turbulent, and how they are scaled."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.methods.trends.steps import (
    base_of,
    coarseness,
    freq_of,
    holding,
    lengths,
    periods_of,
    spans,
    values_at,
)
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import drop_uninformative, ordinals
from factorcast.models.preparation.scaling import Scaling

Aggregation = Literal["mean", "sum", "last"]

MIN_OBSERVATIONS = 8
MAX_SERIES = 12  # where Johansen's critical values end, and a fit starts to take minutes

_OUTLYING, _ORDINARY = 5.0, 2.0  # robust standard deviations


@dataclass(frozen=True)
class Sample:
    """Named series without holes in their calendars, the finest frequency first.

    A series that is a sum over its period is held per step, which makes it a mean.
    volatility: for each step of the base frequency, the factor on the variance of all shocks.
    """

    series: tuple[pd.Series, ...]
    aggregation: tuple[Aggregation, ...]
    volatility: pd.Series
    dropped: Mapping[str, str]

    @classmethod
    def of(
        cls, frames: Iterable[pd.DataFrame], aggregation: Mapping[str, Aggregation], robust: bool
    ) -> Self:
        series, dropped = _usable(frames)
        _check_aggregation(aggregation, [*(str(one.name) for one in series), *dropped])
        kinds = tuple(aggregation.get(str(one.name), "mean") for one in series)
        base = base_of(series)
        series = [
            one / lengths(periods_of(one), base) if kind == "sum" else one
            for one, kind in zip(series, kinds, strict=True)
        ]
        covered = np.hstack([spans(periods_of(one), base) for one in series])
        steps = pd.PeriodIndex.from_ordinals(np.arange(covered.min(), covered.max() + 1), freq=base)
        volatility = np.ones(len(steps))
        if robust:
            for one, kind in zip(series, kinds, strict=True):
                _mark_turbulence(volatility, steps, one, kind)
        return cls(tuple(series), kinds, pd.Series(volatility, steps), dropped)

    @property
    def names(self) -> list[str]:
        return [str(one.name) for one in self.series]

    @cached_property
    def base(self) -> str:
        return freq_of(self.volatility)

    @property
    def lately_turbulent(self) -> bool:
        """Whether the last year holds turbulence."""
        return bool((self.volatility.iloc[-365 if self.base == "D" else -12 :] > 1).any())

    @cached_property
    def calm(self) -> tuple[pd.Series, ...]:
        """The series without the periods that turbulence touched."""
        return tuple(self.without_turbulence(one) for one in self.series)

    @cached_property
    def calm_steps(self) -> Floats:
        """`calm` as steps by series, so that different frequencies can be compared."""
        steps = ordinals(self.volatility.index)
        return np.column_stack(
            [values_at(one, holding(steps, self.base, freq_of(one))) for one in self.calm]
        )

    @cached_property
    def observed(self) -> tuple[pd.Series, ...]:
        return tuple(one.dropna() for one in self.series)

    def differenced(self) -> Self:
        """The changes from period to period, each a mean of its steps' contributions."""
        series, dropped = _usable(one.diff().to_frame() for one in self.series)
        reasons = {name: f"{reason} in changes" for name, reason in dropped.items()}
        means: list[Aggregation] = ["mean" for _ in series]
        return type(self)(tuple(series), tuple(means), self.volatility, {**self.dropped, **reasons})

    def assuming(self, frames: Iterable[pd.DataFrame]) -> Self:
        """The same series as `frames` have them, with the turbulence that was found here."""
        kinds = dict(zip(self.names, self.aggregation, strict=True))
        later = self.of(frames, kinds, robust=False).restricted_to(self)
        return replace(
            later, volatility=self.volatility.reindex(later.volatility.index, fill_value=1)
        )

    def restricted_to(self, other: Self) -> Self:
        """Only the series that `other` has kept."""
        kept = [self.names.index(name) for name in other.names]
        series, kinds = (self.series[j] for j in kept), (self.aggregation[j] for j in kept)
        return type(self)(tuple(series), tuple(kinds), self.volatility, other.dropped)

    def without_turbulence(self, series: pd.Series) -> pd.Series:
        """`series` with its turbulent periods missing, unless too little of it would be left."""
        first, last = spans(periods_of(series), self.base)
        origin = ordinals(self.volatility.index)[0]
        so_far = np.append(0, np.cumsum(self.volatility.to_numpy() > 1))
        untouched = so_far[last - origin + 1] == so_far[first - origin]
        calm = np.where(untouched, series.to_numpy(), np.nan)
        left = calm[~np.isnan(calm)]
        if len(left) < MIN_OBSERVATIONS or not np.ptp(left):
            return series
        return pd.Series(calm, series.index, name=series.name)

    def standardisation(self) -> Scaling:
        return Scaling.of(self.calm_steps)

    def benchmarking(self) -> Scaling:
        """The scaling that standardises the longest series and matches the others to it.

        Each gets the mean and variance that the longest has where the two overlap (section 3 of
        the paper). The mean changes sign for a series that moves against the longest.
        """
        longest, standard = self._longest(), self.standardisation()
        centre, spread = np.empty((2, len(self.series)))
        for j, name in enumerate(self.names):
            own, other = self._overlap([j, longest])
            other = (other - standard.centre[longest]) / standard.spread[longest]
            if min(len(np.unique(own)), len(np.unique(other))) < 2:
                raise ModelError(
                    f"'{name}' hardly overlaps the longest series, '{self.names[longest]}', so it "
                    "cannot be benchmarked to it. Set benchmark to false, or leave it out."
                )
            spread[j] = own.std() / other.std()
            sign = np.copysign(1, (own - own.mean()) @ other)
            centre[j] = own.mean() - sign * spread[j] * other.mean()
        return Scaling(centre, spread)

    def _longest(self) -> int:
        """Among equally long series the earliest, and then the most like the others."""
        seen = ~np.isnan(self.calm_steps)
        likeness = pd.DataFrame(self.calm_steps).corr().abs().sum().to_numpy()
        return int(np.lexsort((likeness, -seen.argmax(axis=0), seen.sum(axis=0)))[-1])

    def _overlap(self, pair: list[int]) -> Floats:
        """Two series where both are calm, as rows, each aggregated like the coarser of them."""
        values = self.calm_steps[:, pair]
        both = ~np.isnan(values).any(axis=1)
        coarser = max(pair, key=lambda j: (coarseness(self.series[j]), self.aggregation[j]))
        steps = ordinals(self.volatility.index)[both]
        periods = holding(steps, self.base, freq_of(self.series[coarser]))
        grouped = pd.DataFrame(values[both]).groupby(periods)
        return (
            (grouped.last() if self.aggregation[coarser] == "last" else grouped.mean()).to_numpy().T
        )


def outlier_factors(changes: Floats) -> Floats:
    """The factor on each change's variance that makes it ordinary: one, except for an outlier.

    The scale comes from the 80th percentile, so that a series which often stands still is not
    all outliers.
    """
    size = np.abs(changes - np.median(changes))
    sd = np.quantile(size, 0.8) / 1.2816
    if sd <= 1e-9 * size.max():
        return np.ones(len(changes))
    return np.where(size > _OUTLYING * sd, (size / (_ORDINARY * sd)) ** 2, 1)


def _mark_turbulence(
    volatility: Floats, steps: pd.PeriodIndex, series: pd.Series, kind: Aggregation
) -> None:
    """Raise `volatility` on the steps whose shocks make up an outlying change of `series`."""
    seen = series.dropna()
    apart = np.diff(ordinals(seen.index))
    factors = outlier_factors(np.diff(seen.to_numpy()) / np.sqrt(apart))
    first, last = (span - steps[0].ordinal for span in spans(periods_of(seen), steps.freqstr))
    # A change between two averages involves shocks from both periods.
    begin = np.where((kind == "last") | (first == last), last + 1, first)
    for i in np.flatnonzero(factors > 1):
        touched = volatility[begin[i] : last[i + 1] + 1]
        np.maximum(touched, factors[i], out=touched)


def _usable(frames: Iterable[pd.DataFrame]) -> tuple[list[pd.Series], dict[str, str]]:
    """The informative columns from their first observation on, and why the others were dropped."""
    series: list[pd.Series] = []
    dropped: dict[str, str] = {}
    names: list[str] = []
    for frame in frames:
        names += map(str, frame.columns)
        kept, reasons = drop_uninformative(frame, MIN_OBSERVATIONS)
        dropped |= {str(name): reason for name, reason in reasons.items()}
        for name, values in zip(kept.columns, kept.to_numpy().T, strict=True):
            first = int(np.isnan(values).argmin())
            series.append(pd.Series(values[first:], kept.index[first:], name=str(name), copy=True))
    if twice := [name for name in names if names.count(name) > 1]:
        raise ModelError(f"Two series are named '{twice[0]}'. Rename or drop one.")
    if not series:
        why = "".join(f" '{name}': {reason}." for name, reason in dropped.items())
        raise ModelError(
            f"The sample is too short.{why} Give a series that varies and has "
            f"{MIN_OBSERVATIONS} observations or more."
        )
    if len(series) > MAX_SERIES:
        raise ModelError(
            f"The panel is too wide: this model takes at most {MAX_SERIES} series and was given "
            f"{len(series)}. Pass fewer; in a study, name a few in the model's `series`."
        )
    return sorted(series, key=coarseness), dropped


def _check_aggregation(aggregation: Mapping[str, str], names: Sequence[str]) -> None:
    for name, kind in aggregation.items():
        if name not in names:
            raise ModelError(f"`aggregation` names '{name}', which is not one of {names}.")
        if kind not in get_args(Aggregation):
            raise ModelError(
                f"The aggregation of '{name}' is {kind!r}. Choose 'mean', 'sum' or 'last'."
            )
