"""The search as it would have run at earlier periods, and the mean of the models that did best."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Literal

import numpy as np

from factorcast.models.methods.direct.regression import regress
from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.methods.factors.pca import leading_loadings
from factorcast.models.methods.subspace.projection import Projection
from factorcast.models.methods.subspace.search import SubsetForecasts, search, subsets
from factorcast.models.numerics.arrays import Floats, Ints

Extractor = Literal["identity", "covariance", "pc"]

# Beyond one for each regressor, a past search needs this many periods.
_SPARE_PERIODS = 10


@dataclass(eq=False)
class Recursion:
    """One kind of factors of a complete panel, extracted afresh for each period that is revisited.

    blocks: the columns of each block, and its number of factors. A block with too few series has
        zeros for the rest, so that the models keep their places from one origin to the next.
    notes: gathers those of the extraction on the whole panel.
    """

    panel: Floats
    blocks: Sequence[tuple[Ints, int]]
    extractor: Extractor
    past: int
    future: int
    lags: int
    max_size: int
    notes: list[str] = field(default_factory=list)
    _factors: dict[int, Floats] = field(default_factory=dict)

    def search(self, target: DirectTarget, back: int = 0) -> SubsetForecasts:
        """With the last `back` rows of the target and of the panel unknown."""
        known = target.until(len(target.history) - back)
        own = known.own_lags(self.lags)
        controls = np.column_stack([np.ones(len(own)), own[:, ~np.isnan(own[-1])]])
        return search(known.left, controls, known.align(self._known(back)), self.max_size)

    def past_errors(self, target: DirectTarget, track: int) -> list[Floats]:
        """Each model's errors at the last `track` periods whose outcomes are known."""
        needed = self.lags + self.max_size + max(size for _, size in self.blocks) + _SPARE_PERIODS
        needed += target.steps + self.past + self.future
        first = max(len(target.left) - len(self.panel), 0)
        rows = first + np.flatnonzero(~np.isnan(target.left[first:]))
        return [
            target.left[row] - self.search(target, len(target.left) - 1 - row).means
            for row in rows[needed:][-track:]
        ]

    def mean_of_best(
        self, target: DirectTarget, now: SubsetForecasts, errors: Sequence[Floats], share: float
    ) -> tuple[float, float]:
        """The mean forecast of the `share` of models with the least past error, and its sd.

        The winners' past errors flatter them, and so may their residuals: the larger is taken, and
        no less than the leader's regression gives with estimation error and overlap. With no
        errors to go by, all models are averaged.
        """
        if not errors:
            return float(now.means.mean()), float(np.sqrt(now.variances.mean()))
        mse = np.mean(np.square(errors), axis=0)
        best = np.argsort(mse, kind="stable")[: ceil(share * len(mse))]
        factors = self._known(0)
        members = subsets(factors.shape[1], self.max_size)[best[0]]
        leader = regress(target, Specification(lags=self.lags), factors[:, members[members >= 0]])
        variance = max(now.variances[best].mean(), mse[best].mean(), leader.sd**2)
        return float(now.means[best].mean()), float(np.sqrt(variance))

    def _known(self, back: int) -> Floats:
        if back not in self._factors:
            self._factors[back] = self._extract(back)
        return self._factors[back]

    def _extract(self, back: int) -> Floats:
        known = self.panel[: len(self.panel) - back]
        known = known - known.mean(axis=0)
        parts = []
        for columns, size in self.blocks:
            part, series = np.zeros((len(known), size)), known[:, columns]
            if count := min(size, *series.shape):
                if self.extractor == "pc":
                    part[:, :count] = series @ leading_loadings(series, count)
                else:
                    projection = Projection(self.past, self.future, self.extractor)
                    states = projection.states(series, count)
                    part[:, :count] = states.regressors
                    self.notes.extend(() if back else states.notes)
            parts.append(part)
        return np.hstack(parts)
