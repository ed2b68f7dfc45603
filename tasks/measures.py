"""The figures of an outlook, as functions of a target's published levels and its future path.

The path x holds the transformed values of the unpublished periods. With z the level, or its log
where the target's code measures relative changes, and n periods a year, the figures are

    growth           z[t] - z[t-1]
    year_on_year     z[t] - z[t-n]
    annual_average   the mean of a year's levels, or the log of its ratio to the year before's
    level            z[t]

A figure's forecast is its value on a model's mean path. Its standard deviation is that of its
gradient times x, which a model gives for a `Request` with those weights. That is exact for the
figures that are linear in x, and nearly so for an annual growth rate.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.study import Study, Target
from factorcast.data_catalog.transforms import apply_code
from factorcast.models.forecasters import InformationSet, Request, SeriesInfo
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.targets import horizon_of, in_units, requests

GROWTH, YEAR_ON_YEAR, ANNUAL, LEVEL = "growth", "year_on_year", "annual_average", "level"
NEGATIVE = "probability_negative"
_PAST_YEARS, _TREND_YEARS = 8, 3
_STEP = 1e-30  # of the complex-step derivative, which has no rounding error


class Figure(NamedTuple):
    measure: str
    period: pd.Period


@dataclass(frozen=True, eq=False)
class Measures:
    """One target's figures at an origin, from the period `first` to the end of next year.

    `levels` ends with the last published one.
    """

    study: Study
    name: str
    origin: pd.Period
    levels: pd.Series
    first: pd.Period
    wanted: Collection[str] = (GROWTH, YEAR_ON_YEAR, ANNUAL, LEVEL)

    @classmethod
    def of(cls, study: Study, name: str, info: InformationSet) -> Self:
        levels = published_levels(info, name)
        return cls(study, name, info.origin, levels, levels.index[-1] + 1)

    def __getstate__(self) -> dict[str, object]:
        """A copy, since another thread may be adding a cached property."""
        return vars(self).copy()

    @cached_property
    def figures(self) -> list[Figure]:
        end = (self.origin.asfreq("Y") + 1).asfreq(self.first.freqstr, how="E")
        periods = pd.period_range(self.first, end)
        # A series that is modelled as it stands may be a growth rate already.
        changes = () if self._code == 1 else (GROWTH, YEAR_ON_YEAR)
        return [
            Figure(measure, period)
            for measure in (*changes, ANNUAL, LEVEL)
            if measure in self.wanted
            for period in (periods.asfreq("Y").unique() if measure == ANNUAL else periods)
        ]

    @cached_property
    def issued(self) -> list[Request]:
        """The study's own requests."""
        return list(requests(self.study, self.name, self._last, self.origin))

    @cached_property
    def path(self) -> list[Request]:
        """One for each unpublished period."""
        ends = [self.figures[-1].period.asfreq(self.first.freqstr, how="E")]
        end = max(ends + [request.period for request in self.issued])
        return [self._request(step, (1.0,)) for step in range((end - self._last).n)]

    @cached_property
    def issued_weights(self) -> Floats:
        """The weight of each period of the path in each of the study's requests."""
        weights = np.zeros((len(self.issued), len(self.path)))
        for row, request in zip(weights, self.issued, strict=True):
            end = request.period.ordinal - self._last.ordinal
            row[end - len(request.weights) : end] = request.weights
        return weights

    @cached_property
    def gradients(self) -> Floats:
        """By figure and period, on the path that continues the recent trend."""
        steps = len(self.path)
        moved = self._trend() + 1j * _STEP * np.eye(steps)
        return np.asarray(np.nan_to_num(self.values(moved).imag.T / _STEP).round(12))

    @cached_property
    def sums(self) -> list[Request | None]:
        """For each figure, the request with its standard deviation. None if it is known."""
        used = [np.flatnonzero(row) for row in self.gradients]
        return [
            self._request(int(at[-1]), tuple(row[at[0] : at[-1] + 1].tolist())) if len(at) else None
            for row, at in zip(self.gradients, used, strict=True)
        ]

    def values(
        self, paths: NDArray[np.inexact], figures: list[Figure] | None = None
    ) -> NDArray[np.inexact]:
        """The figures (columns) on each of several paths (rows), before they get their units."""
        z = np.hstack([np.tile(self._z, (len(paths), 1)), self._continued(paths)])
        return self._figures_of(z, figures or self.figures)

    def quantiles(self, paths: Floats, sd: Floats, z: Floats) -> Floats:
        """By path, `z` and figure: the figure `z` of its standard deviations `sd` from the path's.

        An annual rate is slightly convex, so its path is moved along the gradient that far.
        """
        shifts = np.where(z[:, None] == 0, 0, z[:, None] * sd[:, None])
        found = self.values(paths).real[:, None] + shifts
        for column, (figure, slope) in enumerate(zip(self.figures, self.gradients, strict=True)):
            if figure.measure == ANNUAL and slope.any():
                moved = paths[:, None] + shifts[..., [column]] * slope / (slope @ slope)
                values = self.values(moved.reshape(-1, len(slope)), [figure])
                found[..., column] = values.real.reshape(len(paths), -1)
        return self.in_units(found)

    def in_units(self, values: Floats, figures: list[Figure] | None = None) -> Floats:
        """The last axis of `values` runs over the figures."""
        measures = np.array([each.measure for each in figures or self.figures])
        shown = values.copy()
        shown[..., measures == GROWTH] = in_units(
            values[..., measures == GROWTH], self.rate, months_in(self.first), 1
        )
        if self.relative:
            rates = np.isin(measures, (YEAR_ON_YEAR, ANNUAL))
            with np.errstate(over="ignore"):
                shown[..., rates] = 100 * np.expm1(values[..., rates])
                shown[..., measures == LEVEL] = np.exp(values[..., measures == LEVEL])
        return shown

    def history(self, measure: str) -> pd.Series:
        """The published values of a measure in the last years."""
        periods = pd.PeriodIndex(self.levels.index[self._per_year :])
        if measure == ANNUAL:
            periods = pd.period_range(periods[0].asfreq("Y"), (self._last + 1).asfreq("Y") - 1)
        figures = [Figure(measure, period) for period in periods]
        if not figures:
            return pd.Series(index=periods, dtype=float)
        values = self.in_units(self._figures_of(self._z[None], figures)[0].real, figures)
        return pd.Series(values, periods).dropna()

    @property
    def signed(self) -> str | None:
        """The measure whose sign `NEGATIVE` is about. A level that never was negative has none."""
        return GROWTH if self._code != 1 else LEVEL if (self.levels < 0).any() else None

    @property
    def relative(self) -> bool:
        return SeriesInfo(self._code).relative

    @cached_property
    def rate(self) -> Target:
        """The target, with the scale of its growth."""
        target = self.study.targets[self.name]
        bare = self.relative and target.scale in ("none", "total")
        return target.model_copy(update={"scale": "percent"}) if bare else target

    def title(self, measure: str) -> str:
        period = "month" if self._per_year == 12 else "quarter"
        change = "Growth" if self.relative else "Change"
        return {
            GROWTH: f"{change} on the {period} before",
            YEAR_ON_YEAR: f"{change} on a year earlier",
            ANNUAL: "Annual average growth" if self.relative else "Annual average",
            LEVEL: "Level",
            NEGATIVE: "Probability of " + ("a fall" if self._code != 1 else "a negative value"),
        }[measure]

    def unit(self, measure: str) -> str:
        """Empty for the series' own."""
        annualised = measure == GROWTH and self.rate.scale in ("annualised", "compounded")
        percent = self.relative and measure not in (LEVEL, NEGATIVE)
        return ", ".join(["%"] * percent + ["annualised"] * annualised)

    @property
    def _code(self) -> int:
        return self.study.targets[self.name].code or 1

    @cached_property
    def _last(self) -> pd.Period:
        last: pd.Period = self.levels.index[-1]
        return last

    @cached_property
    def _per_year(self) -> int:
        return 12 // months_in(self.first)

    @cached_property
    def _z(self) -> Floats:
        """The published z, moving evenly across any gap."""
        z = self.levels.to_numpy(dtype=float)
        z = np.log(np.where(z > 0, z, np.nan)) if self.relative else z
        known = np.flatnonzero(~np.isnan(self.levels.to_numpy()))
        return np.asarray(np.interp(np.arange(len(z)), known, z[known], left=np.nan))

    def _request(self, step: int, weights: tuple[float, ...]) -> Request:
        period = self._last + step + 1
        direct = self.study.kind == "direct"
        horizon = (step + 1) * months_in(period) if direct else horizon_of(period, self.origin)
        return Request(self.name, period, horizon, weights)

    def _continued(self, x: NDArray[np.inexact]) -> NDArray[np.inexact]:
        """The z of the unpublished periods."""
        differences, change = SeriesInfo(self._code).differences, np.diff(self._z[-2:]).sum()
        if self._code == 7:
            x = np.log(np.exp(change) + x.cumsum(axis=1))
        elif differences == 2:
            x = change + x.cumsum(axis=1)
        return self._z[-1] + x.cumsum(axis=1) if differences else x

    def _trend(self) -> Floats:
        """The path on which z goes on changing by its recent median."""
        changes = np.diff(self._z[-_TREND_YEARS * self._per_year - 1 :])
        usual = np.median(np.nan_to_num(changes)) if len(changes) else 0.0
        z = np.r_[self._z, self._z[-1] + usual * np.arange(1, len(self.path) + 1)]
        return apply_code(np.exp(z) if self.relative else z, self._code)[len(self._z) :]

    def _figures_of(self, z: NDArray[np.inexact], figures: list[Figure]) -> NDArray[np.inexact]:
        """`z` starts with `levels`. A figure that needs earlier values is NaN."""
        n, start = self._per_year, self.levels.index[0].ordinal - 2 * self._per_year
        z = np.hstack([np.full((len(z), 2 * n), np.nan), z])
        values = np.empty((len(z), len(figures)), z.dtype)
        for column, (measure, period) in enumerate(figures):
            if measure == ANNUAL:
                end = (period.ordinal + 1) * n - start
                years = z[:, end - 2 * n : end].reshape(len(z), 2, n)
                means = np.log(np.exp(years).mean(axis=2)) if self.relative else years.mean(axis=2)
                values[:, column] = means[:, 1] - means[:, 0] if self.relative else means[:, 1]
            else:
                at = period.ordinal - start
                back = {GROWTH: 1, YEAR_ON_YEAR: n}.get(measure)
                values[:, column] = z[:, at] - (z[:, at - back] if back else 0)
        return values


def published_levels(info: InformationSet, name: str) -> pd.Series:
    """The last years of a monthly or quarterly series, up to its last value."""
    levels = next(frame for frame in info.levels.values() if name in frame.columns)[name]
    end = int(np.flatnonzero(~np.isnan(levels.to_numpy()))[-1]) + 1
    return levels.iloc[max(end - _PAST_YEARS * 12 // months_in(levels.index[0]), 0) : end].copy()
