"""The factor model that Rauhala (2026, sections 4.1 to 4.3) simulates, after Doz et al. (2012)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import lfilter

from factorcast.models.methods.statespace.observations import aggregate
from factorcast.models.numerics.arrays import Floats

Design = Literal["matched", "printed"]

_BURN_IN = 100
_LEAST_SHARE = 0.1  # the paper's u


@dataclass(frozen=True)
class History:
    """A draw of the process: series that are weighted sums of AR(1) components.

    components: month by component, the factors first and then the errors.
    weights: series by component.
    persistence, shock_variance: by component.
    """

    components: Floats
    weights: Floats
    persistence: Floats
    shock_variance: Floats

    @property
    def series(self) -> Floats:
        return self.components @ self.weights.T

    @property
    def factors(self) -> Floats:
        return self.components[:, : -len(self.weights)]

    def ahead(self, months: int, aggregation: Floats) -> tuple[Floats, Floats]:
        """Each series' mean and variance of sum_j aggregation[j] y_T+months-j, given the past."""
        decay = self.persistence ** np.arange(months + 1)[:, None]
        path = np.vstack([self.components[-len(aggregation) :], decay[1:] * self.components[-1]])
        mean = aggregation @ path[::-1][: len(aggregation)]
        responses = aggregate(decay[:-1], aggregation)
        variance = self.shock_variance * np.sum(responses**2, axis=0)
        return self.weights @ mean, self.weights**2 @ variance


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
    ) -> History:
        """n series, with new loadings and variances.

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
        rho, shock_variance = np.full(self.n_factors, self.rho), np.ones(self.n_factors)
        if self.one_persistent:
            rho[1:], shock_variance[1:] = 0, factor_variance
            factors[:, 1:] = np.sqrt(factor_variance) * shocks[:, 1:]

        # An AR(1) across the series has the Toeplitz correlation.
        noise = rng.standard_normal((n, _BURN_IN + months))
        noise[1:] *= np.sqrt(1 - self.tau**2)
        alpha_in_sigma = self.alpha / 3 if self.one_persistent else self.alpha  # as in section 4.3
        sigma = (1 - alpha_in_sigma**2) * gamma
        errors = _autoregressive(_autoregressive(noise, self.tau).T * np.sqrt(sigma), self.alpha)
        return History(
            np.hstack([factors, errors])[_BURN_IN:],
            np.hstack([loadings, np.eye(n)]),
            np.r_[rho, np.full(n, self.alpha)],
            np.r_[shock_variance, sigma],
        )


def _autoregressive(shocks: Floats, coefficient: float) -> Floats:
    return np.asarray(lfilter([1.0], [1.0, -coefficient], shocks, axis=0), dtype=float)
