"""The M step: each part is improved in turn, given the others, so the likelihood cannot fall."""

from dataclasses import dataclass

import numpy as np

from factorcast.models.arrays import Floats, Mask
from factorcast.models.kernel import kernel
from factorcast.models.statespace.links import Groups, decay, spread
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
    n, r = old.loadings.shape
    path, errors = smoother.expected_moments()
    own = slice(groups.bounds[n])  # moving means come last, and have nothing to estimate
    series, starts = groups.series[own], groups.bounds[:n]
    errors = errors[own].reshape(-1, 2, r + 1, 2, r + 1)
    later, earlier = errors[:, 0, :, 0], errors[:, 1, :, 1]
    cross = (errors[:, 0, :, 1] + errors[:, 1, :, 0]) / 2

    # Generalised least squares: minimise theta' gram theta over theta = (loadings, 1).
    rho = old.persistence[series, None, None]
    phi = decay(rho, groups.months[own, None, None])
    gram = np.add.reduceat((later - phi * (2 * cross - phi * earlier)) / spread(rho, phi), starts)
    free = restrictions.free[:, :, None]
    normal = np.where(free & free.mT, gram[:, :r, :r], np.eye(r))
    loadings = np.linalg.solve(normal, -gram[:, :r, r:] * free)[..., 0]

    theta = np.column_stack([loadings, np.ones(n)])[series]
    outer = theta[:, :, None] * theta[:, None]
    sums = np.column_stack([np.einsum("gab,gab->g", outer, m) for m in (later, cross, earlier)])
    persistence, variance = old.persistence.copy(), np.empty(n)
    _fit_errors(groups, sums, restrictions.least_variance, restrictions.ar1, persistence, variance)
    var = improve_var(old.var, path, restrictions.linked)
    return Parameters(np.asarray(loadings, dtype=float), var, persistence, variance)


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


@kernel
def _deviance(
    groups: Groups, sums: Floats, i: int, least: float, rho: float
) -> tuple[float, float]:
    """Minus twice the expected log density of series i's errors, and the variance that is best."""
    count = squares = log_det = 0.0
    for g in range(groups.bounds[i], groups.bounds[i + 1]):
        phi = rho ** float(groups.months[g]) if groups.months[g] else 0.0
        ratio = (1 - phi * phi) / (1 - rho * rho)
        count += groups.size[g]
        squares += (sums[g, 0] - phi * (2 * sums[g, 1] - phi * sums[g, 2])) / ratio
        log_det += groups.size[g] * np.log(ratio)
    variance = max(squares / count, least)
    return count * np.log(variance) + log_det + squares / variance, variance
