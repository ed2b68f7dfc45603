"""The ways to join PLS with the target's own dynamics (Fuentes, Poncela and Rodriguez 2012)."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.direct.regression import regress
from factorcast.models.sparse.components import Path, sparse_pls
from factorcast.models.sparse.sample import Sample, Supervised

Option = Literal["a", "b", "c", "c-iterated"]

_MAX_ITER = 30
_TOL = 1e-2  # of the residual's length


def pls_factors(
    sample: Sample, option: Option, components: Sequence[int], sparsities: Sequence[float]
) -> dict[tuple[int, float], Supervised]:
    """The factors for each number of components and each sparsity.

    a: PLS of the target on the panel; own lags enter the regression.
    b: own lags join the panel, and enter the regression through the components alone.
    c: PLS of what an autoregression leaves of the target; own lags enter the regression.
    c-iterated: as c, with the own lags' slopes taken again from the full regression until they
        settle.
    """
    x, y, panel, specification = sample.x, sample.y, sample.panel, sample.specification
    n_series = len(x)
    if option == "b":
        spread = sample.lags.std(axis=1, ddof=1)
        spread[spread == 0] = np.inf
        own = (sample.own - sample.own[sample.rows].mean(axis=0)) / spread
        own[-1] = np.nan_to_num(own[-1])  # a lag that the jump-off lacks is at its mean
        x, panel = np.vstack([x, sample.lags / spread[:, None]]), np.hstack([panel, own])
        specification = specification.model_copy(update={"lags": 0})
    elif option != "a":
        slopes = regress(sample.target, specification).own_slopes
        lags = sample.lags[: len(slopes)]
        y = y - slopes @ lags

    found = {}
    for sparsity in sparsities:
        # The fit with most components passes through all the smaller ones, unless each iterates.
        shared = None if option == "c-iterated" else sparse_pls(x, y, max(components), sparsity)
        for k in components:
            path, converged = (shared, True) if shared else _iterated(sample, lags, y, k, sparsity)
            factors = panel @ path.rotations[k - 1, :k].T
            selected = path.entry[:n_series] < k
            found[k, sparsity] = Supervised(factors, selected, specification, None, converged)
    return found


def _iterated(
    sample: Sample, lags: Floats, residual: Floats, k: int, sparsity: float
) -> tuple[Path, bool]:
    """Selection is discrete, so the iteration may cycle between sets of series and not settle."""
    gram, moments = lags @ lags.T, lags @ sample.y
    # The ridge settles the case of a component that is itself an own lag.
    gram += np.diag(1e-10 * gram.diagonal() + 1e-300)
    enough = _TOL**2 * (residual @ residual)
    visited = np.empty((_MAX_ITER, len(residual)))
    for step in range(_MAX_ITER):
        visited[step] = residual
        path = sparse_pls(sample.x, residual, k, sparsity)
        # The scores are orthonormal, which makes it cheap to partial them out of the lags.
        overlap = lags @ path.scores.T
        own = moments - overlap @ (path.scores @ sample.y)
        residual = sample.y - np.linalg.solve(gram - overlap @ overlap.T, own) @ lags
        moves = visited[: step + 1] - residual
        near = np.einsum("st,st->s", moves, moves) <= enough
        if near.any():
            return path, bool(near[-1])
    return path, False
