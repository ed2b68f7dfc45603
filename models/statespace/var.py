"""The factors' vector autoregression, started from its stationary distribution."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from factorcast.models.arrays import Floats, Mask
from factorcast.models.kernel import kernel

MAX_RADIUS = 1 - 1e-6
_DOUBLINGS = 26  # the powers of a root of MAX_RADIUS die out within 2^26 months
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

    @property
    def is_valid(self) -> bool:
        """Whether the process is stationary and its shocks have a density."""
        return bool(np.isfinite(self.log_det(1)))

    @cached_property
    def stationary_cov(self) -> Floats:
        """The covariance of (f_t, ..., f_t-p+1), or NaN if the process is not stationary."""
        cov = np.zeros(self.companion.shape)
        cov[: self.n_factors, : self.n_factors] = self.shock_cov
        _solve_lyapunov(self.companion.copy(), cov)
        return cov

    @property
    def start_precision(self) -> Floats:
        """The quadratic form in (f_p, ..., f_1) of the density of a path."""
        return self._start[0]

    @cached_property
    def step_precision(self) -> Floats:
        """The quadratic form in (f_t, ..., f_t-p) that each later month adds."""
        return self.shock.T @ self._step[0] @ self.shock

    @cached_property
    def shock(self) -> Floats:
        """w_t as a function of (f_t, ..., f_t-p)."""
        return np.hstack([np.eye(self.n_factors), -self.transition])

    def log_det(self, n_steps: int) -> float:
        """The log determinant of the covariance of a path of p + `n_steps` months."""
        return self._start[1] + n_steps * self._step[1]

    def stabilised(self) -> Self:
        """The process with shocks of full rank, and its roots shrunk if it is not stationary."""
        variances, axes = np.linalg.eigh(self.shock_cov)
        floored = np.maximum(variances, _LEAST_EIGENVALUE * (variances[-1] or 1))
        shrink = _STABILISED_RADIUS / self.radius if self.radius >= MAX_RADIUS else 1.0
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

    @cached_property
    def _start(self) -> tuple[Floats, float]:
        return _inverse_and_log_det(self.stationary_cov)

    @cached_property
    def _step(self) -> tuple[Floats, float]:
        return _inverse_and_log_det(self.shock_cov)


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
    u = (precision @ start @ precision - precision) / 2
    _solve_lyapunov(var.companion.T.copy(), u)
    pull = 2 * q @ u[:r] @ var.companion @ var.stationary_cov
    transition = (steps[:r, r:] + pull) @ _inverse_and_log_det(steps[r:, r:])[0]
    cov = (var.shock @ steps @ var.shock.T + 2 * q @ u[:r, :r] @ q) / moments.n_steps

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


def _inverse_and_log_det(cov: Floats) -> tuple[Floats, float]:
    """NaN unless `cov` is positive definite. At these sizes, np.linalg is mostly overhead."""
    root, failed = dpotrf(cov)
    if failed:
        return np.full(cov.shape, np.nan), np.nan
    inverse_root = dtrtri(root)[0]
    return inverse_root @ inverse_root.T, 2 * float(np.log(root.diagonal()).sum())


@kernel
def _solve_lyapunov(matrix: Floats, x: Floats) -> None:
    """Overwrite x with the X = M X M' + x, or with NaN if the powers of M do not die out.

    Each round doubles the number of terms of the series, and squares `matrix` in place.
    """
    n = len(x)
    product, square = np.empty((n, n)), np.empty((n, n))
    for _ in range(_DOUBLINGS):
        for i in range(n):
            for j in range(n):
                product[i, j] = square[i, j] = 0
                for k in range(n):
                    product[i, j] += matrix[i, k] * x[k, j]
                    square[i, j] += matrix[i, k] * matrix[k, j]
        for i in range(n):
            for j in range(i + 1):
                for k in range(n):
                    x[i, j] += product[i, k] * matrix[j, k]
                x[j, i] = x[i, j]
        size = 0.0
        for i in range(n):
            for j in range(n):
                matrix[i, j] = square[i, j]
                size += square[i, j] * square[i, j]
        if size < 1e-17:
            return
    x.fill(np.nan)
