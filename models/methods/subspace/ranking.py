"""The tables of section 5.1, which rank models by the very errors that they are judged on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
import pandas as pd

from factorcast.models.evaluation.comparison import diebold_mariano
from factorcast.models.numerics.arrays import Floats, Ints

_LEVEL = 0.10
_LEADERS = 5
_COUNTS, _SHARES = (50, 100, 300), (0.05, 0.25, 1.0)


@dataclass(frozen=True, eq=False)
class Hindsight:
    """errors: origin by model, for each kind of factors. benchmark: those of own lags alone."""

    errors: Mapping[str, Floats]
    benchmark: Floats

    @cached_property
    def relative_rmse(self) -> pd.DataFrame:
        """Model by kind of factors."""
        unit = np.mean(self.benchmark**2)
        mse = {kind: np.mean(errors**2, axis=0) for kind, errors in self.errors.items()}
        return pd.DataFrame({kind: np.sqrt(each / unit) for kind, each in mse.items()})

    def order(self, kind: str) -> Ints:
        return np.argsort(self.relative_rmse[kind].to_numpy(), kind="stable")

    def by_rank(self) -> pd.DataFrame:
        """The relative RMSE at each percentile of the ranking."""
        percentiles = pd.RangeIndex(100, name="percent of models that are better")
        return self.relative_rmse.quantile(np.arange(100) / 100).set_axis(percentiles)

    def leaders(self, names: Sequence[str], members: Ints) -> pd.DataFrame:
        """The best models of each kind. `members` are the rows of `subsets`."""
        rows = [
            {
                "factors": kind,
                "rank": rank,
                "model": " + ".join(names[j] for j in members[model] if j >= 0),
                "relative RMSE": self.relative_rmse[kind].iloc[model],
            }
            for kind in self.errors
            for rank, model in enumerate(self.order(kind)[:_LEADERS], start=1)
        ]
        return pd.DataFrame(rows).set_index("factors")

    def paired_with(self, rival: str, overlap: int) -> pd.DataFrame:
        """Percentages of the top models that beat the `rival`'s model of the same rank.

        The Diebold-Mariano tests are two-sided, at 10%.
        """
        theirs = self.errors[rival][:, self.order(rival)]
        n_models = theirs.shape[1]
        tops = {top for top in _COUNTS if top < n_models} | {ceil(s * n_models) for s in _SHARES}
        rows = []
        for kind in [kind for kind in self.errors if kind != rival]:
            ours = self.errors[kind][:, self.order(kind)]
            test = diebold_mariano(ours, theirs, overlap)
            wins = np.mean(ours**2, axis=0) < np.mean(theirs**2, axis=0)
            rejected = test.pvalue < _LEVEL
            rows += [
                {
                    "factors": kind,
                    "top": top,
                    "% with lower RMSE": 100 * wins[:top].mean(),
                    "% significantly better": 100 * (rejected & wins)[:top].mean(),
                    "% significantly worse": 100 * (rejected & ~wins)[:top].mean(),
                }
                for top in sorted(tops)
            ]
        return pd.DataFrame(rows).set_index("factors")
