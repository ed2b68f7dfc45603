"""Symmetric positive definite matrices that are zero outside an envelope.

Row i is stored from column first[i] to the diagonal, and entry (i, j) is values[offset[i] + j].
The Cholesky factor has the same envelope, so one long row costs little where a wider band would
cost much. Indices are cast to unsigned in inner loops, which spares numba its test for negative
ones.
"""

import numpy as np

from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import formula, kernel


def offsets(first: Ints) -> Ints:
    """Where column 0 of each row would be stored."""
    rows = np.arange(len(first))
    offset: Ints = np.cumsum(rows - first + 1) - rows - 1
    return offset


@formula
def entry(offset: Ints, i: int, j: int) -> np.uint64:
    """Where entry (i, j) is stored, on whichever side of the diagonal it is."""
    return np.uint64(offset[np.uint64(max(i, j))] + min(i, j))


@formula
def factorise(values: Floats, first: Ints, offset: Ints) -> float:
    """Overwrite a matrix with its Cholesky factor L, and return the matrix's log determinant.

    Both have NaN if there is no such factor.
    """
    reciprocal, log_det = np.zeros(len(first)), 0.0
    for i in range(len(first)):
        row = offset[i]
        for j in range(first[i], i + 1):
            other = offset[j]
            rest = values[np.uint64(row + j)]
            for k in range(max(first[i], first[j]), j):
                rest -= values[np.uint64(row + k)] * values[np.uint64(other + k)]
            if j < i:
                values[np.uint64(row + j)] = rest * reciprocal[j]
            else:
                values[row + i] = np.sqrt(rest)
                reciprocal[i] = 1 / values[row + i]
                log_det += np.log(rest)
    return log_det


@kernel
def solve(factor: Floats, first: Ints, offset: Ints, vector: Floats) -> None:
    """Overwrite `vector` with (LL')^-1 vector, for the leading block of L that has its length."""
    for i in range(len(vector)):
        row, rest = offset[i], vector[i]
        for k in range(first[i], i):
            rest -= factor[np.uint64(row + k)] * vector[np.uint64(k)]
        vector[i] = rest / factor[row + i]
    for i in range(len(vector) - 1, -1, -1):
        row = offset[i]
        vector[i] = value = vector[i] / factor[row + i]
        for k in range(first[i], i):
            vector[np.uint64(k)] -= factor[np.uint64(row + k)] * value


@formula
def invert(factor: Floats, first: Ints, offset: Ints, inverse: Floats) -> None:
    """Fill `inverse`, all zero on entry, with the entries of (LL')^-1 inside the envelope.

    This is the Takahashi recursion by rows. The inverse is the gradient of the log determinant,
    so the loops are those of `factorise`, differentiated and run backwards.
    """
    reciprocal = np.zeros(len(first))
    for i in range(len(first)):
        reciprocal[i] = 1 / factor[offset[i] + i]
        inverse[offset[i] + i] = reciprocal[i]
    for i in range(len(first) - 1, -1, -1):
        row = offset[i]
        value = inverse[row + i] * reciprocal[i]
        inverse[row + i] = value
        for k in range(first[i], i):
            inverse[np.uint64(row + k)] -= value * factor[np.uint64(row + k)]
        for j in range(i - 1, first[i] - 1, -1):
            other = offset[j]
            value = inverse[np.uint64(row + j)] * reciprocal[j]
            inverse[np.uint64(row + j)] = value
            inverse[np.uint64(other + j)] -= value * factor[np.uint64(row + j)]
            for k in range(max(first[i], first[j]), j):
                inverse[np.uint64(row + k)] -= value * factor[np.uint64(other + k)]
                inverse[np.uint64(other + k)] -= value * factor[np.uint64(row + k)]
