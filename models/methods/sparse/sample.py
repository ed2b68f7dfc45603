"""What a supervised method learns from, and the regressions on its factors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple, Self

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.methods.direct.regression import DirectFit, Regression, regress_each
from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.numerics.arrays import Floats, Ints, Mask, plain
from factorcast.models.numerics.kernel import kernel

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
    rows: the periods to learn from. learnt: the table in those periods, centred.
    """

    target: DirectTarget
    specification: Specification
    table: Floats
    rows: Ints
    learnt: Floats

    @classmethod
    def of(cls, target: DirectTarget, specification: Specification, panel: Floats) -> Self:
        """`panel` is period by series, and has no gaps."""
        own = target.own_lags(specification.lag_bounds[1], specification.own_lags)
        panel = target.align(panel)
        rows = np.flatnonzero(~np.isnan(target.left + own.sum(axis=1) + panel[:, 0]))
        if not _enough(rows, specification):
            raise ModelError(
                f"Only {len(rows)} periods have the target {target.steps} period(s) "
                "ahead and its own lags, too few to select series. Give a longer history."
            )
        for lag in np.flatnonzero(np.isnan(own[-1])):  # a factor needs it, so it is at its mean
            own[-1, lag] = own[rows, lag].mean()
        table = plain(np.vstack([panel.T, own.T, target.left]))
        return cls(target, specification, table, rows, centred(table, rows))

    def until(self, end: int) -> Self | None:
        """With the target cut to its first `end` periods, if those are enough."""
        rows = self.rows[self.rows + self.target.steps < end]
        if not _enough(rows, self.specification):
            return None
        learnt = centred(self.table, rows)
        return replace(self, target=self.target.until(end), rows=rows, learnt=learnt)

    @property
    def n_series(self) -> int:
        return len(self.table) - self.specification.lag_bounds[1] - 1

    @property
    def x(self) -> Floats:
        """Series by period, centred over `rows`."""
        return self.learnt[: self.n_series]

    @property
    def lags(self) -> Floats:
        """Own lag by period, centred over `rows`."""
        return self.learnt[self.n_series : -1]

    @property
    def y(self) -> Floats:
        return self.learnt[-1, :]

    def regressed(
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


def _enough(rows: Ints, specification: Specification) -> bool:
    return len(rows) >= _FEWEST_PERIODS + specification.lag_bounds[1]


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
