"""Combinations of the series, other than the principal components, from which EM can start.

None depends on the order, units or signs of the series.
"""

import numpy as np

from factorcast.models.numerics.arrays import Floats

_RIDGE = 1e-3
_TINY = 1e-300  # for a quarterly series with no value beside the monthly ones


def tightest(panel: Floats, r: int) -> Floats:
    """The components that weight each series by how well the others explain its surprises.

    The likelihood favours a few series that move as one, which principal components overlook.
    """
    persistence = (panel[1:] * panel[:-1]).sum(axis=0) / ((panel**2).sum(axis=0) + _TINY)
    surprises = panel[1:] - persistence * panel[:-1]
    cov = surprises.T @ surprises
    weight = np.sqrt(np.diag(np.linalg.inv(cov + _RIDGE * np.diag(np.diag(cov) + 1))))
    axes = np.linalg.eigh(cov * np.outer(weight, weight)).eigenvectors[:, : -r - 1 : -1]
    return np.asarray(np.linalg.qr(weight[:, None] * axes).Q, dtype=float)


def at_random(rng: np.random.Generator, panel: Floats, r: int) -> Floats:
    """Orthonormal directions, all equally likely. They are drawn by month, not by series."""
    by_month, sizes, by_series = np.linalg.svd(panel, full_matrices=False)
    draws = by_month.T @ rng.normal(size=(len(panel), r)) * (sizes > 1e-8 * sizes[0])[:, None]
    return np.asarray(np.linalg.qr(by_series.T @ draws).Q, dtype=float)
