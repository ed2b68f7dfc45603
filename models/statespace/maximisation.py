"""The M step: each part is improved in turn, given the others, so the likelihood cannot fall."""

from dataclasses import dataclass

import numpy as np

from factorcast.models.arrays import Floats, Mask
from factorcast.models.kernel import formula, kernel
from factorcast.models.statespace.kernels.dense import sweep
from factorcast.models.statespace.kernels.links import Groups, decay, spread
from factorcast.models.statespace.parameters import MAX_PERSISTENCE, Parameters
from factorcast.models.statespace.smoother import Smoother
from factorcast.models.statespace.var import improve_var


@dataclass(frozen=True)
class Restrictions:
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


def em_step(smoother: Smoother, restrictions: Restrictions) -> Parameters:
    """The parameters after one EM iteration from those of `smoother`."""
    old, groups = smoother.parameters, smoother.layout.groups
    path, halves = smoother.expected_moments()
    # Moving means come last among the chains, and have nothing to estimate.
    theta, sums = smoother.theta[: len(old.loadings)].copy(), np.zeros((len(halves), 3))
    persistence, variance = old.persistence.copy(), np.empty(len(theta))
    _fit_loadings(groups, halves, np.ascontiguousarray(restrictions.free), persistence, theta, sums)
    _fit_errors(groups, sums, restrictions.least_variance, restrictions.ar1, persistence, variance)
    var = improve_var(old.var, path, restrictions.linked)
    return Parameters(theta[:, :-1].copy(), var, persistence, variance)


@kernel
def _fit_loadings(
    groups: Groups, halves: Floats, free: Mask, persistence: Floats, theta: Floats, sums: Floats
) -> None:
    """Set each theta = (loadings, 1) by generalised least squares: it minimises theta' gram theta.

    Then add up each group's expected e_t^2, e_t e_t-k and e_t-k^2 in `sums`.
    """
    n, w = theta.shape
    gram = np.empty((w, w))
    for i in range(n):
        gram.fill(0.0)
        for g in range(groups.bounds[i], groups.bounds[i + 1]):
            phi = decay(persistence[i], groups.months[g])
            ratio = spread(persistence[i], phi)
            for a in range(w):
                for b in range(w):
                    cross = halves[g, a, w + b] + halves[g, w + a, b]
                    half = halves[g, a, b] - phi * (cross - phi * halves[g, w + a, w + b])
                    gram[a, b] += half / ratio
                    gram[b, a] += half / ratio
        for a in range(w - 1):
            if free[i, a]:
                sweep(gram, a)
        for a in range(w - 1):
            theta[i, a] = -gram[a, w - 1] if free[i, a] else 0.0
        for g in range(groups.bounds[i], groups.bounds[i + 1]):
            for a in range(w):
                for b in range(w):
                    outer = theta[i, a] * theta[i, b]
                    sums[g, 0] += 2 * outer * halves[g, a, b]
                    sums[g, 1] += outer * (halves[g, a, w + b] + halves[g, w + a, b])
                    sums[g, 2] += 2 * outer * halves[g, w + a, w + b]


@kernel
def _fit_errors(
    groups: Groups, sums: Floats, least: Floats, ar1: bool, persistence: Floats, variance: Floats
) -> None:
    """Improve each persistence and set each variance, from each group's sums of e_t^2, e_t e_t-k
    and e_t-k^2.

    Starts and gaps leave no closed form. The better of the old value and least squares takes a
    Newton step, which is halved until it gains.
    """
    h = 1e-4
    for i in range(len(persistence)):
        rho = persistence[i]
        best, variance[i] = _deviance(groups, sums, i, least[i], rho)
        if not ar1:
            continue
        for newton in range(2):
            step = 0.0
            if newton:
                up = _deviance(groups, sums, i, least[i], rho + h)[0]
                down = _deviance(groups, sums, i, least[i], rho - h)[0]
                step = h * (down - up) / (2 * abs(up - 2 * best + down) + 1e-12)
            else:
                for g in range(groups.bounds[i], groups.bounds[i + 1]):
                    if groups.months[g] == 1 and sums[g, 2] > 0:
                        step = sums[g, 1] / sums[g, 2] - rho
            for _ in range(1 + 8 * newton):
                trial = min(max(rho + step, -MAX_PERSISTENCE), MAX_PERSISTENCE)
                deviance, innovation = _deviance(groups, sums, i, least[i], trial)
                if deviance < best:
                    rho, best, variance[i] = trial, deviance, innovation
                    break
                step /= 2
        persistence[i] = rho


@formula
def _deviance(
    groups: Groups, sums: Floats, i: int, least: float, rho: float
) -> tuple[float, float]:
    """Minus twice the expected log density of series i's errors, and the variance that is best."""
    count = squares = log_det = 0.0
    for g in range(groups.bounds[i], groups.bounds[i + 1]):
        phi = decay(rho, groups.months[g])
        ratio = spread(rho, phi)
        count += groups.size[g]
        squares += (sums[g, 0] - phi * (2 * sums[g, 1] - phi * sums[g, 2])) / ratio
        log_det += groups.size[g] * np.log(ratio)
    variance = max(squares / count, least)
    return count * np.log(variance) + log_det + squares / variance, variance
