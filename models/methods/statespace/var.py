"""The factors' vector autoregression, started from its stationary distribution."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from factorcast.models.numerics import roots
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.estimation_error import stationary_cov

MAX_RADIUS = 1 - 1e-6
STABILISED_RADIUS = 0.98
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
    def radius(self) -> float:
        """The modulus of the largest root."""
        return roots.radius(self.transition)

    @property
    def stationary_cov(self) -> Floats:
        """The covariance of (f_t, ..., f_t-p+1), or NaN if the process is not stationary."""
        return stationary_cov(roots.companion(self.transition), self.shock_cov)

    def stabilised(self) -> Self:
        """The process with shocks of full rank, and its roots shrunk if it is not stationary."""
        variances, axes = np.linalg.eigh(self.shock_cov)
        least, var = _LEAST_EIGENVALUE * (variances[-1] or 1), self
        if variances[0] < least:
            var = replace(var, shock_cov=axes * np.maximum(variances, least) @ axes.T)
        if self.radius >= MAX_RADIUS:
            shrunk = roots.shrunk(self.transition, STABILISED_RADIUS / self.radius)
            var = replace(var, transition=shrunk)
        return var

    def rotated(self, rotation: Floats) -> Self:
        """The process of the g_t with f_t = `rotation` @ g_t."""
        inverse = np.linalg.inv(rotation)
        by_lag = self.transition.reshape(-1, self.n_factors) @ rotation
        return replace(
            self,
            transition=inverse @ by_lag.reshape(self.transition.shape),
            shock_cov=inverse @ self.shock_cov @ inverse.T,
        )
