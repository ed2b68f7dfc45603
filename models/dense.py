"""Algebra on matrices of a few rows, for kernels. At these sizes, np.linalg is mostly overhead."""

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.kernel import brief_kernel

_DOUBLINGS = 26  # the powers of a root of 1 - 1e-6 die out within 2^26 months


@brief_kernel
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


@brief_kernel
def invert(matrix: Floats) -> float:
    """Overwrite a covariance with its inverse, and return its log determinant.

    Both are NaN unless it is positive definite.
    """
    log_det = 0.0
    for k in range(len(matrix)):
        pivot = sweep(matrix, k)
        if not pivot > 0:
            matrix.fill(np.nan)
            return np.nan
        log_det += np.log(pivot)
    return log_det


@brief_kernel
def solve_lyapunov(matrix: Floats, x: Floats) -> None:
    """Overwrite x with the X = M X M' + x, or with NaN if the powers of M do not die out.

    Each round doubles the number of terms of the series, and squares `matrix` in place.
    """
    n = len(x)
    product, square = np.empty((n, n)), np.empty((n, n))
    for _ in range(_DOUBLINGS):
        for i in range(n):
            for j in range(n):
                product[i, j] = square[i, j] = 0
                for k in range(n):
                    product[i, j] += matrix[i, k] * x[k, j]
                    square[i, j] += matrix[i, k] * matrix[k, j]
        for i in range(n):
            for j in range(i + 1):
                for k in range(n):
                    x[i, j] += product[i, k] * matrix[j, k]
                x[j, i] = x[i, j]
        size = 0.0
        for i in range(n):
            for j in range(n):
                matrix[i, j] = square[i, j]
                size += square[i, j] * square[i, j]
        if size < 1e-17:
            return
    x.fill(np.nan)
