"""Direct forecasts from the principal components of targeted predictors (Bai and Ng 2008)."""

from typing import Literal, Self

import numpy as np
from pydantic import PositiveFloat, PositiveInt, model_validator

from factorcast.models.forecasters.direct.supervised import Grid, SupervisedForecaster
from factorcast.models.methods.factors.pca import leading_loadings
from factorcast.models.methods.sparse.sample import Sample, Supervised, centred
from factorcast.models.methods.sparse.targeting import beyond, lars_order, t_ratios
from factorcast.models.numerics.arrays import Mask


class TargetedPredictors(SupervisedForecaster):
    """Series are judged by what they add to the target's own lags.

    hard: candidates like `hard-1.65` keep the series whose |t| is above that, or else the best.
    lars: candidates like `lars-30` keep so many, by their order in a least angle regression.
    n_factors: principal components of those kept; "bic" chooses up to `max_factors`.
    """

    hard: Grid[PositiveFloat] = (1.65,)
    lars: Grid[PositiveInt] = (30,)
    n_factors: PositiveInt | Literal["bic"] = "bic"
    max_factors: PositiveInt = 10

    @model_validator(mode="after")
    def _has_candidates(self) -> Self:
        if not self.candidates():
            raise ValueError("hard and lars are both empty; give a threshold or a number of series")
        return self

    def candidates(self) -> tuple[str, ...]:
        return (*(f"hard-{t:g}" for t in self.hard), *(f"lars-{n}" for n in self.lars))

    def extract(self, sample: Sample) -> list[Supervised]:
        x, y = beyond(sample.lags, sample.x, sample.y)
        ratios = t_ratios(x, y, len(sample.lags))
        kept = [ratios >= min(threshold, ratios.max()) for threshold in self.hard]
        if self.lars:
            order = lars_order(x, y, max(self.lars))
            places = np.full(len(x), np.inf)
            places[order] = np.arange(len(order))
            kept += [places < count for count in self.lars]
        return [self._components(sample, selected) for selected in kept]

    def _components(self, sample: Sample, selected: Mask) -> Supervised:
        by_bic = self.n_factors == "bic"
        wanted = self.max_factors if isinstance(self.n_factors, str) else self.n_factors
        # The components need no outcome, so they use every period up to the jump-off.
        periods = np.flatnonzero(~np.isnan(sample.table[0, : len(sample.target.history)]))
        known = centred(sample.table[np.flatnonzero(selected)], periods)
        weights = np.zeros((min(wanted, *known.shape), len(selected)))
        weights[:, selected] = leading_loadings(known.T, len(weights)).T
        return Supervised(weights, selected, self, 1 if by_bic else None)
