"""The result that the static factor estimators share."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from factorcast.models.methods.factors.number import Criterion, bai_ng, residual_variances
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import factor_names, labels
from factorcast.models.preparation.scaling import Scaling


class Decomposition(NamedTuple):
    """panel = factors @ loadings.T + residual, as arrays."""

    factors: Floats
    loadings: Floats
    converged: bool = True
    n_iter: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class FactorFit:
    """Factors and loadings of a standardised panel.

    factors: period by factor, named f1, f2, ... A period with no data has factors of zero.
    loadings: series by factor. Each factor is signed so that its largest loading is positive.
    standardised: the series that were used, centred and scaled, NaN where missing.
    scaling: the `centre` and `spread` of each of them.
    dropped: why each other series was left out.
    """

    factors: pd.DataFrame
    loadings: pd.DataFrame
    standardised: pd.DataFrame
    scaling: Scaling
    dropped: Mapping[str, str]
    converged: bool
    n_iter: int

    def __repr__(self) -> str:
        periods = self.factors.index
        return (
            f"{type(self).__name__}({len(self.loadings)} series, {periods[0]} to {periods[-1]}, "
            f"{self.n_factors} factor(s), converged={self.converged})"
        )

    @property
    def n_factors(self) -> int:
        return self.factors.shape[1]

    @property
    def common(self) -> pd.DataFrame:
        """The part of each series that the factors explain, in its own units, gaps included."""
        values = self.scaling.undo(self.factors.to_numpy() @ self.loadings.to_numpy().T)
        return pd.DataFrame(values, index=self.factors.index, columns=self.loadings.index)

    @property
    def filled(self) -> pd.DataFrame:
        """The standardised panel, with the common component in its gaps."""
        common = self.loadings.to_numpy() @ self.factors.to_numpy().T
        panel = self.standardised
        values = np.where(np.isnan(panel.to_numpy().T), common, panel.to_numpy().T)
        return pd.DataFrame(values.T, panel.index, panel.columns, copy=False)

    @cached_property
    def residual_variances(self) -> Floats:
        """The mean square of the standardised panel less its first 1, 2, ... factors."""
        return residual_variances(
            self.standardised.to_numpy(), self.factors.to_numpy(), self.loadings.to_numpy()
        )

    def choose(self, criterion: Criterion, max_factors: int | None = None) -> int:
        """How many of the leading factors a criterion of Bai and Ng (2002) keeps."""
        return bai_ng(self.residual_variances[:max_factors], *self.standardised.shape, criterion)

    def first(self, n_factors: int) -> Self:
        """The same fit with its leading factors only."""
        return replace(
            self,
            factors=self.factors.iloc[:, :n_factors],
            loadings=self.loadings.iloc[:, :n_factors],
        )


def labelled(found: Decomposition, panel: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The factors and loadings of `panel`, with names and the sign rule."""
    signs = factor_signs(found.loadings)
    names = labels(factor_names(len(signs)))
    return (
        pd.DataFrame(found.factors * signs, panel.index, names, copy=False),
        pd.DataFrame(found.loadings * signs, panel.columns, names, copy=False),
    )


def factor_signs(loadings: Floats) -> Floats:
    """The signs that make each factor's largest loading positive; the first of a tie decides."""
    size = np.abs(loadings)
    largest = np.argmax(size >= (1 - 1e-9) * size.max(axis=0), axis=0)
    return np.where(loadings[largest, np.arange(len(largest))] < 0, -1.0, 1.0)
