"""Principal components of a panel with gaps (Stock and Watson 2002)."""

from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from factorcast.models.methods.factors.result import Decomposition
from factorcast.models.methods.factors.static import StaticFactors
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import formula, kernel
from factorcast.models.numerics.vectors import dot, orthonormalise

_ROUGHLY = 1e-2  # the tolerance at which EM's starts are compared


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
    # scipy can stop at the leading ones, but it holds the GIL.
    vectors = np.linalg.eigh(panel.T @ panel).eigenvectors
    return np.ascontiguousarray(vectors[:, ::-1][:, :n_factors], dtype=float)


def fill_by_em(
    panel: Floats, n_factors: int, max_iter: int = 500, tol: float = 1e-4
) -> tuple[Floats, bool, int]:
    """A centred panel with its gaps filled, whether EM converged, and its number of iterations.

    A gap takes its common component, in which a component of variance d is shrunk by 1 - s/d, s
    being the mean variance of those left out (regularised iterative PCA). Without that, a period
    with hardly more observations than factors is fitted exactly and filled wildly.

    Gaps in a few extreme periods, such as those of 2020, can be filled in more than one way. So EM
    also starts from lesser components, and goes on from the fill with the best likelihood.
    """
    filled = np.array(panel.T, dtype=float, order="C")
    cells = np.flatnonzero(np.isnan(filled))
    if not len(cells):
        return filled.T, True, 0
    filled.put(cells, 0)
    axes = leading_loadings(filled.T, min(2 * n_factors, *filled.shape)).T
    runs = []
    for first in sorted({0, min(1, len(axes) - n_factors), len(axes) - n_factors}):
        trial, basis = filled.copy(), axes[first : first + n_factors].copy()
        done, n_iter = _iterate(trial, cells, basis, int(max_iter), max(float(tol), _ROUGHLY))
        runs.append((_misfit(trial, basis), trial, basis, done, n_iter))
    _, filled, basis, done, n_iter = min(runs, key=itemgetter(0))
    if tol < _ROUGHLY:
        done, more = _iterate(filled, cells, basis, int(max_iter) - n_iter, float(tol))
        n_iter += more
    return filled.T, done, n_iter


def _misfit(filled: Floats, basis: Floats) -> float:
    """What EM lowers: the log determinant of the covariance matrix that the factors imply."""
    scores, total = basis @ filled, np.sum(filled**2)
    variances = np.linalg.eigvalsh(scores @ scores.T)
    left_out = max(min(filled.shape) - len(basis), 1)
    noise = max((total - variances.sum()) / left_out, 1e-12 * total)
    return float(np.log(np.maximum(variances, noise)).sum() + left_out * np.log(noise))


@kernel
def _iterate(
    filled: Floats, cells: Ints, basis: Floats, max_iter: int, tol: float
) -> tuple[bool, int]:
    """`filled` is series by period, with guesses in its `cells`. `basis` is factor by series."""
    n_series, n_periods = filled.shape
    flat = filled.reshape(filled.size)
    gaps, guess, move = np.empty(len(cells)), np.empty(len(cells)), np.zeros(len(cells))
    for c in range(len(cells)):
        gaps[c] = guess[c] = flat[cells[c]]
    observed_squares = dot(flat, flat) - dot(gaps, gaps)
    enough = tol * tol * len(cells) * observed_squares / (filled.size - len(cells))
    left_out = max(min(n_series, n_periods) - len(basis), 1)
    scores, gram = np.empty((len(basis), n_periods)), np.empty((len(basis), len(basis)))
    np.dot(basis, filled, scores)  # with the result given, it compiles in a third of the time
    shrunk, streak = np.empty(basis.shape), 0
    for iteration in range(1, max_iter + 1):
        # One step of subspace iteration keeps up with the filling, at a tenth of an eigh's cost.
        np.dot(scores, filled.T, basis)
        for k in range(len(basis)):
            orthonormalise(basis[k], basis[:k])
        np.dot(basis, filled, scores)
        np.dot(scores, scores.T, gram)
        np.dot(_shrinkage(gram, observed_squares + dot(guess, guess), left_out), basis, shrunk)
        stepped, agreement = 0.0, 0.0
        for c in range(len(cells)):
            series, period = divmod(cells[c], n_periods)
            common = 0.0
            for k in range(len(basis)):
                common += shrunk[k, series] * scores[k, period]
            step, move[c], gaps[c] = common - guess[c], common - gaps[c], common
            stepped += step * step
            agreement += step * move[c]
        done = max(stepped, dot(move, move)) <= enough
        # Nesterov's momentum, dropped whenever it overshoots, saves most of EM's slow approach.
        streak = streak + 1 if agreement > 0 and not done else 0
        for c in range(len(cells)):
            flat[cells[c]] = guess[c] = gaps[c] + streak / (streak + 3) * move[c]
        if done:
            return True, iteration
    return False, max_iter


@formula
def _shrinkage(gram: Floats, total_squares: float, left_out: int) -> Floats:
    """The matrix that shrinks scores along each of their principal axes by its share of noise."""
    variances, axes = np.linalg.eigh(gram)
    size = len(variances)
    for k in range(size):
        total_squares -= variances[k]
    noise = max(total_squares / left_out, 1e-300)
    shrinkage = np.zeros((size, size))
    for k in range(size):
        kept = 1 - noise / max(variances[k], noise)
        for i in range(size):
            for j in range(size):
                shrinkage[i, j] += kept * axes[i, k] * axes[j, k]
    return shrinkage
