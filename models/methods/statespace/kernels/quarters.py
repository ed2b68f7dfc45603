"""Quarterly series whose errors are white noise from quarter to quarter, and so are not latent.

Such an error is y_t - loadings' g_t, where g_t is a weighted sum of the factors. All series with
the same weights share g_t, so a quarter collapses to the factors' dimension.
"""

from typing import NamedTuple

import numpy as np

from factorcast.models.methods.statespace.kernels.envelope import entry
from factorcast.models.methods.statespace.kernels.links import Links
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import formula


class Quarters(NamedTuple):
    """Quarter q has the `series` and `values` in bounds[q]:bounds[q + 1].

    sums: for each quarter a link, and a group, of its own. It is (-g_t, 1) over the error's weight.
    """

    sums: Links
    bounds: Ints
    series: Ints
    values: Floats


@formula
def add_precision(
    quarters: Quarters, theta: Floats, variance: Floats, offset: Ints, precision: Floats
) -> None:
    """Add the squares of the standardised errors."""
    _, terms, position, weight, slot = quarters.sums
    r = theta.shape[1] - 1
    gram = np.zeros((r + 1, r + 1))
    for q in range(len(terms) - 1):
        gram.fill(0.0)
        for k in range(quarters.bounds[q], quarters.bounds[q + 1]):
            i, y = quarters.series[k], quarters.values[k]
            scale = 1 / variance[i]
            gram[r, r] += scale * y * y
            for a in range(r):
                gram[r, a] += scale * y * theta[i, a]
                for b in range(a + 1):
                    gram[a, b] += scale * theta[i, a] * theta[i, b]
        for a in range(terms[q], terms[q + 1]):
            for b in range(terms[q], a + 1):
                form = gram[max(slot[a], slot[b]), min(slot[a], slot[b])]
                precision[entry(offset, position[a], position[b])] += weight[a] * weight[b] * form


@formula
def add_moments(quarters: Quarters, shared: Floats, group: Ints, halves: Floats) -> None:
    """As `runs.add_moments`, from the halves that `links.add_moments` gives of the `sums`."""
    r = shared.shape[1] - 1
    for q in range(len(shared)):
        for k in range(quarters.bounds[q], quarters.bounds[q + 1]):
            g, y = group[quarters.series[k]], quarters.values[k]
            halves[g, r, r] += y * y * shared[q, r, r]
            for a in range(r):
                halves[g, r, a] += y * (shared[q, r, a] + shared[q, a, r])
                for b in range(r):
                    halves[g, a, b] += shared[q, a, b]
