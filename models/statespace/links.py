"""Steps of the AR(1) errors that are handled one by one: starts, gaps and quarterly series.

A link joins an error to the one before it, k months earlier:

    e_t | e_t-k ~ N(rho^k e_t-k, variance (1 - rho^2k) / (1 - rho^2)),

with rho^k = 0 for a series' first error. Each error is theta' z, where theta is the series'
loadings followed by a one, and z is linear in the latent vector. The links of one series that
span equally many months form a group, and share all coefficients.
"""

from typing import NamedTuple

import numpy as np

from factorcast.models.arrays import Floats, Ints
from factorcast.models.kernel import kernel


class Links(NamedTuple):
    """Link l has the terms bounds[l]:bounds[l + 1]. Each adds weight * latent[position] to the
    element `slot` of (z_t, z_t-k)."""

    group: Ints
    bounds: Ints
    position: Ints
    weight: Floats
    slot: Ints


class Groups(NamedTuple):
    """Groups in the order of their series, which has those in bounds[i]:bounds[i + 1].

    months: k, or zero for the start.
    """

    series: Ints
    months: Ints
    size: Floats
    bounds: Ints


def decay(persistence: Floats, months: Ints) -> Floats:
    """rho^k, which is zero where k = 0 says that there is no error to link to."""
    return np.where(months > 0, persistence**months, 0.0)


def spread(persistence: Floats, decayed: Floats) -> Floats:
    """The variance of a link in units of the variance of one month's innovation."""
    return (1 - decayed**2) / (1 - persistence**2)


@kernel
def add_precision(links: Links, coefficients: Floats, offset: Ints, precision: Floats) -> None:
    """Add the square of each link's innovation, coefficients[group]' (z_t, z_t-k)."""
    group, bounds, position, weight, slot = links
    term = np.empty(len(weight))
    for link in range(len(group)):
        for a in range(bounds[link], bounds[link + 1]):
            term[a] = weight[a] * coefficients[group[link], slot[a]]
            for b in range(bounds[link], a):
                i, j = position[np.uint64(a)], position[np.uint64(b)]
                product = term[np.uint64(a)] * term[np.uint64(b)]
                entry = np.uint64(offset[np.uint64(max(i, j))] + min(i, j))
                precision[entry] += 2 * product if i == j else product
            precision[offset[position[a]] + position[a]] += term[a] * term[a]


@kernel
def add_moments(links: Links, second: Floats, offset: Ints, halves: Floats) -> None:
    """Add to halves[group] a matrix H with H + H' = E[(z_t, z_t-k) (z_t, z_t-k)']."""
    group, bounds, position, weight, slot = links
    for link in range(len(group)):
        g = np.uint64(group[link])
        for a in range(bounds[link], bounds[link + 1]):
            i, row = position[a], np.uint64(slot[a])
            for b in range(bounds[link], a):
                j = position[np.uint64(b)]
                moment = second[np.uint64(offset[np.uint64(max(i, j))] + min(i, j))]
                product = weight[np.uint64(a)] * weight[np.uint64(b)] * moment
                halves[g, row, np.uint64(slot[np.uint64(b)])] += product
            halves[g, row, row] += weight[a] * weight[a] * second[offset[i] + i] / 2
