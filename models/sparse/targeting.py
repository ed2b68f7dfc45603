"""Targeted predictors: the series worth taking principal components of (Bai and Ng 2008)."""

import numpy as np

from factorcast.models.arrays import Floats, Ints
from factorcast.models.kernel import kernel

# A series adds nothing if those before it explain all but this share of its variance.
_COLLINEAR = 1e-10


def beyond(controls: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """What the controls leave of x and of y, each with length one, or zero if nothing is left.

    All are centred, and laid out variable by period.
    """
    joint = np.vstack([x, y])
    residuals = joint - (joint @ np.linalg.pinv(controls)) @ controls
    squares = np.einsum("it,it->i", residuals, residuals)
    left = squares > _COLLINEAR * np.einsum("it,it->i", joint, joint)
    residuals /= np.sqrt(np.where(left, squares, np.inf))[:, None]
    return residuals[:-1], residuals[-1]


def t_ratios(x: Floats, y: Floats, n_controls: int) -> Floats:
    """|t| of each series alone beside a constant and the controls, from the results of `beyond`."""
    squared = (x @ y) ** 2
    return np.asarray(np.sqrt((len(y) - n_controls - 2) * squared / np.maximum(1 - squared, 1e-16)))


def lars_order(x: Floats, y: Floats, count: int) -> Ints:
    """The first `count` series to enter a least angle regression (Efron and others 2004).

    x and y are results of `beyond`. Fewer enter if they already span the rest, or fit y.
    """
    count = min(count, len(x))
    order = np.zeros(count, dtype=np.int64)
    # A row of `coordinates` holds those of all series on one more vector of an orthonormal basis
    # of the series that have entered.
    coordinates = np.zeros((count, len(x)))
    return order[: _enter(x, x @ y, x.any(axis=1).astype(float), coordinates, order)]


@kernel
def _enter(
    x: Floats, correlations: Floats, unexplained: Floats, coordinates: Floats, order: Ints
) -> int:
    """Fill `order`, and count its entries. `speeds` are products with the equiangular direction."""
    n_series, n_periods = x.shape
    speeds = np.zeros(n_series)
    level, new = 0.0, 0
    for i in range(n_series):
        if abs(correlations[i]) > level:
            level, new = abs(correlations[i]), i
    for k in range(len(order)):
        order[k] = last = new
        if level == 0:
            return k + 1
        length = np.sqrt(unexplained[last])
        turn = (np.sign(correlations[last]) - speeds[last]) / length
        shortest = level * (1 - _COLLINEAR)
        for i in range(n_series):
            if unexplained[i] <= _COLLINEAR:
                continue
            product = 0.0
            for t in range(n_periods):
                product += x[i, t] * x[last, t]
            for j in range(k):
                product -= coordinates[j, i] * coordinates[j, last]
            coordinates[k, i] = product / length
            speeds[i] += turn * coordinates[k, i]
            unexplained[i] -= coordinates[k, i] ** 2
            # A step s takes the common correlation to level - s, and series i's to c_i - s a_i.
            for sign in (1.0, -1.0):
                step = (level - sign * correlations[i]) / (1 - sign * speeds[i])
                if 0 <= step < shortest and unexplained[i] > _COLLINEAR:
                    shortest, new = step, i
        if new == last:
            return k + 1
        for i in range(n_series):
            correlations[i] -= shortest * speeds[i]
        level -= shortest
    return len(order)
