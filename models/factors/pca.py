"""Principal components of a panel with gaps (Stock and Watson 2002)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, qr

from factorcast.models.arrays import Floats
from factorcast.models.factors.result import Decomposition
from factorcast.models.factors.static import StaticFactors


@dataclass(frozen=True)
class PCAFactors(StaticFactors):
    """Factors that minimise sum (z_it - lambda_i f_t)^2, with orthonormal loadings.

    Gaps and the ragged edge are filled by EM.

    Parameters
    ----------
    n_factors
        A number, or "ic1", "ic2" or "ic3" to choose one up to `max_factors`.
    scale
        "sd": mean and standard deviation. "mad": median and MAD. "none": the data as it is.
    max_iter, tol
        EM stops once the filled cells move by less than `tol`, in root mean square and relative
        to the observed cells.
    """

    def _decompose(self, panel: Floats, n_factors: int) -> Decomposition:
        filled, converged, n_iter = fill_by_em(panel, n_factors, self.max_iter, self.tol)
        loadings = leading_loadings(filled, n_factors)
        return Decomposition(filled @ loadings, loadings, converged, n_iter)


def leading_loadings(panel: Floats, n_factors: int) -> Floats:
    """The leading eigenvectors of X'X for a complete panel X, series by factor."""
    n_periods, n_series = panel.shape
    if n_series > 2 * n_periods:
        return np.linalg.svd(panel, full_matrices=False).Vh[:n_factors].T
    _, vectors = eigh(panel.T @ panel, subset_by_index=(n_series - n_factors, n_series - 1))
    return np.ascontiguousarray(vectors[:, ::-1], dtype=float)


def fill_by_em(
    panel: Floats, n_factors: int, max_iter: int = 500, tol: float = 1e-4
) -> tuple[Floats, bool, int]:
    """A centred panel with its gaps filled, whether EM converged, and its number of iterations.

    A gap takes its common component, in which a component of variance d is shrunk by 1 - s/d, s
    being the mean variance of those left out (regularised iterative PCA). Without that, a period
    with hardly more observations than factors is fitted exactly and filled wildly.
    """
    cells = np.flatnonzero(np.isnan(panel))
    filled = np.array(panel, dtype=float, order="C")
    filled.put(cells, 0)
    if not len(cells):
        return filled, True, 0
    observed_squares = np.vdot(filled, filled)
    enough = tol**2 * len(cells) * observed_squares / (panel.size - len(cells))
    left_out = max(min(panel.shape) - n_factors, 1)
    scores = filled @ leading_loadings(filled, n_factors)
    gaps = guess = np.zeros(len(cells))
    streak = 0
    for iteration in range(1, max_iter + 1):
        # One step of subspace iteration keeps up with the filling, at a tenth of an eigh's cost.
        basis = qr(filled.T @ scores, mode="economic", check_finite=False)[0]
        scores = filled @ basis
        variances, axes = np.linalg.eigh(scores.T @ scores)
        noise = max((observed_squares + guess @ guess - variances.sum()) / left_out, 1e-300)
        shrink = (axes * (1 - noise / np.maximum(variances, noise))) @ axes.T
        previous, gaps = gaps, (scores @ (shrink @ basis.T)).take(cells)
        step, move = gaps - guess, gaps - previous
        if max(step @ step, move @ move) <= enough:
            filled.put(cells, gaps)
            return filled, True, iteration
        # Nesterov's momentum, dropped whenever it overshoots, saves most of EM's slow approach.
        streak = streak + 1 if step @ move > 0 else 0
        guess = gaps + streak / (streak + 3) * move
        filled.put(cells, guess)
    return filled, False, max_iter
