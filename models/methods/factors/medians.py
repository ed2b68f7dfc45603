"""Regressions through the origin by least absolute deviations, many on one regressor.

sum_t |y_t - b x_t| is least at the median of y_t / x_t under the weights |x_t|. Selection by
partition spends its time on branches that cannot be predicted. Here the median is found by a
search on the cumulative weight, which takes a few branch-free passes from a good guess.

Ratios are compared as integer keys in the same order, since the minimum of integers vectorises and
that of floats does not. A key's last bits hold its position, so no two are equal.
"""

import numpy as np

from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import formula, kernel

_HIGHEST = 2**63 - 1
_LOWEST = -_HIGHEST
_TIE = 1e-10  # ratios or weights this close differ by rounding alone
_INTERPOLATIONS = 8


@kernel
def lad_slopes(rows: Floats, x: Floats, slopes: Floats, exact: Ints) -> None:
    """Replace each guess in `slopes` by the best slope of its row on `x`. NaN in a row is missing.

    Of several solutions the nearest to the guess is taken, so that neither rounding nor the row's
    sign decides. A row that says nothing of its slope gets zero.

    exact: for each row, the position that its slope fits exactly, or -1. It is kept up to date, and
        takes the place of the guess, since the same position mostly serves a slightly changed `x`.
    """
    n = len(x)
    weights, inverse = np.zeros(n), np.zeros(n)
    keys = np.empty(n, np.int64)
    squares = 0.0
    for t in range(n):
        if abs(x[t]) > 1e-100:
            weights[t], inverse[t] = abs(x[t]), 1 / x[t]
            squares += x[t] * x[t]
    position_bits = 1
    while position_bits < n:
        position_bits = 2 * position_bits + 1

    for i in range(len(rows)):
        if exact[i] >= 0 and weights[exact[i]] > 0:
            slopes[i] = rows[i, exact[i]] * inverse[exact[i]]
        guess = slopes[i]
        low, high = guess - _TIE * abs(guess), guess + _TIE * abs(guess)
        total, below, above = 0.0, 0.0, 0.0
        for t in range(n):
            ratio, weight = rows[i, t] * inverse[t], weights[t]
            total += weight if ratio == ratio else 0.0
            below += weight if ratio < low else 0.0
            above += weight if ratio > high else 0.0
        most = (1 + _TIE) * total / 2
        if total == 0:
            slopes[i] = 0.0
        elif below > most or above > most:
            size = 0.0
            for t in range(n):
                ratio, residual = rows[i, t] * inverse[t], abs(rows[i, t] - guess * x[t])
                keys[t] = (_key(ratio) & ~position_bits) | t if ratio == ratio else _HIGHEST
                size += residual if ratio == ratio else 0.0
            # Near the median the cumulative weight rises at sum x^2 times the errors' density.
            rate = squares * n / (2.5 * size)
            start, excess = (low, below - most) if below > most else (high, most - above)
            half = most if below > most else total - most
            t = exact[i] = _median_position(keys, weights, position_bits, half, start, excess, rate)
            slopes[i] = rows[i, t] * inverse[t]


@formula
def _median_position(
    keys: Ints, weights: Floats, bits: int, half: float, at: float, excess: float, rate: float
) -> int:
    """Where the cumulative weight reaches `half`, given that it is `half + excess` at `at`.

    Newton steps of doubling length bracket the median, and secants close in. Should they be slow,
    bisection of the keys ends the search within 64 more passes.
    """
    low, high = _LOWEST, _HIGHEST  # the median's key lies strictly between
    low_at, low_excess, high_at, high_excess = at, excess, at, excess
    passes = 0
    while True:
        if passes >= _INTERPOLATIONS:
            probe = (low >> 1) + (high >> 1)
        elif low_excess < 0 <= high_excess:
            probe = _key(low_at - low_excess * (high_at - low_at) / (high_excess - low_excess))
        else:
            probe = _key(at - excess / rate)
            rate /= 2
        passes += 1
        below, before, after = _split(keys, weights, min(max(probe, low + 1), high))
        # Rounding in the sums can leave no key in the bracket; its edge is then a median.
        if below >= half:
            excess = below - weights[before & bits] - half
            if excess < 0 or before <= low:
                return before & bits
            high = before
            at = high_at = _value(before)
            high_excess = excess
        else:
            if after >= high:
                return (before if after == _HIGHEST else after) & bits
            excess = below + weights[after & bits] - half
            if excess >= 0:
                return after & bits
            low = after
            at = low_at = _value(after)
            low_excess = excess


@formula
def _split(keys: Ints, weights: Floats, probe: int) -> tuple[float, int, int]:
    """The weight of the keys under `probe`, the highest of them, and the lowest of the others."""
    below, before, after = 0.0, _LOWEST, _HIGHEST
    for t in range(len(keys)):
        key, weight = keys[t], weights[t]
        under = key < probe
        below += weight if under else 0.0
        before = max(before, key if under else _LOWEST)
        after = min(after, _HIGHEST if under else key)
    return below, before, after


@formula
def _key(value: float) -> int:
    bits: int = np.float64(value).view(np.int64)  # type: ignore[assignment]
    return bits ^ ((bits >> 63) & _HIGHEST)


@formula
def _value(key: int) -> float:
    return np.int64(key ^ ((key >> 63) & _HIGHEST)).view(np.float64)
