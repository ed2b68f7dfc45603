"""The first principal component alone, by the Lanczos iteration. It never forms X'X."""

import numpy as np

from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import formula, kernel
from factorcast.models.numerics.vectors import add, dot, orthonormalise

_TOL = 1e-12  # of |X'X v - d v|, relative to the eigenvalue d
_STEPS_BETWEEN_CHECKS = 8


@kernel
def first_component(x: Floats, scores: Floats, loadings: Floats) -> None:
    """Fill `scores` and `loadings`, which get length one. x is series by period, and complete."""
    n_series = len(x)
    # An orthonormal basis of v, X'X v, (X'X)^2 v, ..., in which X'X is tridiagonal.
    basis = np.empty((n_series + 1, n_series))
    diagonal, beside = np.empty(n_series), np.empty(n_series)
    for i in range(n_series):
        basis[0, i] = np.sin(1.0 + i * i)  # no pattern of real loadings is orthogonal to this
    orthonormalise(basis[0], basis[:0])
    for size in range(1, n_series + 1):
        vector, following = basis[size - 1], basis[size]
        _combine(scores, vector, x)
        for i in range(n_series):
            following[i] = dot(x[i], scores)
        diagonal[size - 1] = dot(following, vector)
        rest = beside[size - 1] = orthonormalise(following, basis[:size])
        exhausted = rest == 0 or size == n_series
        if exhausted or size % _STEPS_BETWEEN_CHECKS == 0:
            variance, coordinates = _leading(diagonal[:size], beside)
            if exhausted or rest * abs(coordinates[-1]) <= _TOL * variance:
                _combine(loadings, coordinates, basis)
                _combine(scores, loadings, x)
                return


@formula
def _combine(result: Floats, weights: Floats, rows: Floats) -> None:
    result.fill(0.0)
    for i in range(len(weights)):
        add(result, weights[i], rows[i])


@formula
def _leading(diagonal: Floats, beside: Floats) -> tuple[float, Floats]:
    """The largest eigenvalue of a symmetric tridiagonal matrix, and its eigenvector."""
    size = len(diagonal)
    matrix = np.zeros((size, size))
    for i in range(size):
        matrix[i, i] = diagonal[i]
        if i:
            matrix[i, i - 1] = matrix[i - 1, i] = beside[i - 1]
    values, vectors = np.linalg.eigh(matrix)
    return values[-1], vectors.T[-1]
