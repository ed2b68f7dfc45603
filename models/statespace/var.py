"""The factors' vector autoregression, started from its stationary distribution."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from factorcast.models.arrays import Floats, Mask

_MAX_RADIUS = 1 - 1e-6
_STABILISED_RADIUS = 0.98
_LEAST_EIGENVALUE = 1e-8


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

    @cached_property
    def is_valid(self) -> bool:
        """Whether the process is stationary and its shocks have a density."""
        return bool(self.radius < _MAX_RADIUS and np.linalg.eigvalsh(self.shock_cov)[0] > 0)

    @cached_property
    def stationary_cov(self) -> Floats:
        """The covariance of (f_t, ..., f_t-p+1)."""
        shocks = np.zeros_like(self.companion)
        shocks[: self.n_factors, : self.n_factors] = self.shock_cov
        return _lyapunov(self.companion, shocks)

    @cached_property
    def start_precision(self) -> Floats:
        """The quadratic form in (f_p, ..., f_1) of the density of a path."""
        return np.asarray(np.linalg.inv(self.stationary_cov), dtype=float)

    @cached_property
    def step_precision(self) -> Floats:
        """The quadratic form in (f_t, ..., f_t-p) that each later month adds."""
        shock = np.hstack([np.eye(self.n_factors), -self.transition])
        return np.asarray(shock.T @ np.linalg.solve(self.shock_cov, shock), dtype=float)

    def log_det(self, n_steps: int) -> float:
        """The log determinant of the covariance of a path of p + `n_steps` months."""
        start, step = map(np.linalg.slogdet, (self.stationary_cov, self.shock_cov))
        return float(start.logabsdet + n_steps * step.logabsdet)

    def stabilised(self) -> Self:
        """The process with shocks of full rank, and its roots shrunk if it is not stationary."""
        variances, axes = np.linalg.eigh(self.shock_cov)
        floored = np.maximum(variances, _LEAST_EIGENVALUE * (variances[-1] or 1))
        shrink = _STABILISED_RADIUS / self.radius if self.radius >= _MAX_RADIUS else 1.0
        by_lag = np.repeat(shrink ** np.arange(1, self.lags + 1), self.n_factors)
        return replace(self, transition=self.transition * by_lag, shock_cov=axes * floored @ axes.T)

    def rotated(self, rotation: Floats) -> Self:
        """The process of `rotation` @ f_t."""
        back = np.kron(np.eye(self.lags), np.linalg.inv(rotation))
        return replace(
            self,
            transition=rotation @ self.transition @ back,
            shock_cov=rotation @ self.shock_cov @ rotation.T,
        )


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
    r, p = var.n_factors, var.lags
    within = np.tile(linked, (p + 1, p + 1))
    steps, start = moments.steps * within, moments.start * within[r:, r:]
    q, precision = var.shock_cov, var.start_precision

    # The gradient of the start's log density is 2 U C P in the companion C, and U in the shocks.
    u = _lyapunov(var.companion.T, (precision @ start @ precision - precision) / 2)
    pull = 2 * q @ u[:r] @ var.companion @ var.stationary_cov
    transition = np.linalg.solve(steps[r:, r:], steps[r:, :r] + pull.T).T
    shock = np.hstack([np.eye(r), -var.transition])
    cov = (shock @ steps @ shock.T + 2 * q @ u[:r, :r] @ q) / moments.n_steps

    deviance = moments.deviance(var)
    for halvings in range(12):
        share = 0.5**halvings
        candidate = FactorVAR(
            var.transition + share * (transition - var.transition),
            q + share * ((cov + cov.T) / 2 - q),
        )
        if candidate.is_valid and moments.deviance(candidate) <= deviance:
            return candidate
    return var


def _lyapunov(matrix: Floats, constant: Floats) -> Floats:
    """X = M X M' + constant, by doubling: at these sizes, a fraction of scipy's overhead."""
    while np.vdot(matrix, matrix) > 1e-17:
        constant = constant + matrix @ constant @ matrix.T
        matrix = matrix @ matrix
    return (constant + constant.T) / 2
