"""Steps of the AR(1) errors that are handled one by one: starts, gaps and quarterly series.

A link joins an error to the one before it, k months earlier:

    e_t | e_t-k ~ N(rho^k e_t-k, variance (1 - rho^2k) / (1 - rho^2)),

with rho^k = 0 for a series' first error. Each error is theta' z, where theta is the series'
loadings followed by a one, and z is linear in the latent vector. The links of one series that
span equally many months form a group, and share all coefficients.
"""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from factorcast.models.methods.statespace.kernels.envelope import entry
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import formula, kernel
from factorcast.models.numerics.tiles import AREA, SIDE, add_outer

Numbers = TypeVar("Numbers", float, Floats)


class Terms(NamedTuple):
    """sum_k weight[k] theta[slot[k]] latent[position[k]]."""

    position: Ints
    weight: Floats
    slot: Ints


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

    months: k, or zero for the start. A series' first group has k = 1, and counts its runs too.
    """

    series: Ints
    months: Ints
    size: Floats
    bounds: Ints


@formula
def decay(persistence: Numbers, months: Any) -> Numbers:
    """rho^k, which is zero where k = 0 says that there is no error to link to."""
    decayed: Numbers = (months > 0) * persistence ** (1.0 * months)
    return decayed


@formula
def spread(persistence: Numbers, decayed: Numbers) -> Numbers:
    """The variance of a link in units of the variance of one month's innovation."""
    return (1 - decayed**2) / (1 - persistence**2)


@kernel
def widen(links: Links, first: Ints) -> None:
    """Widen an envelope so that it holds every pair of a link's terms."""
    for link in range(len(links.group)):
        reach = len(first)
        for a in range(links.bounds[link], links.bounds[link + 1]):
            reach = min(reach, links.position[a])
        for a in range(links.bounds[link], links.bounds[link + 1]):
            first[links.position[a]] = min(first[links.position[a]], reach)


@formula
def add_precision(
    links: Links,
    groups: Groups,
    theta: Floats,
    rho: Floats,
    variance: Floats,
    offset: Ints,
    precision: Floats,
) -> float:
    """Add the square of each link's standardised innovation, coefficients[group]' (z_t, z_t-k).

    Return the sum of the log variances of all innovations, those of the runs included.
    """
    width, log_det = theta.shape[1], 0.0
    coefficients = np.zeros((len(groups.series), 2 * width))
    for g in range(len(groups.series)):
        chain = groups.series[g]
        phi = decay(rho[chain], groups.months[g])
        sd = np.sqrt(variance[chain] * spread(rho[chain], phi))
        log_det += 2 * groups.size[g] * np.log(sd)
        for a in range(width):
            coefficients[g, a] = theta[chain, a] / sd
            coefficients[g, width + a] = -phi * coefficients[g, a]

    group, bounds, position, weight, slot = links
    innovation = np.zeros(len(offset))  # as a combination of the latent vector
    tiles, user = np.zeros(len(offset), np.int64), np.zeros(len(offset), np.int64)
    for link in range(len(group)):
        own, n_tiles = np.uint64(group[link]), 0
        for a in range(np.uint64(bounds[link]), np.uint64(bounds[link + 1])):
            innovation[np.uint64(position[a])] += weight[a] * coefficients[own, np.uint64(slot[a])]
            tile = position[a] // SIDE
            if user[np.uint64(tile)] <= link:
                user[tile], tiles[n_tiles] = link + 1, tile
                n_tiles += 1
        for p in range(n_tiles):
            for q in range(p + 1):
                i, j = max(tiles[p], tiles[q]), min(tiles[p], tiles[q])
                at = offset[np.uint64(SIDE * i)] + AREA * j
                add_outer(precision, at, innovation, SIDE * j, innovation, SIDE * i)
        for p in range(n_tiles):
            for b in range(SIDE):
                innovation[np.uint64(SIDE * tiles[p] + b)] = 0
    return log_det


@formula
def add_moments(links: Links, second: Floats, offset: Ints, halves: Floats) -> None:
    """Add to halves[group] a matrix H with H + H' = E[(z_t, z_t-k) (z_t, z_t-k)']."""
    group, bounds, position, weight, slot = links
    for link in range(len(group)):
        g = np.uint64(group[link])
        for a in range(np.uint64(bounds[link]), np.uint64(bounds[link + 1])):
            i, own, row = position[a], weight[a], np.uint64(slot[a])
            for b in range(np.uint64(bounds[link]), a):
                moment = second[entry(offset, i, position[b])]
                halves[g, row, np.uint64(slot[b])] += own * weight[b] * moment
            halves[g, row, row] += own * own * second[entry(offset, i, i)] / 2
