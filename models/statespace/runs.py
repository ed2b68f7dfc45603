"""The bulk of the data: unbroken runs of a monthly series, which are quasi-differenced.

After a run's first month, its innovations are (y_t - rho y_t-1) - loadings' (f_t - rho f_t-1).
Summing their squares over series collapses each month to the factors' dimension. The part that
is quadratic in the factors is the same all along a run, so it is handled at the run's two ends.
"""

from typing import NamedTuple

import numpy as np

from factorcast.models.arrays import Floats, Ints
from factorcast.models.kernel import kernel


class Runs(NamedTuple):
    """Run k is values[series[k], start[k]:stop[k]]."""

    values: Floats
    series: Ints
    start: Ints
    stop: Ints


@kernel
def collapse(
    runs: Runs, theta: Floats, rho: Floats, variance: Floats, changes: Floats, linear: Floats
) -> float:
    """Add up the runs' quadratic form, and return its constant.

    changes[t, j]: by how much the block of f_t and f_t-j exceeds that of the month before.
    linear: factor by month, half the coefficient of each f_t.
    """
    r, constant = len(linear), 0.0
    pull = np.empty(runs.values.shape[1] + 1)
    for run in range(len(runs.series)):
        i, start, stop = runs.series[run], runs.start[run], runs.stop[run]
        y, phi, precision = runs.values[i, start:stop], rho[i], 1 / variance[i]
        pull[0] = pull[len(y)] = 0
        for t in range(len(y) - 1):
            pull[t + 1] = y[t + 1] - phi * y[t]
            constant += precision * pull[t + 1] * pull[t + 1]
        for a in range(r):
            weight, row = precision * theta[i, a], linear[a, start:stop]
            for t in range(len(y)):
                row[t] -= weight * (pull[t] - phi * pull[t + 1])
            for b in range(r):
                outer = weight * theta[i, b]
                changes[start, 0, a, b] += phi * phi * outer
                changes[start + 1, 0, a, b] += outer
                changes[start + 1, 1, a, b] -= phi * outer
                changes[stop - 1, 0, a, b] -= phi * phi * outer
                changes[stop, 0, a, b] -= outer
                changes[stop, 1, a, b] += phi * outer
    return constant


@kernel
def add_moments(runs: Runs, factors: Floats, totals: Floats, group: Ints, halves: Floats) -> None:
    """As `links.add_moments`, where z_t = (-f_t, y_t) and group[i] is that of series i's runs.

    factors: factor by month, their means.
    totals[t, j]: the sum of E[f_s f_s-j'] over s <= t.
    """
    r = len(factors)
    for run in range(len(runs.series)):
        i, start, stop = runs.series[run], runs.start[run], runs.stop[run]
        y, half = runs.values[i, start:stop], halves[group[i]]
        for a in range(r + 1):
            z = y if a == r else factors[a, start:stop]
            late_late = late_early = early_late = 0.0
            for t in range(len(y) - 1):
                late_late += y[t + 1] * z[t + 1]
                late_early += y[t + 1] * z[t]
                early_late += y[t] * z[t + 1]
            early_early = late_late + y[0] * z[0] - y[-1] * z[-1]
            sign = 0.5 if a == r else -1.0
            half[r, a] += sign * late_late
            half[r, r + 1 + a] += sign * late_early
            half[2 * r + 1, a] += sign * early_late
            half[2 * r + 1, r + 1 + a] += sign * early_early
        for a in range(r):
            for b in range(r):
                half[a, b] += (totals[stop - 1, 0, a, b] - totals[start, 0, a, b]) / 2
                half[a, r + 1 + b] += totals[stop - 1, 1, a, b] - totals[start, 1, a, b]
                early = totals[stop - 2, 0, a, b] - totals[start - 1, 0, a, b]
                half[r + 1 + a, r + 1 + b] += early / 2
