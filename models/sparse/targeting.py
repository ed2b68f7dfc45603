"""Targeted predictors: the series worth taking principal components of (Bai and Ng 2008)."""

import numpy as np

from factorcast.models.arrays import Floats, Ints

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
    correlations = x @ y
    level = float(np.abs(correlations).max())
    new = int(np.argmax(np.abs(correlations)))
    free = x.any(axis=1)
    # Each row holds all series' coordinates on one more vector of an orthonormal basis of those
    # that have entered. `speeds` are their products with the equiangular direction.
    coordinates = np.zeros((count, len(x)))
    unexplained, speeds = free.astype(float), np.zeros(len(x))
    order: list[int] = []
    for k in range(count):
        order.append(new)
        if not free[new]:
            break
        length = np.sqrt(unexplained[new])
        coordinates[k] = (x @ x[new] - coordinates[:k, new] @ coordinates[:k]) / length
        speeds += (np.sign(correlations[new]) - speeds[new]) / length * coordinates[k]
        unexplained -= coordinates[k] ** 2
        free &= unexplained > _COLLINEAR
        # A step s takes the common correlation to level - s, and that of series i to c_i - s a_i.
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.array(
                [(level - correlations) / (1 - speeds), (level + correlations) / (1 + speeds)]
            )
        first = np.where(free & (steps >= 0), steps, np.inf).min(axis=0)
        new = int(np.argmin(first))
        if first[new] >= level * (1 - _COLLINEAR):
            break
        correlations -= first[new] * speeds
        level -= first[new]
    return np.array(order)
