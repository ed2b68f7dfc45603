"""Kernels of the direct regression. Every candidate is solved from one Gram matrix.

Variables are numbered: own lags, then each factor with its lags, then the left side.
"""

import numpy as np

from factorcast.models.arrays import Floats, Ints
from factorcast.models.kernel import kernel

# A variable adds nothing if the earlier ones explain all but this share of its variance.
_COLLINEAR = 1e-10


@kernel
def standardise(table: Floats) -> tuple[Floats, Ints, Floats, Floats, Floats]:
    """The complete periods of `table`, as variable by period with mean 0 and length 1.

    Also their row numbers, the last row on the same scale, and the centres and spreads. A constant
    variable, and a regressor that the last row lacks, become zero.
    """
    n_rows, n_columns = table.shape
    used = np.empty(n_columns, np.bool_)
    for j in range(n_columns):
        used[j] = j == n_columns - 1 or not np.isnan(table[-1, j])
    periods = np.empty(n_rows, np.int64)
    n = 0
    for t in range(n_rows):
        missing = False
        for j in range(n_columns):
            missing |= used[j] & np.isnan(table[t, j])
        if not missing:
            periods[n] = t
            n += 1

    sample = np.zeros((n_columns, n))
    last, centre, spread = np.zeros(n_columns), np.zeros(n_columns), np.ones(n_columns)
    for j in range(n_columns):
        if not used[j]:
            continue
        values = sample[j]
        total, squares = 0.0, 0.0
        for t in range(n):
            values[t] = table[periods[t], j]
            total += values[t]
        mean = centre[j] = total / n
        for t in range(n):
            values[t] -= mean
            squares += values[t] ** 2
        scale = 0.0
        if squares > 1e-24 * n * mean**2:
            spread[j] = np.sqrt(squares)
            scale = 1 / spread[j]
        for t in range(n):
            values[t] *= scale
        last[j] = (table[-1, j] - mean) * scale
    return sample, periods[:n], last, centre, spread


@kernel
def best_by_bic(gram: Floats, n: int, bounds: Ints) -> tuple[Ints, int, int, int]:
    """The regressors with the least BIC, and their numbers of own lags, factors and factor dates.

    `bounds` holds the least and the most of those three. With the factors last, one Cholesky
    factor gives the residual sum of squares for every number of them.
    """
    best, choice = np.inf, (bounds[0, 0], bounds[1, 0], bounds[2, 0])
    for lags in range(bounds[0, 0], bounds[0, 1] + 1):
        for depth in range(bounds[2, 0], bounds[2, 1] + 1):
            left = _cholesky(gram, _regressors(lags, bounds[1, 1], depth, bounds))[-1]
            squares, size = gram[-1, -1], 0
            for factors in range(bounds[1, 0], bounds[1, 1] + 1):
                while size < lags + factors * depth:
                    squares -= left[size] ** 2
                    size += 1
                bic = n * np.log(max(squares, _COLLINEAR)) + size * np.log(n)
                # BIC runs to minus infinity as a model nears one parameter a period.
                if bic < best and 2 * (size + 1) <= n:
                    best, choice = bic, (lags, factors, depth)
    lags, factors, depth = choice
    return _regressors(lags, factors, depth, bounds), lags, factors, depth


@kernel
def project(
    gram: Floats, sample: Floats, periods: Ints, jump_off: Floats, chosen: Ints, steps: int
) -> tuple[Floats, float]:
    """The slopes of the chosen regressors, and the variance of the forecast error.

    Errors less than `steps` periods apart are correlated; call that matrix R. With P the hat matrix
    and the forecast written a'y, the residual sum of squares has mean s2 (n - tr PR), and the
    forecast error has variance s2 (1 + a'Ra). R is estimated from the residuals.
    """
    size, n = len(chosen), len(periods)
    root = _cholesky(gram, chosen)
    # An orthonormal basis of the regressors, with the constant last, and the jump-off in it.
    basis, point = np.zeros((size + 1, n)), np.zeros(size + 1)
    residual, weights = sample[-1].copy(), np.zeros(n)
    for t in range(n):
        basis[size, t], weights[t] = 1 / np.sqrt(n), 1 / n
    rank = 1
    for i in range(size):
        if root[i, i] > 0:
            rank += 1
            _add(basis[i], 1 / root[i, i], sample[chosen[i]])
            point[i] = jump_off[chosen[i]] / root[i, i]
            for j in range(i):
                _add(basis[i], -root[i, j] / root[i, i], basis[j])
                point[i] -= root[i, j] / root[i, i] * point[j]
            _add(residual, -root[size, i], basis[i])
            _add(weights, point[i], basis[i])

    slopes = np.zeros(size)
    for i in range(size - 1, -1, -1):
        if root[i, i] > 0:
            slopes[i] = root[size, i] / root[i, i]
            for j in range(i + 1, size):
                slopes[i] -= root[j, i] / root[i, i] * slopes[j]

    residual, weights = _on_calendar(residual, periods), _on_calendar(weights, periods)
    squares = _autoproduct(residual, 0)
    correlation = np.zeros(steps)
    for lag in range(1, steps):
        correlation[lag] = _autoproduct(residual, lag) / max(squares, 1e-300)
    more_freedom = 0.0
    for i in range(size + 1):
        more_freedom += _overlap(_on_calendar(basis[i], periods), correlation)
    # A truncated R need not be positive definite: never claim less error than without overlap.
    freedom = max(n - rank - max(more_freedom, 0.0), 1.0)
    estimation = _autoproduct(weights, 0) + max(_overlap(weights, correlation), 0.0)
    return slopes, squares / freedom * (1 + estimation)


@kernel
def _regressors(lags: int, factors: int, depth: int, bounds: Ints) -> Ints:
    chosen = np.empty(lags + factors * depth, np.int64)
    for i in range(lags):
        chosen[i] = i
    for i in range(factors * depth):
        chosen[lags + i] = bounds[0, 1] + i // depth * bounds[2, 1] + i % depth
    return chosen


@kernel
def _cholesky(gram: Floats, chosen: Ints) -> Floats:
    """The lower factor for `chosen`, and the left side's row below it. Collinear columns are 0."""
    size = len(chosen)
    root = np.zeros((size + 1, size))
    for j in range(size):
        for i in range(j, size + 1):
            value = gram[chosen[i] if i < size else -1, chosen[j]]
            for k in range(j):
                value -= root[i, k] * root[j, k]
            if i == j and value < _COLLINEAR:
                break
            root[i, j] = np.sqrt(value) if i == j else value / root[j, j]
    return root


@kernel
def _add(to: Floats, times: float, values: Floats) -> None:
    for t in range(len(to)):
        to[t] += times * values[t]


@kernel
def _on_calendar(values: Floats, periods: Ints) -> Floats:
    """With zeros in the gaps, so that a lag is a distance in time."""
    spaced = np.zeros(periods[-1] + 1)
    for t in range(len(periods)):
        spaced[periods[t]] = values[t]
    return spaced


@kernel
def _autoproduct(values: Floats, lag: int) -> float:
    later = values[lag:]
    total = 0.0
    for t in range(len(later)):
        total += later[t] * values[t]
    return total


@kernel
def _overlap(values: Floats, correlation: Floats) -> float:
    """v'(R - I)v."""
    total = 0.0
    for lag in range(1, len(correlation)):
        total += 2 * correlation[lag] * _autoproduct(values, lag)
    return total
