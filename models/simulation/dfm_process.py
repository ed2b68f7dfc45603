"""The factor model that Rauhala (2026, sections 4.1 to 4.3) simulates, after Doz et al. (2012)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import lfilter

from factorcast.models.numerics.arrays import Floats

Design = Literal["matched", "printed"]

_BURN_IN = 100
_LEAST_SHARE = 0.1  # the paper's u


@dataclass(frozen=True)
class FactorProcess:
    """y_t = Lambda f_t + xi_t, f_t = rho f_t-1 + w_t and xi_t = alpha xi_t-1 + v_t.

    tau: Cor(v_i, v_j) = tau^|i - j|.
    one_persistent: all factors but the first are white noise, of the first one's variance.
    """

    rho: float
    n_factors: int
    alpha: float = 0.0
    tau: float = 0.0
    one_persistent: bool = False

    def draw(
        self, rng: np.random.Generator, n: int, months: int, design: Design = "matched"
    ) -> tuple[Floats, Floats]:
        """The series (months x n) and the factors, with new loadings and variances.

        Var(xi_i) is gamma_i = b_i / (1 - b_i) sum_j Lambda_ij^2. The printed design multiplies it
        by 1 / (1 - rho^2), which the paper's tables cannot have had. Both square the loadings,
        where the paper's formula would give negative variances.
        """
        factor_variance = 1 / (1 - self.rho**2)
        loadings = rng.standard_normal((n, self.n_factors))
        share = rng.uniform(_LEAST_SHARE, 1 - _LEAST_SHARE, n)
        gamma = share / (1 - share) * np.sum(loadings**2, axis=1)
        if design == "printed":
            gamma *= factor_variance

        shocks = rng.standard_normal((_BURN_IN + months, self.n_factors))
        factors = _autoregressive(shocks, self.rho)
        if self.one_persistent:
            factors[:, 1:] = np.sqrt(factor_variance) * shocks[:, 1:]

        # An AR(1) across the series has the Toeplitz correlation.
        noise = rng.standard_normal((n, _BURN_IN + months))
        noise[1:] *= np.sqrt(1 - self.tau**2)
        alpha_in_sigma = self.alpha / 3 if self.one_persistent else self.alpha  # as in section 4.3
        innovations = _autoregressive(noise, self.tau).T * np.sqrt((1 - alpha_in_sigma**2) * gamma)
        series = factors @ loadings.T + _autoregressive(innovations, self.alpha)
        return series[_BURN_IN:], factors[_BURN_IN:]


def _autoregressive(shocks: Floats, coefficient: float) -> Floats:
    return np.asarray(lfilter([1.0], [1.0, -coefficient], shocks, axis=0), dtype=float)
