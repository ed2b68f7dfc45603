"""Every regression on up to k of m factors, solved from one Gram matrix."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import comb

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import kernel

MAX_MODELS = 1_000_000

# A factor adds nothing to a model whose other regressors leave less than this share of it.
_COLLINEAR = 1e-10


@cache
def subsets(n_factors: int, max_size: int) -> Ints:
    """The non-empty subsets, one a row, padded with -1. Each follows the one that it extends."""
    sizes = range(1, min(max_size, n_factors) + 1)
    if (count := sum(comb(n_factors, size) for size in sizes)) > MAX_MODELS:
        raise ModelError(
            f"Subsets of up to {max_size} of {n_factors} factors make {count:,} models, and the "
            f"search takes {MAX_MODELS:,}. Lower max_size, or extract fewer factors."
        )
    ordered = sorted(subset for size in sizes for subset in combinations(range(n_factors), size))
    table = np.array([subset + (-1,) * (len(sizes) - len(subset)) for subset in ordered])
    table.flags.writeable = False
    return table


@dataclass(frozen=True)
class SubsetForecasts:
    """The forecast and the residual variance of each row of `subsets`, and that of no factor."""

    means: Floats
    variances: Floats
    without_factors: float


def search(y: Floats, controls: Floats, factors: Floats, max_size: int) -> SubsetForecasts:
    """Regress y on `controls` and each subset of `factors`, and forecast from their last row.

    Rows with a NaN are left out of estimation, so y is NaN where it is not yet known. The
    controls include the constant.
    """
    joint = np.column_stack([factors, y])
    rows = ~(np.isnan(joint).any(axis=1) | np.isnan(controls).any(axis=1))
    members = subsets(factors.shape[1], max_size)
    freedom = int(rows.sum()) - controls.shape[1]
    if freedom <= members.shape[1]:
        raise ModelError(
            f"{rows.sum()} periods are too few for {controls.shape[1] + members.shape[1]} "
            "regressors. Give a longer history, or lower lags or max_size."
        )
    # Frisch and Waugh: the controls are partialled out once, for all models.
    slopes = np.linalg.lstsq(controls[rows], joint[rows])[0]
    residuals = joint[rows] - controls[rows] @ slopes
    explained = controls[-1] @ slopes
    floor = _COLLINEAR * np.sum(factors[rows] ** 2, axis=0)
    gains, squares = _extend(residuals.T @ residuals, factors[-1] - explained[:-1], floor, members)
    return SubsetForecasts(
        means=explained[-1] + gains,
        variances=squares / (freedom - np.count_nonzero(members >= 0, axis=1)),
        without_factors=float(explained[-1]),
    )


@kernel
def _extend(gram: Floats, latest: Floats, floor: Floats, members: Ints) -> tuple[Floats, Floats]:
    """Each subset adds one row to the Cholesky factor L of the subset that it extends.

    With u = L^-1 F'y and v = L^-1 f, the forecast is u'v and the residual sum is y'y - u'u.
    The last row and column of `gram` are those of y.
    """
    count, width = members.shape
    gains, squares = np.empty(count), np.empty(count)
    lower = np.empty((width, width))
    inverse, u, v = np.empty(width), np.empty(width), np.empty(width)
    for model in range(count):
        k = width - 1
        while members[model, k] < 0:
            k -= 1
        new = members[model, k]
        pivot, u_new, v_new = gram[new, new], gram[new, -1], latest[new]
        gain, square = 0.0, gram[-1, -1]
        for i in range(k):
            entry = gram[new, members[model, i]]
            for j in range(i):
                entry -= lower[k, j] * lower[i, j]
            entry *= inverse[i]
            lower[k, i] = entry
            pivot -= entry * entry
            u_new -= entry * u[i]
            v_new -= entry * v[i]
            gain += u[i] * v[i]
            square -= u[i] * u[i]
        inverse[k] = 1 / np.sqrt(pivot) if pivot > floor[new] else 0.0
        u[k], v[k] = u_new * inverse[k], v_new * inverse[k]
        gains[model] = gain + u[k] * v[k]
        squares[model] = max(square - u[k] * u[k], 0.0)
    return gains, squares
