"""Symmetric positive definite matrices that are zero outside an envelope of square tiles.

The I-th row of tiles is stored from tile first[I] to the diagonal. Each tile is transposed, so that
entry (i, j) is values[offset[i] + SIDE j]. The Cholesky factor L has the same envelope, so one long
row costs little where a wider band would cost much. In place of a diagonal tile of L stands its
inverse M, not transposed. Indices are cast to unsigned in inner loops, which spares numba its test
for negative ones.
"""

import numpy as np

from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import formula, kernel
from factorcast.models.numerics.tiles import (
    AREA,
    SIDE,
    add_outer,
    set_ab,
    set_atb,
    subtract_ab,
    subtract_atb,
)


def tiled(reach: Ints) -> tuple[Ints, Ints]:
    """`first` and `offset` of the envelope that holds each row i from column reach[i] on."""
    first = reach.reshape(-1, SIDE).min(axis=1) // SIDE
    rows = np.arange(len(first))
    starts = AREA * (np.cumsum(rows - first + 1) - rows - 1)
    return first, (starts[:, None] + np.arange(SIDE)).ravel()


def n_values(offset: Ints) -> int:
    return int(offset[-1]) + SIDE * (len(offset) - 1) + 1


@formula
def entry(offset: Ints, i: int, j: int) -> np.uint64:
    """Where entry (i, j) is stored, on whichever side of the diagonal it is."""
    return np.uint64(offset[np.uint64(max(i, j))] + SIDE * min(i, j))


@formula
def factorise(values: Floats, first: Ints, offset: Ints) -> float:
    """Overwrite a matrix with its Cholesky factor, and return the matrix's log determinant.

    Both have NaN if there is no such factor.
    """
    work, log_det = np.zeros(2 * AREA + SIDE), 0.0
    for i in range(len(first)):
        row = offset[SIDE * i]
        for j in range(first[i], i + 1):
            other, own = offset[SIDE * j], row + AREA * j
            for k in range(max(first[i], first[j]), j):
                subtract_atb(values, own, values, other + AREA * k, values, row + AREA * k)
            if j < i:
                set_ab(values, own, values, other + AREA * j, values, own)

        # Elimination on the diagonal tile, beside an identity that becomes M.
        own = row + AREA * i
        for a in range(AREA):
            work[a], work[AREA + a] = values[np.uint64(own + a)], 0.0 if a % (SIDE + 1) else 1.0
        for a in range(SIDE):
            pivot = work[(SIDE + 1) * a]
            for b in range(SIDE):
                work[2 * AREA + b] = work[SIDE * a + b] * (-1 / pivot) if b > a else 0.0
            add_outer(work, 0, work, 2 * AREA, work, SIDE * a)
            add_outer(work, AREA, work, 2 * AREA, work, AREA + SIDE * a)
        for a in range(SIDE):
            pivot = work[(SIDE + 1) * a]
            scale = 1 / np.sqrt(pivot)
            log_det += np.log(pivot)
            for b in range(SIDE):
                values[np.uint64(own + SIDE * a + b)] = scale * work[AREA + SIDE * a + b]
    return log_det


@kernel
def solve(factor: Floats, first: Ints, offset: Ints, vector: Floats, last: float) -> None:
    """Overwrite `vector` with L'^-1 y, where y is L^-1 vector but for its `last` entry."""
    part = np.zeros(SIDE)
    for i in range(len(first)):
        top = SIDE * i
        row = offset[top]
        for a in range(SIDE):
            rest = vector[top + a]
            for k in range(SIDE * first[i], top):
                rest -= factor[np.uint64(row + SIDE * k + a)] * vector[np.uint64(k)]
            part[a], rest = rest, 0.0
            for b in range(a + 1):
                rest += factor[np.uint64(row + SIDE * (top + a) + b)] * part[b]
            vector[top + a] = rest
    vector[-1] = last
    for i in range(len(first) - 1, -1, -1):
        top = SIDE * i
        row = offset[top]
        for a in range(SIDE):
            rest = 0.0
            for b in range(a, SIDE):
                rest += factor[np.uint64(row + SIDE * (top + b) + a)] * vector[np.uint64(top + b)]
            part[a] = vector[top + a] = rest
        for k in range(SIDE * first[i], top):
            rest = 0.0
            for a in range(SIDE):
                rest += factor[np.uint64(row + SIDE * k + a)] * part[a]
            vector[np.uint64(k)] -= rest


@formula
def invert(factor: Floats, first: Ints, offset: Ints, inverse: Floats) -> None:
    """Fill `inverse`, all zero on entry, with the entries of Z = (LL')^-1 inside the envelope.

    This is the Takahashi recursion by rows: Z_IJ = ([I = J] M_J' - sum_K>J Z_IK L_KJ) M_J. Each
    finished tile is taken off the sums that it is in.
    """
    upright = np.zeros(AREA)
    for i in range(len(first) - 1, -1, -1):
        row = offset[SIDE * i]
        own = row + AREA * i
        for a in range(AREA):
            inverse[np.uint64(own + a)] += factor[np.uint64(own + a)]
        set_atb(inverse, own, factor, own, inverse, own)
        for a in range(SIDE):  # an asymmetry from rounding would grow from row to row
            for b in range(a):
                inverse[np.uint64(own + SIDE * a + b)] = inverse[np.uint64(own + SIDE * b + a)]
        for j in range(i, first[i] - 1, -1):
            other, own = offset[SIDE * j], row + AREA * j
            if j < i:
                set_atb(upright, 0, inverse, own, factor, other + AREA * j)
                set_atb(inverse, own, factor, other + AREA * j, inverse, own)
                for k in range(max(first[i], first[j]), j + 1):
                    subtract_ab(inverse, other + AREA * k, factor, row + AREA * k, upright, 0)
            for k in range(max(first[i], first[j]), j):
                subtract_ab(inverse, row + AREA * k, factor, other + AREA * k, inverse, own)
