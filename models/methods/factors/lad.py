"""Factors by least absolute deviations (Kristensen 2012, Definition 2 and Algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from factorcast.models.methods.factors.lanczos import first_component
from factorcast.models.methods.factors.medians import lad_slopes
from factorcast.models.methods.factors.result import Decomposition
from factorcast.models.methods.factors.smoothed import descend, smoothed_loss
from factorcast.models.methods.factors.static import StaticFactors
from factorcast.models.numerics.arrays import Floats, plain
from factorcast.models.numerics.columns import column_quantiles
from factorcast.models.numerics.kernel import kernel
from factorcast.models.numerics.vectors import add, dot, scale
from factorcast.models.preparation.scaling import Scale, Scaling

# The start sees each series clipped at this many median absolute values: 3 normal deviations.
_CLIP = 4.5
# A period needs series that carry this share of a factor's absolute loadings to tell its value.
_LEAST_COVER = 0.1
_STARTS = 2
# A factor with more than this share of its sum of squares in one cell is an outlier.
_ONE_CELL = 0.2
_ROUGHLY = 1e-2  # the tolerance at which the starts are compared
_ROUNDING = 1e-9  # of a series' mean absolute value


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
        A factor is done once a round moves it by less than `tol` of its absolute size. Its
        start is held to a hundredth of that.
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
    """The LAD factors of a centred panel. `n_iter` counts Algorithm 1's rounds for them all."""
    residual = np.array(panel.T, dtype=float, order="C")
    observed, size = ~np.isnan(residual), np.abs(residual)
    # A value that ties with the median, or that a factor fits exactly, is zero up to rounding.
    # Left as it is, it would count as zero in some units of the series and not in others.
    rounding = _ROUNDING * np.nanmean(size, axis=1, keepdims=True)
    (typical,) = column_quantiles(np.where(size > rounding, size, np.nan).T, 0.5)
    factors, loadings, converged, n_iter = [], [], True, 0
    for _ in range(n_factors):
        residual[np.abs(residual) <= rounding] = 0
        factor, loading, settled = _start(residual, typical, int(max_iter), tol / 100)
        by_period = plain(residual.T)
        done, rounds = alternate(by_period, residual, factor, loading, int(max_iter), float(tol))
        factor[np.abs(loading) @ observed < _LEAST_COVER * np.abs(loading).sum()] = 0
        residual -= np.outer(loading, factor)
        factors.append(factor)
        loadings.append(loading)
        converged, n_iter = converged and settled and done, n_iter + rounds
    return Decomposition(np.array(factors).T, np.array(loadings).T, converged, n_iter)


def _start(
    residual: Floats, typical: Floats, max_iter: int, tol: float
) -> tuple[Floats, Floats, bool]:
    """The factor and loadings that minimise the smoothed objective, and whether they converged.

    Algorithm 1 stalls at the first kink that it meets, so its start decides its result. The
    smoothed objective has few minima, and the search for them sets out from the leading principal
    components of the clipped residual. Under very heavy tails a minimum may just fit one outlier.
    It is passed over, and if all are, the first of those components is the start.
    """
    fences = _CLIP * typical[:, None]
    clipped = np.where(np.isnan(residual), 0.0, residual).clip(-fences, fences)
    components = []
    for _ in range(min(_STARTS, *residual.shape)):
        factor, loading = np.empty(residual.shape[1]), np.empty(len(residual))
        first_component(clipped, factor, loading)
        clipped -= np.outer(loading, factor)
        components.append((factor, loading))
    found = [(factor.copy(), loading.copy()) for factor, loading in components]
    for factor, loading in found:
        descend(residual, typical, factor, loading, max_iter, max(tol, _ROUGHLY))
    for factor, loading in sorted(found, key=lambda pair: smoothed_loss(residual, typical, *pair)):
        if not _fits_one_cell(factor, loading):
            converged = descend(residual, typical, factor, loading, max_iter, tol)
            if not _fits_one_cell(factor, loading):
                return factor, loading, converged
    return *components[0], True


def _fits_one_cell(factor: Floats, loading: Floats) -> bool:
    return bool(np.max(factor**2) * np.max(loading**2) > _ONE_CELL * (factor @ factor))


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
