"""Factors by least absolute deviations (Kristensen 2012, Definition 2 and Algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.factors.medians import lad_slopes
from factorcast.models.factors.pca import leading_loadings
from factorcast.models.factors.result import Decomposition
from factorcast.models.factors.static import StaticFactors
from factorcast.models.scaling import Scale, Scaling, column_quantiles

# The start sees each series clipped at this many median absolute values: 3 normal deviations.
_CLIP = 4.5
# A period needs series that carry this share of a factor's absolute loadings to tell its value.
_LEAST_COVER = 0.1


@dataclass(frozen=True)
class LADFactors(StaticFactors):
    """Factors that minimise sum |z_it - lambda_i f_t| one at a time, each on the last's residual.

    Loadings have length one and are not orthogonal. Missing cells are left out of the sum.

    Parameters
    ----------
    n_factors
        A number, or "ic1", "ic2" or "ic3" to choose one up to `max_factors`.
    scale
        "mad": median and MAD. "sd": median and standard deviation. "none": the data as it is.
    max_iter, tol
        A factor is done once a round moves it by less than `tol` of its absolute size.
    """

    scale: Scale = "mad"

    def _scaling(self, values: Floats) -> Scaling:
        scaling = Scaling.of(values, self.scale)
        if self.scale == "sd":
            return Scaling(column_quantiles(values, 0.5)[0], scaling.spread)
        return scaling

    def _decompose(self, panel: Floats, n_factors: int) -> Decomposition:
        return lad_factors(panel, n_factors, self.max_iter, self.tol)


def lad_factors(
    panel: Floats, n_factors: int, max_iter: int = 500, tol: float = 1e-4
) -> Decomposition:
    """The LAD factors of a centred panel. `n_iter` counts the rounds of them all.

    The objective has many local minima, and from principal components a factor settles on a single
    outlier. So each starts from the first principal component of the clipped residual.
    """
    residual = np.array(panel, order="C")
    observed = ~np.isnan(residual)
    size = np.abs(residual)
    (typical,) = column_quantiles(np.where(size > 0, size, np.nan), 0.5)
    fence = _CLIP * typical
    found = []
    for _ in range(n_factors):
        clipped = np.where(observed, residual, 0.0).clip(-fence, fence)
        start = leading_loadings(clipped, 1)[:, 0]
        one = alternate(residual, clipped @ start, start, max_iter, tol)
        size = np.abs(one.loadings)
        one.factors[observed @ size < _LEAST_COVER * size.sum()] = 0.0
        residual -= np.outer(one.factors, one.loadings)
        found.append(one)
    return Decomposition(
        np.column_stack([one.factors for one in found]),
        np.column_stack([one.loadings for one in found]),
        all(one.converged for one in found),
        sum(one.n_iter for one in found),
    )


def alternate(
    panel: Floats, factor: Floats, loadings: Floats, max_iter: int, tol: float
) -> Decomposition:
    """Algorithm 1 for one factor: the best loadings for the factor, then the reverse, in turn."""
    by_period, by_series = np.ascontiguousarray(panel), np.ascontiguousarray(panel.T)
    factor, loadings = factor.copy(), loadings.copy()
    for iteration in range(1, max_iter + 1):
        previous, direction = factor.copy(), loadings.copy()
        lad_slopes(by_series, factor, loadings)
        length = np.sqrt(loadings @ loadings)
        if length == 0:  # most cells are fitted exactly, and no factor improves on none
            return Decomposition(np.zeros_like(factor), direction, True, iteration)
        loadings /= length
        factor *= length
        lad_slopes(by_period, loadings, factor)
        if np.abs(factor - previous).sum() <= tol * np.abs(factor).sum():
            return Decomposition(factor, loadings, True, iteration)
    return Decomposition(factor, loadings, False, max_iter)
