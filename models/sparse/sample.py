"""What a supervised method learns from, and how it is judged on the errors it would have made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from factorcast.models.arrays import Floats, Ints, Mask
from factorcast.models.direct.regression import DirectFit, regress
from factorcast.models.direct.specification import Specification
from factorcast.models.direct.target import DirectTarget
from factorcast.models.errors import ModelError

_BLOCKS = 4
_FEWEST_PERIODS = 12


class Supervised(NamedTuple):
    """Factors for every row of a `Sample`'s panel, and the regression that they are to enter.

    selected: by series. min_factors: as in `regress`.
    """

    factors: Floats
    selected: Mask
    specification: Specification
    min_factors: int | None = None
    converged: bool = True


@dataclass(frozen=True, eq=False)
class Sample:
    """A target as it was known at some jump-off, with predictors that may run on past it.

    panel, own: the standardised series and the target's own lags, from the target's first row.
    """

    target: DirectTarget
    specification: Specification
    panel: Floats
    own: Floats

    @classmethod
    def of(cls, target: DirectTarget, specification: Specification, panel: Floats) -> Self:
        own = target.own_lags(specification.lag_bounds[1], specification.own_lags)
        return cls(target, specification, target.align(panel), own)

    def until(self, end: int) -> Self:
        """With the target cut to its first `end` rows."""
        known = self.target
        earlier = DirectTarget(known.history[:end], known.latest[:end], known.weights)
        return type(self)(earlier, self.specification, self.panel, self.own)

    @cached_property
    def rows(self) -> Ints:
        """The periods to learn from."""
        left = self.target.left
        end = len(left)
        return np.flatnonzero(~np.isnan(left + self.own[:end].sum(axis=1) + self.panel[:end, 0]))

    @property
    def enough(self) -> bool:
        return len(self.rows) >= _FEWEST_PERIODS + len(self.own.T)

    @cached_property
    def x(self) -> Floats:
        """Series by period, centred over `rows`."""
        return _centred(self.panel[self.rows])

    @cached_property
    def lags(self) -> Floats:
        """Own lag by period, centred over `rows`."""
        return _centred(self.own[self.rows])

    @cached_property
    def y(self) -> Floats:
        return _centred(self.target.left[self.rows])

    def fit(self, found: Supervised) -> DirectFit:
        factors = found.factors[: len(self.target.history)]
        return regress(self.target, found.specification, factors, found.min_factors)

    @cached_property
    def jump_off(self) -> Floats:
        """The own lags that a fit forecasts from. A missing one has no slope."""
        lags = self.target.own_lags(self.own.shape[1], self.specification.own_lags)
        return np.asarray(np.nan_to_num(lags[-1]))

    def later_forecasts(self, found: Supervised, stop: int) -> Floats:
        """From the jump-off and each later row before `stop`, with the jump-off's estimates."""
        fit = self.fit(found)
        start = len(self.target.history) - 1
        forecasts = (
            fit.mean + (self.own[start:stop] - self.jump_off)[:, : fit.lags] @ fit.own_slopes
        )
        for lag, slopes in enumerate(fit.factor_slopes.T):
            effects = found.factors[start - lag : stop - lag, : len(slopes)] @ slopes
            forecasts += effects - effects[0]
        return np.asarray(forecasts)


Method = Callable[[Sample], Mapping[str, Supervised]]
"""The factors of each of a method's candidates."""


def checked(sample: Sample) -> Sample:
    if not sample.enough:
        raise ModelError(
            f"Only {len(sample.rows)} periods have the target {sample.target.steps} period(s) "
            "ahead and its own lags, too few to select series. Give a longer history."
        )
    return sample


def past_mse(sample: Sample, method: Method) -> dict[str, float]:
    """Each candidate's mean squared error out of sample, over the later half of the history.

    That half is cut into four blocks, and all is re-estimated at the start of each from the
    outcomes known by then. The result is empty if the history is too short for any block.
    """
    rows, left = sample.rows, sample.target.left
    edges = np.linspace(rows[len(rows) // 2], rows[-1] + 1, _BLOCKS + 1).astype(int)
    names: list[str] = []
    blocks = []
    for start, stop in pairwise(edges):
        earlier = sample.until(start + 1)
        if earlier.enough:
            found = method(earlier)
            names = list(found)
            forecasts = [earlier.later_forecasts(each, stop) for each in found.values()]
            blocks.append(left[start:stop] - np.array(forecasts))
    if not blocks:
        return {}
    errors = np.hstack(blocks)
    errors = errors[:, ~np.isnan(errors).any(axis=0)]
    return dict(zip(names, np.mean(errors**2, axis=1), strict=True)) if errors.size else {}


def _centred(values: Floats) -> Floats:
    return np.ascontiguousarray((values - values.mean(axis=0)).T)
