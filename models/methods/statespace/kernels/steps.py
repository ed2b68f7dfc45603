"""The long parts of the likelihood and of an EM step: one call each, with no wait for the GIL."""

from typing import NamedTuple

import numpy as np

from factorcast.models.methods.statespace.kernels import envelope, links, path, runs
from factorcast.models.methods.statespace.kernels.links import Groups, Links
from factorcast.models.methods.statespace.kernels.regressions import fit_errors, fit_loadings
from factorcast.models.methods.statespace.kernels.runs import Runs
from factorcast.models.methods.statespace.observations import DRIFT_PERSISTENCE
from factorcast.models.numerics.arrays import Floats, Ints, Mask
from factorcast.models.numerics.kernel import formula, kernel


class Structure(NamedTuple):
    """What the kernels need of a `Layout`. `drift` has only the series with a moving mean."""

    factors: Ints
    first: Ints
    offset: Ints
    windows: path.Windows
    runs: Runs
    groups: Groups
    links: Links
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
    form[-1] = 1  # keeps the last pivot positive when there is no data
    path.add_precision(windows, start, step, offset, form)
    runs.add_precision(structure.runs, theta, rho, variance, factors, offset, form)
    log_det = links.add_precision(
        structure.links, structure.groups, theta, rho, variance, offset, form
    )
    log_det += envelope.factorise(form, first, offset) - 2 * np.log(form[-1])
    squares, form[-1] = form[-1] * form[-1] - 1, 1
    return float(log_det + squares)


@kernel
def improve_series(
    structure: Structure,
    factor: Floats,
    restrictions: Restrictions,
    parameters: Arrays,
    start: Floats,
    steps: Floats,
) -> None:
    """The E step from the `factor` of these parameters, and the series' M step in place.

    `start` and `steps`, zero on entry, become the factors' `PathMoments`.
    """
    factors, first, offset, windows = structure[:4]
    loadings, _, _, persistence, variance = parameters
    r, groups = factors.shape[1], structure.groups
    second = np.zeros(len(factor))
    envelope.invert(factor, first, offset, second)
    # For each group, a matrix H such that H + H' is its sum of E[(z_t, z_t-k) (z_t, z_t-k)'].
    halves = np.zeros((len(groups.series), 2 * r + 2, 2 * r + 2))
    runs.add_moments(structure.runs, groups.bounds, factors, second, offset, halves)
    links.add_moments(structure.links, second, offset, halves)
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
