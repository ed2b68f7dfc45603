"""The components of sparse partial least squares, for one target (Chun and Keles 2010)."""

from typing import NamedTuple

import numpy as np

from factorcast.models.numerics.arrays import Floats, Ints, plain
from factorcast.models.numerics.kernel import kernel
from factorcast.models.numerics.vectors import add, dot, scale

# A covariance or a score is rounding error below this share of the largest so far.
_EXHAUSTED = 1e-11


class Path(NamedTuple):
    """The fits with 1, 2, ... components. Each refits all of its components on its own series.

    rotations: fit by component by series. Its scores are x @ rotations[k].T, on undeflated data.
        Components that the selected series cannot supply are zero.
    slopes: fit by component, of y on the scores.
    entry: the first fit that has each series, counted from 0; the number of fits if none has it.
    scores: component by period, of the last fit. They are orthonormal.
    """

    rotations: Floats
    slopes: Floats
    entry: Ints
    scores: Floats


def sparse_pls(x: Floats, y: Floats, n_components: int, sparsity: float) -> Path:
    """For a centred, complete x that is laid out series by period, and a centred y.

    Step k adds the series whose |x'r| is at least `sparsity` times the largest, r being the last
    residual, and fits k components of plain PLS on all series added so far.
    """
    return Path(*trace(plain(x), plain(y), int(n_components), float(sparsity)))


@kernel
def trace(
    x: Floats, y: Floats, n_fits: int, sparsity: float
) -> tuple[Floats, Floats, Ints, Floats]:
    """The fields of `Path`."""
    n_series = len(x)
    rotations, slopes = np.zeros((n_fits, n_fits, n_series)), np.zeros((n_fits, n_fits))
    entry, scores = np.empty(n_series, np.int64), np.zeros((n_fits, len(y)))
    entry.fill(n_fits)
    residual, covariances = y.copy(), np.empty(n_series)
    least_covariance, least_length = 0.0, 0.0
    for k in range(n_fits):
        largest = 0.0
        for i in range(n_series):
            covariances[i] = dot(x[i], residual)
            largest = max(largest, abs(covariances[i]))
        least_covariance = max(least_covariance, _EXHAUSTED * largest)
        threshold = sparsity * largest if largest > least_covariance else np.inf
        grown = False
        for i in range(n_series):
            if entry[i] > k and abs(covariances[i]) >= threshold:
                entry[i], grown = k, True

        # With no new series, the earlier components stand and only the next is needed.
        done = 0 if grown else k
        for a in range(done):
            slopes[k, a] = slopes[k - 1, a]
            add(rotations[k, a], 1.0, rotations[k - 1, a])
        if grown:
            residual = y.copy()
        for a in range(done, k + 1):
            rotation, score = rotations[k, a], scores[a]
            score.fill(0.0)
            for i in range(n_series):
                if entry[i] <= k:
                    rotation[i] = dot(x[i], residual) if grown and k else covariances[i]
                    add(score, rotation[i], x[i])
            # Deflating x would give the same score as making it orthogonal to the earlier ones.
            for b in range(a):
                overlap = dot(score, scores[b])
                add(score, -overlap, scores[b])
                add(rotation, -overlap, rotations[k, b])
            length = np.sqrt(dot(score, score))
            least_length = max(least_length, _EXHAUSTED * length)
            inverse = 1 / length if length > least_length else 0.0
            scale(score, inverse)
            scale(rotation, inverse)
            slopes[k, a] = dot(score, residual)
            add(residual, -slopes[k, a], score)
    return rotations, slopes, entry, scores
