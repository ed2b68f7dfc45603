"""The components of partial least squares: Algorithms 1 and 2 of Rauhala (2026), in closed form.

The inner loop of Algorithm 1 is a power iteration for the leading singular vectors of X'Y. That of
Algorithm 2 filters the quarterly series on the way from X to Y but not on the way back, so its
leading eigenvalue can be complex, and then it never ends. Filtering both ways leaves a singular
value decomposition again.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from factorcast.models.methods.factors.pca import leading_loadings
from factorcast.models.methods.statespace.observations import aggregate
from factorcast.models.numerics.arrays import Floats, zero_filled

# Covariance below this share of |X| |Y| is rounding error.
_EXHAUSTED = 1e-10


@dataclass(frozen=True)
class Component:
    """One term d v lambda_y' of the fit to Y, where v = X lambda_x on the deflated X.

    phi: |u'v| / (T n), the covariance extracted relative to the variance of Y (equation 4).
    """

    x_weights: Floats  # lambda_x, of unit length
    x_loadings: Floats  # p
    y_loadings: Floats  # lambda_y, of unit length
    slope: float  # d
    scores: Floats  # v
    phi: float


def extract(
    x: Floats, y: Floats, filters: Mapping[int, Floats], least_squares: bool = True
) -> Iterator[Component]:
    """One component at a time, until X has no covariance with Y left. NaN is missing.

    filters: for each quarterly column of Y, its weights on this month's score and those before.
    least_squares: divide y_i'v by v'v over the rows where y_i is observed, so that each loading
        is a regression coefficient. The printed algorithm has one divisor for all series, which
        shrinks the loading of a short series, and can triple that of a quarterly one. The two
        agree on complete monthly data.
    """
    x_seen, y_seen = ~np.isnan(x), ~np.isnan(y)
    for column, weights in filters.items():
        y_seen[: np.count_nonzero(weights) - 1, column] = False  # begun before the first score
    x, y = zero_filled(x), zero_filled(y)
    y *= y_seen
    floor = _EXHAUSTED * np.linalg.norm(x) * np.linalg.norm(y)
    # Row 17 pairs a quarterly series with the filtered score. Spreading the series back over its
    # months gives the same product.
    while np.linalg.norm(cross := x.T @ _filtered(y[::-1], filters)[::-1].copy()) > floor:
        direction, loadings = _leading_singular_vectors(cross)
        v, u = x @ direction, y @ loadings
        regressors = y_seen * _filtered(np.broadcast_to(v[:, None], y.shape), filters)
        p, d = x.T @ v / (v @ v), float(u @ v / (v @ v))
        if least_squares:
            squares = np.einsum("ti,ti->i", regressors, regressors)
            slopes = direction @ cross / np.where(squares > 0, squares, np.inf)
            d = float(np.linalg.norm(slopes))
            loadings = slopes / d
        yield Component(direction, p, loadings, d, v, abs(float(u @ v)) / y.size)
        # The masks keep missing cells at zero, which the printed row 24 does not.
        x -= x_seen * v[:, None] * p
        y -= regressors * (d * loadings)


def _filtered(paths: Floats, filters: Mapping[int, Floats]) -> Floats:
    """A copy of `paths` in which each quarterly column is aggregated with its weights."""
    filtered, columns = paths.copy(), list(filters)
    if columns:
        filtered[:, columns] = aggregate(paths[:, columns], np.array(list(filters.values())))
    return filtered


def _leading_singular_vectors(cross: Floats) -> tuple[Floats, Floats]:
    """lambda_x and lambda_y, with the sign at which a factor moves with most series."""
    loadings = leading_loadings(cross, 1)[:, 0]
    loadings = np.copysign(1.0, loadings.sum()) * loadings
    direction = cross @ loadings
    return direction / np.linalg.norm(direction), loadings
