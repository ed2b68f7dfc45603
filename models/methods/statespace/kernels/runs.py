"""The bulk of the data: unbroken runs of a monthly series, which are quasi-differenced.

After a run's first month, its innovations are (y_t - rho y_t-1) - loadings' (f_t - rho f_t-1).
Summing their squares over series collapses each month to the factors' dimension. The part that
is quadratic in the factors is the same all along a run, so it is handled at the run's two ends.
"""

from typing import NamedTuple

import numpy as np

from factorcast.models.methods.statespace.kernels.envelope import entry
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import formula


class Runs(NamedTuple):
    """Run k is values[series[k], start[k]:stop[k]]."""

    values: Floats
    series: Ints
    start: Ints
    stop: Ints


@formula
def add_precision(
    runs: Runs,
    theta: Floats,
    rho: Floats,
    variance: Floats,
    factors: Ints,
    offset: Ints,
    precision: Floats,
) -> None:
    """Add the runs' quadratic form. factors[t, a] is where a factor is in the latent vector."""
    n_months, r = factors.shape
    # changes[t, j]: by how much the block of f_t and f_t-j exceeds that of the month before.
    changes = np.zeros((n_months + 1, 2, r, r))
    linear, constant = np.zeros((r, n_months)), 0.0
    pull = np.zeros(n_months + 1)
    for run in range(len(runs.series)):
        i, start, stop = runs.series[run], runs.start[run], runs.stop[run]
        y, phi, scale = runs.values[i, start:stop], rho[i], 1 / variance[i]
        pull[0] = pull[len(y)] = 0
        for t in range(len(y) - 1):
            pull[t + 1] = y[t + 1] - phi * y[t]
            constant += scale * pull[t + 1] * pull[t + 1]
        for a in range(r):
            weight, row = scale * theta[i, a], linear[a, start:stop]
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

    precision[-1] += constant
    for t in range(1, n_months):  # no run starts in the first month
        for a in range(r):
            precision[entry(offset, len(offset) - 1, factors[t, a])] += linear[a, t]
            for j in range(2):
                for b in range(r if j else a + 1):
                    changes[t, j, a, b] += changes[t - 1, j, a, b]
                    precision[entry(offset, factors[t, a], factors[t - j, b])] += changes[
                        t, j, a, b
                    ]


@formula
def add_moments(
    runs: Runs, group: Ints, factors: Ints, second: Floats, offset: Ints, halves: Floats
) -> None:
    """As `links.add_moments`, where z_t = (-f_t, y_t) and group[i] is that of series i's runs."""
    n_months, r = factors.shape
    # totals[t, j]: the sum of E[f_s f_s-j'] over 0 < s <= t.
    totals, means = np.zeros((n_months, 2, r, r)), np.zeros((r, n_months))
    for t in range(1, n_months):
        for a in range(r):
            means[a, t] = second[entry(offset, len(offset) - 1, factors[t, a])]
            for j in range(2):
                for b in range(r):
                    moment = second[entry(offset, factors[t, a], factors[t - j, b])]
                    totals[t, j, a, b] = totals[t - 1, j, a, b] + moment

    for run in range(len(runs.series)):
        i, start, stop = runs.series[run], runs.start[run], runs.stop[run]
        y, half = runs.values[i, start:stop], halves[group[i]]
        for a in range(r + 1):
            z = y if a == r else means[a, start:stop]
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
