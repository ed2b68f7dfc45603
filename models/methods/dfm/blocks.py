"""Which series load on which factors."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.methods.dfm.sample import Sample
from factorcast.models.methods.statespace import Parameters
from factorcast.models.numerics.arrays import Ints, Mask
from factorcast.models.preparation.frames import factor_names


@dataclass(frozen=True)
class Blocks:
    """The factors of all series, then those of each block. Each block has a VAR of its own.

    names: of the factors.
    block: by factor, the number of its block.
    free: series by factor, whether the series loads on it.
    """

    names: tuple[str, ...]
    block: Ints
    free: Mask

    @classmethod
    def of(
        cls, sample: Sample, n_global: int, members: Mapping[str, Collection[str]], n_each: int
    ) -> Self:
        names = list(factor_names(n_global))
        block, free = [0] * n_global, [[True] * len(sample.names)] * n_global
        for number, (name, series) in enumerate(members.items(), start=1):
            if unknown := [s for s in series if s not in sample.names and s not in sample.dropped]:
                raise ModelError(f"Block '{name}' lists {unknown}, which the data does not have.")
            inside = [s in series for s in sample.names]
            if sum(inside) < n_each:
                raise ModelError(
                    f"Block '{name}' has {sum(inside)} usable series for {n_each} factor(s). "
                    "Add series to it, or remove it."
                )
            names += [name] if n_each == 1 else [f"{name}{k + 1}" for k in range(n_each)]
            block += [number] * n_each
            free += [inside] * n_each
        if n_global > sample.n_monthly or len(names) > len(sample.names):
            raise ModelError(
                f"{len(names)} factors are more than {sample.n_monthly} usable monthly series can "
                "carry. Use fewer factors, or add series."
            )
        return cls(tuple(names), np.array(block), np.array(free).T.copy())

    @cached_property
    def linked(self) -> Mask:
        """Factor by factor, whether they share a block."""
        return np.equal.outer(self.block, self.block)

    @cached_property
    def columns(self) -> list[Ints]:
        """The factors of each block."""
        return [np.flatnonzero(self.block == number) for number in sorted(set(self.block.tolist()))]

    def normalised(self, parameters: Parameters) -> Parameters:
        """The same model, in the one rotation that is reported.

        The factors of a block are uncorrelated with variance one. Their loadings are orthogonal,
        the largest first, and have positive sums.
        """
        rotation = np.zeros(self.linked.shape)
        for columns in self.columns:
            own = np.ix_(columns, columns)
            root = np.linalg.cholesky(parameters.var.stationary_cov[own])
            loadings = parameters.loadings[:, columns] @ root
            axes = np.linalg.eigh(loadings.T @ loadings).eigenvectors[:, ::-1]
            rotation[own] = root @ axes * np.where((loadings @ axes).sum(axis=0) < 0, -1, 1)
        return replace(
            parameters,
            loadings=parameters.loadings @ rotation,
            var=parameters.var.rotated(rotation),
        )
