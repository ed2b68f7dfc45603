"""What a forecast's variance gains when its parameters were estimated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factorcast.models.numerics import roots
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.dense import solve_lyapunov


@dataclass(frozen=True)
class EstimatedVAR:
    """A stationary VAR whose mean and `transition` [A_1, ..., A_p] come from `n_periods`.

    Two errors are of the order 1 / n_periods. The coefficients are noisy (Lütkepohl 2005, section
    3.5), and their persistence is too low (Pope 1990), so that shocks seem to die out too soon.
    Both grow with the horizon, and most for a mean over many periods.
    """

    transition: Floats
    shock_cov: Floats
    n_periods: int

    def added_variance(self, loads: Floats) -> float:
        """For the forecast of sum_h loads[h] . x_T+1+h, made in period T."""
        if not loads.any():
            return 0.0
        companion = self._unbiased
        estimated, unbiased = (
            exposures(each, loads) for each in (roots.companion(self.transition), companion)
        )
        products = unbiased @ self.shock_cov @ unbiased.T
        bias = np.trace(products) - np.vdot(estimated @ self.shock_cov, estimated)

        # The error in step k is that of the coefficients times the state which is expected then.
        root = np.linalg.cholesky(stationary_cov(companion, self.shock_cov))
        whitened, powers = np.linalg.solve(root, companion @ root), [np.eye(len(companion))]
        for _ in loads[1:]:
            powers.append(whitened @ powers[-1])
        states = np.reshape(powers, (len(loads), -1))
        noise = np.vdot(products, 1 + states @ states.T) / self.n_periods
        return max(float(bias + noise), 0.0)

    @cached_property
    def _unbiased(self) -> Floats:
        """The companion matrix less as much of its bias as leaves it stationary (Kilian 1998)."""
        companion, r = roots.companion(self.transition), len(self.shock_cov)
        identity, a = np.eye(len(companion)), companion.T
        eigenvalues = np.linalg.eigvals(a)[:, None, None]
        terms = np.linalg.inv(identity - a) + a @ np.linalg.inv(identity - a @ a)
        terms += (eigenvalues * np.linalg.inv(identity - eigenvalues * a)).sum(axis=0).real
        state_cov = stationary_cov(companion, self.shock_cov)
        bias = np.linalg.solve(state_cov, (self.shock_cov @ terms[:r]).T).T / self.n_periods
        low, high = 0.0, 1.0
        if roots.radius(self.transition + bias) < roots.LARGEST:
            return roots.companion(self.transition + bias)
        for _ in range(12):
            share = (low + high) / 2
            stable = roots.radius(self.transition + share * bias) < roots.LARGEST
            low, high = (share, high) if stable else (low, share)
        return roots.companion(self.transition + low * bias)


def exposures(companion: Floats, loads: Floats) -> Floats:
    """The weights of the shocks of periods T + 1, T + 2, ... in sum_h loads[h] . x_T+1+h."""
    weights, carried = np.empty(loads.shape), np.zeros(len(companion))
    for h in reversed(range(len(loads))):
        carried = carried @ companion
        carried[: loads.shape[1]] += loads[h]
        weights[h] = carried[: loads.shape[1]]
    return weights


def coefficient_cov(design: Floats, variance: float) -> Floats:
    """That of least squares on `design`, whose errors have `variance`."""
    sizes = np.linalg.norm(design, axis=0)
    sizes[sizes == 0] = 1
    inverse = np.linalg.pinv(design / sizes, rcond=1e-8) / sizes[:, None]
    return np.asarray(variance * inverse @ inverse.T)


def stationary_cov(companion: Floats, shock_cov: Floats) -> Floats:
    """The covariance of a companion form's state, or NaN if it is not stationary."""
    covariance = np.zeros(companion.shape)
    covariance[: len(shock_cov), : len(shock_cov)] = shock_cov
    solve_lyapunov(companion, covariance)
    return covariance
