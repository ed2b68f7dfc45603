"""Operations on vectors for kernels, where array expressions allocate and are slow to compile."""

import numpy as np

from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import formula


@formula
def dot(a: Floats, b: Floats) -> float:
    """Over the length of `a`."""
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@formula
def add(to: Floats, times: float, values: Floats) -> None:
    for t in range(len(to)):
        to[t] += times * values[t]


@formula
def scale(values: Floats, times: float) -> None:
    for t in range(len(values)):
        values[t] *= times


@formula
def orthonormalise(vector: Floats, basis: Floats) -> float:
    """Reduce `vector` to its direction beyond the orthonormal rows of `basis`, or to zero if it has
    none, and return its length in that direction.
    """
    before = dot(vector, vector)
    for _ in range(2):  # the second pass removes the rounding error of the first
        for j in range(len(basis)):
            add(vector, -dot(vector, basis[j]), basis[j])
    after = dot(vector, vector)
    length = float(np.sqrt(after)) if after > 1e-28 * before else 0.0
    scale(vector, 1 / length if length else 0.0)
    return length
