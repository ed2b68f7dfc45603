"""Partial least squares by NIPALS: Algorithms 1 and 2 of Rauhala (2026).

Each yields one component at a time, so that the caller decides when there are enough. They end
when X has no covariance with Y left.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from factorcast.models.methods.statespace.observations import aggregate
from factorcast.models.numerics.arrays import Floats, zero_filled

MAX_ITER = 5000
TOL = 1e-8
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
    n_iter: int
    converged: bool


def nipals(x: Floats, y: Floats) -> Iterator[Component]:
    """Algorithm 1 (Höskuldsson 1988), for complete data at one frequency."""
    floor = _EXHAUSTED * np.linalg.norm(x) * np.linalg.norm(y)
    while np.linalg.norm(cross := x.T @ y) > floor:
        weights, loadings, n_iter, converged = _directions(cross, cross)
        v, u = x @ weights, y @ loadings
        p, d = x.T @ v / (v @ v), float(u @ v / (v @ v))
        yield Component(weights, p, loadings, d, v, abs(float(u @ v)) / y.size, n_iter, converged)
        x, y = x - np.outer(v, p), y - d * np.outer(v, loadings)


def mixed_nipals(
    x: Floats, y: Floats, filters: Mapping[int, Floats], least_squares: bool = True
) -> Iterator[Component]:
    """Algorithm 2, for data with NaN and with quarterly columns in Y.

    filters: for each quarterly column, its weights on this month's score and the months before.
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
    while np.linalg.norm(cross := x.T @ y) > floor:
        # Row 17 pairs a quarterly series with the filtered score. Spreading the series back over
        # its months gives the same product, and keeps the filter out of the iteration.
        filtered_cross = cross.copy()
        for column, weights in filters.items():
            filtered_cross[:, column] = x.T @ aggregate(y[::-1, column], weights)[::-1]
        direction, loadings, n_iter, converged = _directions(cross, filtered_cross)
        v, u = x @ direction, y @ loadings
        regressors = y_seen * v[:, None]
        for column, weights in filters.items():
            regressors[:, column] = y_seen[:, column] * aggregate(v, weights)
        p, d = x.T @ v / (v @ v), float(u @ v / (v @ v))
        if least_squares:
            squares = np.einsum("ti,ti->i", regressors, regressors)
            slopes = direction @ filtered_cross / np.where(squares > 0, squares, np.inf)
            d = float(np.linalg.norm(slopes))
            loadings = slopes / d
        yield Component(direction, p, loadings, d, v, abs(float(u @ v)) / y.size, n_iter, converged)
        # The masks keep missing cells at zero, which the printed row 24 does not.
        x -= x_seen * v[:, None] * p
        y -= regressors * (d * loadings)


def _directions(cross: Floats, filtered_cross: Floats) -> tuple[Floats, Floats, int, bool]:
    """The inner loop: lambda_x, lambda_y, the iterations made, and whether they converged.

    X'u is (X'Y) lambda_y and Y'v is (X'Y)' lambda_x, so an iteration costs nothing per period.
    It starts from the column of Y that X explains best: the first may have nothing left.
    """
    weights = cross[:, np.argmax(np.einsum("ji,ji->i", cross, cross))]
    weights = weights / np.sqrt(weights @ weights)
    n_iter, converged = 0, False
    while not converged and n_iter < MAX_ITER:
        previous, weights = weights, cross @ (weights @ filtered_cross)
        weights /= np.copysign(np.sqrt(weights @ weights), weights @ previous)
        step = weights - previous
        n_iter, converged = n_iter + 1, bool(step @ step < TOL**2)
    loadings = weights @ filtered_cross
    sign = np.copysign(1.0, loadings.sum())  # a factor moves with most series
    return sign * weights, sign * loadings / np.linalg.norm(loadings), n_iter, converged
