"""The M step of each series: its loadings, and then its errors' persistence and variance."""

import numpy as np

from factorcast.models.methods.statespace.kernels.links import Groups, decay, spread
from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.models.numerics.dense import sweep
from factorcast.models.numerics.kernel import formula

MAX_PERSISTENCE = 0.999


@formula
def fit_loadings(
    groups: Groups, halves: Floats, free: Mask, persistence: Floats, loadings: Floats, sums: Floats
) -> None:
    """Set the loadings by generalised least squares: (loadings, 1) minimises a quadratic form.

    Then add up each group's expected e_t^2, e_t e_t-k and e_t-k^2 in `sums`.
    """
    n, w = len(loadings), loadings.shape[1] + 1
    gram, theta = np.zeros((w, w)), np.zeros(w)
    theta[-1] = 1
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
            loadings[i, a] = theta[a] = -gram[a, w - 1] if free[i, a] else 0.0
        for g in range(groups.bounds[i], groups.bounds[i + 1]):
            for a in range(w):
                for b in range(w):
                    outer = theta[a] * theta[b]
                    sums[g, 0] += 2 * outer * halves[g, a, b]
                    sums[g, 1] += outer * (halves[g, a, w + b] + halves[g, w + a, b])
                    sums[g, 2] += 2 * outer * halves[g, w + a, w + b]


@formula
def fit_errors(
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
        if not ar1 or groups.bounds[i + 1] == groups.bounds[i] + 1:  # `Quarters` have no links
            continue
        for newton in range(2):
            step = 0.0
            if newton:
                up = _deviance(groups, sums, i, least[i], rho + h)[0]
                down = _deviance(groups, sums, i, least[i], rho - h)[0]
                step = h * (down - up) / (2 * abs(up - 2 * best + down) + 1e-12)
            else:
                # A quarter's last value has only links of three months, which are flat at zero.
                for g in range(groups.bounds[i], groups.bounds[i + 1]):
                    if groups.months[g] in (1, 3) and sums[g, 2] > 0:
                        slope = sums[g, 1] / sums[g, 2]
                        step = np.sign(slope) * abs(slope) ** (1 / groups.months[g]) - rho
                        break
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
