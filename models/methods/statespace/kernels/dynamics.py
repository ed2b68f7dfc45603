"""The density of a path of the factors' VAR, and the VAR's M step."""

from typing import NamedTuple

import numpy as np

from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.models.numerics.dense import invert, product, solve_lyapunov, transposed
from factorcast.models.numerics.kernel import brief_kernel, formula


class Density(NamedTuple):
    """It has NaN unless the process is stationary and its shocks have a density.

    shock: (I, -A), which gives w_t from (f_t, ..., f_t-p).
    start, step: the quadratic forms in (f_p, ..., f_1), and in (f_t, ..., f_t-p) of each later t.
    log_det: that of the covariance of the whole path.
    """

    companion: Floats
    shock: Floats
    stationary_cov: Floats
    start: Floats
    step: Floats
    log_det: float


class PathMoments(NamedTuple):
    """Expected outer products of a factor path: of (f_p, ..., f_1), and summed over the
    `n_steps` later months, of (f_t, ..., f_t-p)."""

    start: Floats
    steps: Floats
    n_steps: int


@brief_kernel
def path_density(transition: Floats, shock_cov: Floats, n_steps: int) -> Density:
    r, n = transition.shape
    companion, stationary_cov, shock = np.zeros((n, n)), np.zeros((n, n)), np.zeros((r, r + n))
    for a in range(r):
        shock[a, a] = 1
        for j in range(n):
            companion[a, j], shock[a, r + j] = transition[a, j], -transition[a, j]
        for b in range(r):
            stationary_cov[a, b] = shock_cov[a, b]
    for i in range(r, n):
        companion[i, i - r] = 1
    solve_lyapunov(companion, stationary_cov)
    start, precision = transposed(stationary_cov), transposed(shock_cov)
    log_det = invert(start) + n_steps * invert(precision)
    step = product(transposed(shock), product(precision, shock))
    return Density(companion, shock, stationary_cov, start, step, log_det)


@brief_kernel
def improve_var(transition: Floats, shock_cov: Floats, moments: PathMoments, linked: Mask) -> None:
    """Improve both matrices in place. `linked` says which pairs of factors share a block.

    The stationary start makes the first-order conditions nonlinear. They are solved with the
    start's gradient held where it is, so a fixed point is an exact maximum, and the step is halved
    until it gains.
    """
    r, n = transition.shape
    start, steps, n_steps = moments
    for i in range(r + n):
        for j in range(r + n):
            if not linked[i % r, j % r]:
                steps[i, j] = 0
                if i < n and j < n:
                    start[i, j] = 0
    old = path_density(transition, shock_cov, n_steps)

    # The gradient of the start's log density is U C P in the companion C, and U / 2 in the shocks.
    u, inverse = product(product(old.start, start), old.start), np.zeros((n, n))
    q = np.zeros((r, n))
    for i in range(n):
        for j in range(n):
            u[i, j] -= old.start[i, j]
            inverse[i, j] = steps[r + i, r + j]
            if i < r and j < r:
                q[i, j] = shock_cov[i, j]
    solve_lyapunov(transposed(old.companion), u)
    invert(inverse)
    qu = product(q, u)
    cross, pull = (
        product(product(qu, old.companion), old.stationary_cov),
        product(qu, transposed(q)),
    )
    cov = product(product(old.shock, steps), transposed(old.shock))
    for a in range(r):
        for j in range(n):
            cross[a, j] += steps[a, r + j]
        for b in range(a + 1):
            cov[a, b] = cov[b, a] = (cov[a, b] + pull[a, b]) / n_steps
    slopes = product(cross, inverse)

    deviance = _deviance(old, moments)
    for _ in range(12):
        gains = _deviance(path_density(slopes, cov, n_steps), moments) <= deviance
        for a in range(r):
            for j in range(n):
                if gains:
                    transition[a, j] = slopes[a, j]
                slopes[a, j] = (slopes[a, j] + transition[a, j]) / 2
            for b in range(r):
                if gains:
                    shock_cov[a, b] = cov[a, b]
                cov[a, b] = (cov[a, b] + shock_cov[a, b]) / 2
        if gains:
            return


@formula
def _deviance(density: Density, moments: PathMoments) -> float:
    """Minus twice the path's expected log density, up to a constant."""
    deviance = density.log_det
    for form, moment in (density.start, moments.start), (density.step, moments.steps):
        for i in range(len(form)):
            for j in range(len(form)):
                deviance += form[i, j] * moment[i, j]
    return deviance
