"""A tracker's forecasts: their means, their parts and their uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from factorcast.models.methods.bridge.joint import Completed
from factorcast.models.methods.tracker.model import REST, Path, TrackerModel, period_volatility
from factorcast.models.numerics.arrays import Floats, Ints

OFFSET = "Offset to"

# Derivatives are taken over this many standard deviations.
_NUDGE = 1e-4
# The standard deviation of an offset, as a share of its size.
_OFFSET_SD = 0.25


@dataclass(frozen=True)
class Projection:
    """The accounts carried on to the end of the panel `values`.

    A quantity is a weighted sum over periods of the total's log growth, or of its change if it is
    not logged.
    """

    model: TrackerModel
    values: Floats
    completed: Completed
    published: Floats | None = None  # `values` without those that are only assumed

    @classmethod
    def of(cls, model: TrackerModel, values: Floats) -> Self:
        """On other data than the model's own."""
        monthly = values[:, model.accounts.columns(model.accounts.monthly)]
        return cls(model, values, model.months.completed(monthly))

    def assuming(self, values: Floats) -> Self:
        """With further values in the same months."""
        accounts = self.model.accounts
        months = self.model.months.assuming(values[:, accounts.columns(accounts.monthly)])
        model = replace(self.model, months=months)
        return type(self)(model, values, months.indicators.shrunk, self.values)

    def reaches(self, period: int) -> bool:
        """Whether a quantity may begin with that row. The path has few published periods."""
        return period > self._open[0]

    def mean(self, periods: Ints, weights: Sequence[float]) -> float:
        return float(self._sum(self._path.total, periods, weights)[0])

    def sd(self, periods: Ints, weights: Sequence[float]) -> float:
        """To first order, from the missing months, the equations' errors and any offset.

        Only on the model's own data.
        """
        sums = self._sum(self._nudged.total, periods, weights)
        slopes, unknown = (sums[1:] - sums[0]) / _NUDGE, self.completed.unknown
        load = np.zeros(unknown.shape)
        load[unknown], by_error = np.split(slopes, [unknown.sum()])
        variance = self.model.months.indicators.squared_error(load) + by_error @ by_error
        offsets = self._shares(self._path.offsets[0], periods, weights)
        return float(np.sqrt(variance + np.sum((_OFFSET_SD * offsets) ** 2)))

    def components(self, periods: Ints, weights: Sequence[float]) -> list[tuple[str, float, float]]:
        """Each part's name, its own value of the quantity, and its contribution to the mean."""
        path, parts = self._path, self.model.accounts.parts
        own = [
            np.nan if part.change and self._logged else self._sum(level, periods, weights)
            for part, level in zip(parts.values(), path.levels[0].T, strict=True)
        ]
        shares = self._shares(path.contributions[0], periods, weights)
        offsets = self._shares(path.offsets[0], periods, weights)
        rows = [*zip([*parts, REST], [*own, np.nan], shares, strict=True)]
        rows[-1:-1] = [
            (f"{OFFSET} {name}", np.nan, offset)
            for name, offset in zip(parts, offsets, strict=True)
            if offset
        ]
        return [(name, float(growth), float(share)) for name, growth, share in rows]

    def expected(self) -> Floats:
        """`values` with the model's forecasts after each series' last. Nominal values stand."""
        accounts, path = self.model.accounts, self._path
        values = self.values.copy()
        for series in values.T:
            last = np.flatnonzero(~np.isnan(series))[-1]
            series[last:] = series[last]
        columns = accounts.columns(accounts.monthly)
        values[:, columns] = self.model.months.continued(
            self.values[:, columns], self.completed.values
        )
        names = [accounts.total, *(part.series for part in accounts.parts.values())]
        ends = values[self._months][accounts.step - 1 :: accounts.step]
        for name, level in zip(names, [path.total[0], *path.levels[0].T], strict=True):
            if name not in accounts.monthly:
                column = accounts.names.index(name)
                ends[:, column] = np.log(level) if name in accounts.logged else level
        return values

    @cached_property
    def _open(self) -> tuple[int, int]:
        return self.model.open_periods(self.values if self.published is None else self.published)

    @property
    def _months(self) -> slice:
        return slice(self._open[0] * self.model.accounts.step, None)

    @property
    def _logged(self) -> bool:
        return self.model.accounts.total in self.model.accounts.logged

    @property
    def _n_open(self) -> int:
        return len(self.values) // self.model.accounts.step - self._open[1]

    @cached_property
    def _path(self) -> Path:
        errors = np.zeros((1, self._n_open, len(self.model.error_cov)))
        months = self._months
        return self.model.project(self.values[months], self.completed.values[None, months], errors)

    @cached_property
    def _nudged(self) -> Path:
        """The path as it is, then with each missing month nudged, then with each error."""
        model, months, n_open = self.model, self._months, self._n_open
        variances, axes = np.linalg.eigh(model.error_cov)
        volatility = period_volatility(model.months.volatility, model.accounts.step)[-n_open:]
        root = np.kron(np.diag(volatility), (axes * np.sqrt(variances.clip(min=0))).T)
        rows, columns = np.nonzero(self.completed.unknown[months])
        errors = np.vstack([np.zeros((1 + len(rows), len(root))), _NUDGE * root])
        standardised = np.repeat(self.completed.values[None, months], len(errors), axis=0)
        standardised[1 + np.arange(len(rows)), rows, columns] += _NUDGE
        errors = errors.reshape(len(errors), n_open, -1)
        return model.project(self.values[months], standardised, errors)

    def _sum(self, levels: Floats, periods: Ints, weights: Sequence[float]) -> Floats:
        rows = periods - self._open[0]
        now, before = levels[..., rows], levels[..., rows - 1]
        return np.asarray((np.log(now / before) if self._logged else now - before) @ weights)

    def _shares(self, contributions: Floats, periods: Ints, weights: Sequence[float]) -> Floats:
        """Contributions to growth in the units of the quantity, so that they sum to it."""
        rows, total = periods - self._open[0], self._path.total[0]
        growth = total[rows] / total[rows - 1] - 1
        growth[growth == 0] = 1e-300
        unit = np.log1p(growth) / growth if self._logged else total[rows - 1]
        return np.asarray((unit * weights) @ contributions[rows])
