"""The reduced-rank VAR m_t = loadings f_t + xi_t, f_t = weights (m_t-1', ..., m_t-p')'.

The recursions are the companion form of equation 8 in Rauhala (2026), kept in factors: a step
costs n p q operations, where the companion matrix has (n p)^2 entries.
"""

from dataclasses import dataclass

import numpy as np

from factorcast.models.numerics.arrays import Floats, Mask, zero_filled
from factorcast.models.numerics.kernel import kernel


@dataclass(frozen=True)
class ReducedRankVAR:
    """weights: factor by lag by monthly series. loadings: monthly series by factor."""

    weights: Floats
    loadings: Floats

    def run(self, monthly: Floats, shocks: Floats | None = None) -> Floats:
        """The factors, when each missing value is filled in with its forecast and its shock.

        The months before the first count as zero, which is the series' mean.
        """
        q, lags, n = self.weights.shape
        filled, factors = np.zeros((lags + len(monthly), n)), np.zeros((len(monthly), q))
        filled[lags:] = monthly
        missing = np.isnan(filled)
        np.copyto(filled[lags:], 0 if shocks is None else shocks, where=missing[lags:])
        _run(self.weights.copy(), self.loadings.copy(), missing, filled, factors)
        return factors

    def surprises(self, monthly: Floats, factors: Floats) -> Floats:
        """xi_t, and zero where it is not known."""
        return zero_filled(monthly - factors @ self.loadings.T)

    def exposure(self, on_factors: Floats, missing: Mask) -> Floats:
        """Month by series: how the error in sum_t on_factors[t]' f_t depends on each xi_it.

        Only the shocks of missing values are unknown. This is `run` transposed, so it goes back
        in time.
        """
        lags = self.weights.shape[1]
        exposure = np.zeros((lags + len(missing), missing.shape[1]))
        first, negligible = np.argmax(on_factors.any(axis=1)), 1e-10 * np.abs(on_factors).max()
        for t in reversed(range(len(missing))):
            exposure[lags + t] *= missing[t]
            if t < first and np.abs(exposure[t : lags + t + 1]).max() <= negligible:
                break
            on_factor = on_factors[t] + exposure[lags + t] @ self.loadings
            exposure[t : lags + t] += np.einsum("k,kji->ji", on_factor, self.weights)[::-1]
        return exposure[lags:]


@kernel
def _run(weights: Floats, loadings: Floats, missing: Mask, filled: Floats, factors: Floats) -> None:
    q, lags, n = weights.shape
    for t in range(len(factors)):
        for k in range(q):
            total = 0.0
            for lag in range(lags):
                for i in range(n):
                    total += weights[k, lag, i] * filled[t + lags - 1 - lag, i]
            factors[t, k] = total
        for i in range(n):
            if missing[t + lags, i]:
                for k in range(q):
                    filled[t + lags, i] += loadings[i, k] * factors[t, k]
