"""Factors by least absolute deviations (Kristensen 2012, Definition 2 and Algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from factorcast.models.methods.factors.lanczos import first_component
from factorcast.models.methods.factors.medians import lad_slopes
from factorcast.models.methods.factors.result import Decomposition
from factorcast.models.methods.factors.static import StaticFactors
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.columns import column_quantiles
from factorcast.models.numerics.kernel import kernel
from factorcast.models.numerics.vectors import add, dot, scale
from factorcast.models.preparation.scaling import Scale, Scaling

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
    by_period = np.array(panel, dtype=float, order="C")
    by_series = by_period.T.copy()
    size = np.abs(by_series.T)
    (typical,) = column_quantiles(np.where(size > 0, size, np.nan), 0.5)
    factors, loadings = np.empty((n_factors, len(panel))), np.empty((n_factors, len(by_series)))
    outcome = _peel(
        by_period, by_series, _CLIP * typical, factors, loadings, int(max_iter), float(tol)
    )
    return Decomposition(factors.T, loadings.T, *outcome)


@kernel
def _peel(
    by_period: Floats,
    by_series: Floats,
    fences: Floats,
    factors: Floats,
    loadings: Floats,
    max_iter: int,
    tol: float,
) -> tuple[bool, int]:
    """Fill the rows of `factors` and `loadings`, and take each from both layouts of the panel."""
    n_periods, n_series = by_period.shape
    clipped = np.empty((n_series, n_periods))
    converged, n_iter = True, 0
    for k in range(len(factors)):
        factor, loading = factors[k], loadings[k]
        for i in range(n_series):
            fence = fences[i]
            for t in range(n_periods):
                value = by_series[i, t]
                clipped[i, t] = 0.0 if np.isnan(value) else min(max(value, -fence), fence)
        first_component(clipped, factor, loading)
        done, rounds = alternate(by_period, by_series, factor, loading, max_iter, tol)
        converged, n_iter = converged and done, n_iter + rounds
        for t in range(n_periods):
            whole, seen = 0.0, 0.0
            for i in range(n_series):
                size = abs(loading[i])
                whole += size
                seen += 0.0 if np.isnan(by_period[t, i]) else size
            if seen < _LEAST_COVER * whole:
                factor[t] = 0.0
            add(by_period[t], -factor[t], loading)
        for i in range(n_series):
            add(by_series[i], -loading[i], factor)
    return converged, n_iter


@kernel
def alternate(
    by_period: Floats,
    by_series: Floats,
    factor: Floats,
    loadings: Floats,
    max_iter: int,
    tol: float,
) -> tuple[bool, int]:
    """Algorithm 1 for one factor, in place: the best loadings for the factor, then the reverse.

    Returns whether it converged, and its number of rounds.
    """
    exact_periods, exact_series = np.empty(len(loadings), np.int64), np.empty(len(factor), np.int64)
    exact_periods.fill(-1)
    exact_series.fill(-1)
    for iteration in range(1, max_iter + 1):
        previous, direction = factor.copy(), loadings.copy()
        lad_slopes(by_series, factor, loadings, exact_periods)
        length = np.sqrt(dot(loadings, loadings))
        if length == 0:  # most cells are fitted exactly, and no factor improves on none
            factor.fill(0.0)
            add(loadings, 1.0, direction)
            return True, iteration
        scale(loadings, 1 / length)
        scale(factor, length)
        lad_slopes(by_period, loadings, factor, exact_series)
        move, size = 0.0, 0.0
        for t in range(len(factor)):
            move += abs(factor[t] - previous[t])
            size += abs(factor[t])
        if move <= tol * size:
            return True, iteration
    return False, max_iter
