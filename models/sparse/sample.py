"""What a supervised method learns from, and how it is judged on the errors it would have made."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple, Self

import numpy as np

from factorcast.models.arrays import Floats, Ints, Mask
from factorcast.models.direct.regression import DirectFit, Regression, regress_each
from factorcast.models.direct.specification import Specification
from factorcast.models.direct.target import DirectTarget
from factorcast.models.errors import ModelError
from factorcast.models.kernel import brief_kernel, kernel
from factorcast.models.vectors import plain

_BLOCKS = 4
_FEWEST_PERIODS = 12


class Supervised(NamedTuple):
    """Factors, and the regression that they are to enter.

    weights: factor by series, or by series and then own lag. selected: by series.
    min_factors: as in `Regression`.
    """

    weights: Floats
    selected: Mask
    specification: Specification
    min_factors: int | None = None
    converged: bool = True


@dataclass(frozen=True, eq=False)
class Sample:
    """A target as it was known at some jump-off, with predictors that may run on past it.

    table: the standardised series, the own lags and the left side, by period from the target's
        first.
    rows: the periods to learn from.
    """

    target: DirectTarget
    specification: Specification
    table: Floats
    rows: Ints

    @classmethod
    def of(cls, target: DirectTarget, specification: Specification, panel: Floats) -> Self:
        """`panel` is period by series, and has no gaps."""
        own = target.own_lags(specification.lag_bounds[1], specification.own_lags)
        panel = target.align(panel)
        rows = np.flatnonzero(~np.isnan(target.left + own.sum(axis=1) + panel[:, 0]))
        if len(rows) < _FEWEST_PERIODS + own.shape[1]:
            raise ModelError(
                f"Only {len(rows)} periods have the target {target.steps} period(s) "
                "ahead and its own lags, too few to select series. Give a longer history."
            )
        for lag in np.flatnonzero(np.isnan(own[-1])):  # a factor needs it, so it is at its mean
            own[-1, lag] = own[rows, lag].mean()
        return cls(target, specification, plain(np.vstack([panel.T, own.T, target.left])), rows)

    def until(self, end: int) -> Self:
        """With the target cut to its first `end` periods."""
        rows = self.rows[self.rows + self.target.steps < end]
        return type(self)(self.target.until(end), self.specification, self.table, rows)

    @property
    def n_series(self) -> int:
        return len(self.table) - self.specification.lag_bounds[1] - 1

    @property
    def x(self) -> Floats:
        """Series by period, centred over `rows`."""
        return self._centred[: self.n_series]

    @property
    def lags(self) -> Floats:
        """Own lag by period, centred over `rows`."""
        return self._centred[self.n_series : -1]

    @property
    def y(self) -> Floats:
        return self._centred[-1, :]

    def fit_each(self, found: Sequence[Supervised]) -> list[DirectFit]:
        return self._regressed(found)[0]

    def later_forecasts(self, found: Sequence[Supervised], stop: int) -> Floats:
        """By candidate, from the jump-off and each later period before `stop`.

        They keep the jump-off's estimates.
        """
        fits, factors, regressions = self._regressed(found)
        start = len(self.target.history) - 1
        own = self.table[self.n_series : -1]
        jump_off = self.target.own_lags(len(own), self.specification.own_lags)[-1].copy()
        forecasts = np.empty((len(fits), stop - start))
        for row, fit, regression in zip(forecasts, fits, regressions, strict=True):
            row.fill(fit.mean)
            first = regression.columns.start
            _move(row, start, own, jump_off, fit.own_slopes, factors, first, fit.factor_slopes)
        return forecasts

    @cached_property
    def _centred(self) -> Floats:
        return centred(self.table, self.rows)

    def _regressed(
        self, found: Sequence[Supervised]
    ) -> tuple[list[DirectFit], Floats, list[Regression]]:
        """The fits, with the factors of all candidates side by side and the columns of each."""
        # Own lags have gaps, which must reach only the factors that weigh them.
        alike = groupby((each.weights for each in found), key=lambda weights: weights.shape[1])
        factors = np.hstack([self.table[:n].T @ np.vstack(list(run)).T for n, run in alike])
        edges = pairwise(accumulate((len(each.weights) for each in found), initial=0))
        regressions = [
            Regression(each.specification, range(*columns), each.min_factors)
            for each, columns in zip(found, edges, strict=True)
        ]
        fits = regress_each(self.target, factors[: len(self.target.history)], regressions)
        return fits, factors, regressions


def past_mse(sample: Sample, method: Callable[[Sample], Sequence[Supervised]]) -> Floats | None:
    """The mean squared error of each of a method's candidates, over the later half of the history.

    That half is cut into four blocks, and all is re-estimated at the start of each from the
    outcomes known by then. The result is None if the history is too short for any block.
    """
    rows, left = sample.rows, sample.target.left
    edges = np.linspace(rows[len(rows) // 2], rows[-1] + 1, _BLOCKS + 1).astype(int)
    blocks = []
    for start, stop in pairwise(edges.tolist()):
        earlier = sample.until(start + 1)
        if len(earlier.rows) >= _FEWEST_PERIODS + sample.specification.lag_bounds[1]:
            blocks.append(left[start:stop] - earlier.later_forecasts(method(earlier), stop))
    if not blocks:
        return None
    errors = np.hstack(blocks)
    errors = errors[:, ~np.isnan(errors).any(axis=0)]
    return np.mean(errors**2, axis=1) if errors.size else None


@brief_kernel
def _move(
    forecasts: Floats,
    start: int,
    own: Floats,
    jump_off: Floats,
    own_slopes: Floats,
    factors: Floats,
    first: int,
    factor_slopes: Floats,
) -> None:
    """Add to each forecast the effect of how its regressors differ from those at `start`."""
    for i in range(len(forecasts)):
        for lag in range(len(own_slopes)):
            origin = 0.0 if np.isnan(jump_off[lag]) else jump_off[lag]  # its slope is then zero
            forecasts[i] += own_slopes[lag] * (own[lag, start + i] - origin)
        for k in range(len(factor_slopes)):
            for lag in range(factor_slopes.shape[1]):
                change = factors[start + i - lag, first + k] - factors[start - lag, first + k]
                forecasts[i] += factor_slopes[k, lag] * change


@kernel
def centred(table: Floats, periods: Ints) -> Floats:
    """The given periods of a table that is variable by period, less each variable's mean."""
    result = np.empty((len(table), len(periods)))
    for i in range(len(table)):
        total = 0.0
        for t in range(len(periods)):
            result[i, t] = value = table[i, np.uint64(periods[t])]  # unsigned needs no wrapping
            total += value
        for t in range(len(periods)):
            result[i, t] -= total / len(periods)
    return result
