"""Targeted predictors: the series worth taking principal components of (Bai and Ng 2008)."""

import numpy as np

from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import kernel
from factorcast.models.numerics.vectors import add, dot, orthonormalise, scale

# A series adds nothing if those before it explain all but this share of its variance.
_COLLINEAR = 1e-10


@kernel
def beyond(controls: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """What the controls leave of x and of y, each with length one, or zero if nothing is left.

    All are centred, and laid out variable by period.
    """
    basis = controls.copy()
    for j in range(len(basis)):
        orthonormalise(basis[j], basis[:j])
    residuals = np.zeros((len(x) + 1, len(y)))
    for i in range(len(residuals)):
        residual = residuals[i]
        add(residual, 1.0, x[i] if i < len(x) else y)
        whole = dot(residual, residual)
        for j in range(len(basis)):
            add(residual, -dot(residual, basis[j]), basis[j])
        squares = dot(residual, residual)
        scale(residual, 1 / np.sqrt(squares) if squares > _COLLINEAR * whole else 0.0)
    return residuals[:-1], residuals[-1]


def t_ratios(x: Floats, y: Floats, n_controls: int) -> Floats:
    """|t| of each series alone beside a constant and the controls, from the results of `beyond`."""
    squared = (x @ y) ** 2
    return np.asarray(np.sqrt((len(y) - n_controls - 2) * squared / np.maximum(1 - squared, 1e-16)))


@kernel
def lars_order(x: Floats, y: Floats, count: int) -> Ints:
    """The first `count` series to enter a least angle regression (Efron and others 2004).

    x and y are results of `beyond`. Fewer enter if they already span the rest, or fit y.
    """
    n_series = len(x)
    order = np.empty(min(count, n_series), np.int64)
    # A row of `coordinates` holds those of all series on one more vector of an orthonormal basis
    # of the series that have entered. `speeds` are products with the equiangular direction.
    coordinates, speeds = np.zeros((len(order), n_series)), np.zeros(n_series)
    correlations, unexplained = np.empty(n_series), np.empty(n_series)
    level, new = 0.0, 0
    for i in range(n_series):
        correlations[i], unexplained[i] = dot(x[i], y), dot(x[i], x[i]) > 0
        if abs(correlations[i]) > level:
            level, new = abs(correlations[i]), i
    for k in range(len(order)):
        order[k] = last = new
        if level == 0:
            return order[: k + 1]
        length = np.sqrt(unexplained[last])
        turn = (np.sign(correlations[last]) - speeds[last]) / length
        shortest = level * (1 - _COLLINEAR)
        for i in range(n_series):
            if unexplained[i] <= _COLLINEAR:
                continue
            product = dot(x[i], x[last])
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
            return order[: k + 1]
        add(correlations, -shortest, speeds)
        level -= shortest
    return order
