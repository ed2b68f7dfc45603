"""The long parts of the likelihood and of an EM step: one call each, with no wait for the GIL."""

from typing import NamedTuple

import numpy as np

from factorcast.models.methods.statespace.kernels import envelope, links, path, quarters, runs
from factorcast.models.methods.statespace.kernels.links import Groups, Links
from factorcast.models.methods.statespace.kernels.regressions import fit_errors, fit_loadings
from factorcast.models.methods.statespace.kernels.runs import Runs
from factorcast.models.methods.statespace.observations import DRIFT_PERSISTENCE
from factorcast.models.numerics.arrays import Floats, Ints, Mask
from factorcast.models.numerics.kernel import formula, kernel
from factorcast.models.numerics.tiles import SIDE


class Structure(NamedTuple):
    """What the kernels need of a `Layout`. `drift` has only the series with a moving mean."""

    factors: Ints
    first: Ints
    offset: Ints
    windows: path.Windows
    runs: Runs
    groups: Groups
    links: Links
    quarters: quarters.Quarters
    drift: Floats


class Arrays(NamedTuple):
    """`Parameters`, as kernels take them."""

    loadings: Floats
    transition: Floats
    shock_cov: Floats
    persistence: Floats
    variance: Floats


class Restrictions(NamedTuple):
    """The parameter space.

    free: series by factor; the other loadings are zero.
    linked: factor by factor; the others follow independent VARs.
    ar1: whether errors have persistence.
    least_variance: by series. Without it, a series that the factors can fit exactly would have
        an unbounded likelihood.
    """

    free: Mask
    linked: Mask
    ar1: bool
    least_variance: Floats


@kernel
def factorise(
    structure: Structure, parameters: Arrays, start: Floats, step: Floats, form: Floats
) -> float:
    """Fill `form`, zero on entry, with the Cholesky factor that `Smoother` describes.

    `start` and `step` are those of the VAR's `Density`. Return minus twice the log likelihood, but
    for constants and the VAR's log determinant.
    """
    factors, first, offset, windows = structure[:4]
    theta, rho, variance = _chains(parameters, structure.drift)
    # The filling needs pivots, and so does the constant when there is no data.
    for i in range(factors[-1, -1] + 1, len(offset)):
        form[envelope.entry(offset, i, i)] = 1
    path.add_precision(windows, start, step, offset, form)
    runs.add_precision(structure.runs, theta, rho, variance, factors, offset, form)
    quarters.add_precision(structure.quarters, theta, variance, offset, form)
    log_det = links.add_precision(
        structure.links, structure.groups, theta, rho, variance, offset, form
    )
    log_det += envelope.factorise(form, first, offset)
    pivot = 1 / form[-1]
    for i in range(len(form) - SIDE, len(form)):
        form[i] *= pivot
    return float(log_det - 2 * np.log(pivot) + pivot * pivot - 1)


@kernel
def improve_series(
    structure: Structure,
    factor: Floats,
    second: Floats,
    restrictions: Restrictions,
    parameters: Arrays,
    start: Floats,
    steps: Floats,
) -> None:
    """The E step from the `factor` of these parameters, and the series' M step in place.

    `start` and `steps`, zero on entry, become the factors' `PathMoments`. `second` is overwritten.
    """
    factors, first, offset, windows = structure[:4]
    loadings, _, _, persistence, variance = parameters
    r, groups = factors.shape[1], structure.groups
    second.fill(0.0)
    envelope.invert(factor, first, offset, second)
    # For each group, a matrix H such that H + H' is its sum of E[(z_t, z_t-k) (z_t, z_t-k)'].
    halves = np.zeros((len(groups.series), 2 * r + 2, 2 * r + 2))
    runs.add_moments(structure.runs, groups.bounds, factors, second, offset, halves)
    links.add_moments(structure.links, second, offset, halves)
    shared = np.zeros((len(structure.quarters.bounds) - 1, r + 1, r + 1))
    links.add_moments(structure.quarters.sums, second, offset, shared)
    quarters.add_moments(structure.quarters, shared, groups.bounds, halves)
    path.add_moments(windows.position, second, offset, start, steps)

    free, _, ar1, least_variance = restrictions
    sums = np.zeros((len(halves), 3))
    fit_loadings(groups, halves, free, persistence, loadings, sums)
    fit_errors(groups, sums, least_variance, ar1, persistence, variance)


@formula
def _chains(parameters: Arrays, drift: Floats) -> tuple[Floats, Floats, Floats]:
    """By chain: theta, which is its loadings and then a one, its persistence and its variance."""
    n, r = parameters.loadings.shape
    size = n + len(drift)
    theta, rho, variance = np.zeros((size, r + 1)), np.zeros(size), np.zeros(size)
    for i in range(size):
        theta[i, r] = 1
        if i < n:
            rho[i], variance[i] = parameters.persistence[i], parameters.variance[i]
            for a in range(r):
                theta[i, a] = parameters.loadings[i, a]
        else:
            rho[i], variance[i] = DRIFT_PERSISTENCE, drift[i - n] * drift[i - n]
    return theta, rho, variance
