"""The factors' vector autoregression, started from its stationary distribution."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from factorcast.models.arrays import Floats, Mask
from factorcast.models.kernel import brief_kernel
from factorcast.models.statespace.kernels import dense

MAX_RADIUS = 1 - 1e-6
_STABILISED_RADIUS = 0.98
_LEAST_EIGENVALUE = 1e-8


class _Density(NamedTuple):
    """The precisions of a path's start and of a step, and the log determinants of their shocks."""

    stationary_cov: Floats
    start: Floats
    step: Floats
    log_dets: Floats


@dataclass(frozen=True)
class FactorVAR:
    """f_t = A_1 f_t-1 + ... + A_p f_t-p + w_t, with w_t ~ N(0, shock_cov).

    transition: [A_1, ..., A_p], side by side.
    """

    transition: Floats
    shock_cov: Floats

    @property
    def n_factors(self) -> int:
        return len(self.transition)

    @property
    def lags(self) -> int:
        return int(self.transition.shape[1]) // self.n_factors

    @cached_property
    def companion(self) -> Floats:
        matrix = np.eye(self.transition.shape[1], k=-self.n_factors)
        matrix[: self.n_factors] = self.transition
        return matrix

    @cached_property
    def radius(self) -> float:
        """The modulus of the largest root."""
        return float(np.abs(np.linalg.eigvals(self.companion)).max())

    @property
    def is_valid(self) -> bool:
        """Whether the process is stationary and its shocks have a density."""
        return math.isfinite(self.log_det(1))

    @property
    def stationary_cov(self) -> Floats:
        """The covariance of (f_t, ..., f_t-p+1), or NaN if the process is not stationary."""
        return self._density.stationary_cov

    @property
    def start_precision(self) -> Floats:
        """The quadratic form in (f_p, ..., f_1) of the density of a path."""
        return self._density.start

    @property
    def step_precision(self) -> Floats:
        """The quadratic form in (f_t, ..., f_t-p) that each later month adds."""
        return self._density.step

    def log_det(self, n_steps: int) -> float:
        """The log determinant of the covariance of a path of p + `n_steps` months."""
        start, step = self._density.log_dets.tolist()
        return float(start + n_steps * step)

    def stabilised(self) -> Self:
        """The process with shocks of full rank, and its roots shrunk if it is not stationary."""
        variances, axes = np.linalg.eigh(self.shock_cov)
        floored = np.maximum(variances, _LEAST_EIGENVALUE * (variances[-1] or 1))
        shrink = _STABILISED_RADIUS / self.radius if self.radius >= MAX_RADIUS else 1.0
        by_lag = np.repeat(shrink ** np.arange(1, self.lags + 1), self.n_factors)
        return replace(self, transition=self.transition * by_lag, shock_cov=axes * floored @ axes.T)

    def rotated(self, rotation: Floats) -> Self:
        """The process of `rotation` @ f_t."""
        by_lag = self.transition.reshape(-1, self.n_factors) @ np.linalg.inv(rotation)
        return replace(
            self,
            transition=rotation @ by_lag.reshape(self.transition.shape),
            shock_cov=rotation @ self.shock_cov @ rotation.T,
        )

    @cached_property
    def _density(self) -> _Density:
        r, n = self.transition.shape
        density = _Density(
            np.zeros((n, n)), np.zeros((n, n)), np.zeros((r + n, r + n)), np.zeros(2)
        )
        _find_density(self.companion.copy(), self.shock_cov.astype(float, order="C"), density)
        return density


@dataclass(frozen=True)
class PathMoments:
    """Expected outer products of a factor path: of (f_p, ..., f_1), and summed over the
    `n_steps` later months, of (f_t, ..., f_t-p)."""

    start: Floats
    steps: Floats
    n_steps: int

    def deviance(self, var: FactorVAR) -> float:
        """Minus twice the path's expected log density, up to a constant."""
        squares = np.vdot(var.start_precision, self.start) + np.vdot(var.step_precision, self.steps)
        return var.log_det(self.n_steps) + float(squares)


def improve_var(var: FactorVAR, moments: PathMoments, linked: Mask) -> FactorVAR:
    """The M step for the factors. `linked` says which pairs of them share a block.

    The stationary start makes the first-order conditions nonlinear. They are solved with the
    start's gradient held at `var`, so a fixed point is an exact maximum, and the step is halved
    until it gains.
    """
    r = var.n_factors
    steps, start = _within(moments.steps, linked), _within(moments.start, linked)
    q, precision = var.shock_cov, var.start_precision

    # The gradient of the start's log density is 2 U C P in the companion C, and U in the shocks.
    u = (precision @ start @ precision - precision) / 2
    dense.solve_lyapunov(var.companion.T.copy(), u)
    pull = 2 * q @ u[:r] @ var.companion @ var.stationary_cov
    inverse = steps[r:, r:].copy()
    dense.invert(inverse)
    transition = (steps[:r, r:] + pull) @ inverse
    shock = np.concatenate([np.eye(r), -var.transition], axis=1)
    cov = (shock @ steps @ shock.T + 2 * q @ u[:r, :r] @ q) / moments.n_steps

    deviance = moments.deviance(var)
    candidate = FactorVAR(transition, (cov + cov.T) / 2)
    for _ in range(12):
        if candidate.is_valid and moments.deviance(candidate) <= deviance:
            return candidate
        candidate = FactorVAR(
            (candidate.transition + var.transition) / 2, (candidate.shock_cov + q) / 2
        )
    return var


def _within(moments: Floats, linked: Mask) -> Floats:
    """Moments of factors and their lags, with zero for the pairs that do not share a block."""
    r = len(linked)
    return (moments.reshape(-1, r, len(moments) // r, r) * linked[:, None]).reshape(moments.shape)


@brief_kernel
def _find_density(companion: Floats, shock_cov: Floats, density: _Density) -> None:
    """Fill `density`, all zero on entry. Both other arguments are overwritten."""
    stationary_cov, start, step, log_dets = density
    r, n = len(shock_cov), len(companion)
    for a in range(r):
        for b in range(r):
            stationary_cov[a, b] = shock_cov[a, b]
    # With w_t = (I, -A) (f_t, ..., f_t-p), a step's form is (I, -A)' shock_cov^-1 (I, -A).
    log_dets[1] = dense.invert(shock_cov)
    for a in range(r):
        for b in range(r):
            step[a, b] = shock_cov[a, b]
            for j in range(n):
                step[a, r + j] -= shock_cov[a, b] * companion[b, j]
    for i in range(n):
        for a in range(r):
            step[r + i, a] = step[a, r + i]
            for j in range(n):
                step[r + i, r + j] -= companion[a, i] * step[a, r + j]
    dense.solve_lyapunov(companion, stationary_cov)
    for i in range(n):
        for j in range(n):
            start[i, j] = stationary_cov[i, j]
    log_dets[0] = dense.invert(start)
