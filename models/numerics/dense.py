"""Algebra on matrices of a few rows, for kernels. At these sizes, np.linalg is mostly overhead."""

import numpy as np

from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import brief_kernel, formula

_DOUBLINGS = 26  # the powers of a root of 1 - 1e-6 die out within 2^26 months


@formula
def sweep(matrix: Floats, k: int) -> float:
    """One step of Gauss-Jordan elimination in place, and its pivot (Goodnight 1979).

    Once the rows K of a Gram matrix are swept, matrix[K, j] is the regression of j on K.
    """
    pivot = float(matrix[k, k])
    matrix[k, k] = 1
    for j in range(len(matrix)):
        matrix[k, j] /= pivot
    for i in range(len(matrix)):
        if i != k:
            multiple, matrix[i, k] = matrix[i, k], 0
            for j in range(len(matrix)):
                matrix[i, j] -= multiple * matrix[k, j]
    return pivot


@formula
def invert(matrix: Floats) -> float:
    """Overwrite a covariance with its inverse, and return its log determinant.

    Both are NaN unless it is positive definite.
    """
    log_det = 0.0
    for k in range(len(matrix)):
        if not matrix[k, k] > 0:
            matrix.fill(np.nan)
            return np.nan
        log_det += np.log(sweep(matrix, k))
    return log_det


@formula
def product(left: Floats, right: Floats) -> Floats:
    result = np.zeros((len(left), right.shape[1]))
    for i in range(len(left)):
        for k in range(len(right)):
            for j in range(right.shape[1]):
                result[i, j] += left[i, k] * right[k, j]
    return result


@formula
def transposed(matrix: Floats) -> Floats:
    """A copy, since numba would compile its callers again for the layout of `matrix.T`."""
    result = np.zeros((matrix.shape[1], len(matrix)))
    for i in range(len(matrix)):
        for j in range(len(result)):
            result[j, i] = matrix[i, j]
    return result


@brief_kernel
def solve_lyapunov(matrix: Floats, x: Floats) -> None:
    """Overwrite x with the X = M X M' + x, or with NaN if the powers of M do not die out.

    Each round doubles the number of terms of the series.
    """
    power = matrix
    for _ in range(_DOUBLINGS):
        left, size = product(power, x), 0.0
        for i in range(len(x)):
            for j in range(i + 1):
                for k in range(len(x)):
                    x[i, j] += left[i, k] * power[j, k]
                x[j, i] = x[i, j]
        power = product(power, power)
        for i in range(len(x)):
            for j in range(len(x)):
                size += power[i, j] * power[i, j]
        if size < 1e-17:
            return
    x.fill(np.nan)
