"""Non-seasonal ARIMA with the stepwise order search of Hyndman and Khandakar (2008).

statsmodels needs seconds for the twenty or so fits of one search, and a backfill makes hundreds.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial.polynomial import polypow
from scipy.optimize import leastsq

from factorcast.models.errors import ModelError
from factorcast.models.methods.bridge.arma_filter import (
    likelihood_residuals,
    predictions,
    stable_coefficients,
)
from factorcast.models.numerics import roots
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.estimation_error import EstimatedVAR

MIN_OBSERVATIONS = 12
_MAX_ORDER = 5
_MAX_STEPS = 40
_KPSS_AT_5_PERCENT = 0.463
_MAX_INVERSE_ROOT = 1 / 1.01


@dataclass(frozen=True)
class ARIMA:
    """(1 - sum phi_j L^j) ((1 - L)^d y_t - mean) = (1 + sum theta_j L^j) e_t, Var(e) = variance."""

    phi: Floats
    d: int
    theta: Floats
    mean: float
    variance: float
    loglik: float
    aicc: float

    @property
    def order(self) -> tuple[int, int, int]:
        return len(self.phi), self.d, len(self.theta)

    def fill(self, y: Floats) -> Floats:
        """`y` with each gap after its first values replaced by a forecast from the past.

        To forecast, append NaN.
        """
        w = np.diff(y, self.d)
        expected = self.mean + predictions(w - self.mean, self.phi, self.theta)[0]
        integration = -polypow([1.0, -1.0], self.d)[:0:-1]
        filled = y.copy()
        for t in np.flatnonzero(np.isnan(y)):
            if t >= self.d and not np.isnan(y[:t]).all():
                filled[t] = expected[t - self.d] + integration @ filled[t - self.d : t]
        return filled

    def responses(self, steps: int) -> Floats:
        """psi_0 to psi_(steps - 1): how y responds to one e."""
        psi = np.r_[1.0, self.theta, np.zeros(steps)][:steps]
        for t in range(1, steps):
            recent = psi[t - 1 :: -1][: len(self.phi)]
            psi[t] += self.phi[: len(recent)] @ recent
        for _ in range(self.d):
            psi = np.cumsum(psi)
        return np.asarray(psi)

    def estimation_variance(self, loads: Floats, n_periods: int) -> float:
        """What the errors of the estimates add to the variance of sum_h loads[h] y_T+1+h.

        They are taken as those of the AR(1) that has the same long-run response.
        """
        if self.d and not self.mean:
            return 0.0  # no drift was estimated, and a unit root is not too little persistence
        for _ in range(self.d):
            loads = loads[::-1].cumsum()[::-1]
        root = 1 - (1 - self.phi.sum()) / (1 + self.theta.sum())
        transition = np.array([[np.clip(root, 0, _MAX_INVERSE_ROOT)]])
        proxy = EstimatedVAR(transition, np.array([[self.variance]]), n_periods)
        return proxy.added_variance(loads[:, None])


def fit_arima(y: Floats, order: tuple[int, int, int], constant: bool = True) -> ARIMA:
    """Exact maximum likelihood on the differenced series, among stationary, invertible models."""
    p, d, q = order
    w = np.diff(y, d)
    count = np.count_nonzero(~np.isnan(w))
    # The optimiser's steps and tolerances suit a series of unit size around zero. Its sign is
    # fixed too, so that the search takes the same path for a series and its negative.
    centre = np.nanmean(w) if constant else 0.0
    spread = np.sqrt(np.nanmean((w - centre) ** 2)) or 1.0
    spread = np.copysign(spread, np.nansum((w - centre) ** 3))
    z = (w - centre) / spread
    free = np.full(p + q + constant, 0.1)
    free[p : p + q] *= -1  # equal AR and MA parts would cancel
    if len(free):
        # A fit that is still creeping after so many steps has redundant terms or a unit root.
        calls = _MAX_STEPS * (len(free) + 1)
        with np.errstate(over="ignore", invalid="ignore"):  # in the covariance, which is not used
            free = leastsq(
                likelihood_residuals, free, (z, p, q), full_output=True, ftol=1e-5, maxfev=calls
            )[0]
    phi, theta = stable_coefficients(free[:p]), -stable_coefficients(free[p : p + q])
    shift = free[-1] if constant else 0.0
    mean, relative = predictions(z - shift, phi, theta)
    # The floor serves a series that its differences describe exactly, such as a straight line.
    variance = spread**2 * max(float(np.nanmean((z - shift - mean) ** 2 / relative)), 1e-30)
    log_determinant = np.log(relative[~np.isnan(z)]).sum()
    loglik = -0.5 * (count * (np.log(2 * np.pi * variance) + 1) + log_determinant)
    k = len(free) + 1
    aicc = -2 * loglik + 2 * k * count / (count - k - 1)
    return ARIMA(phi, d, theta, centre + spread * shift, variance, loglik, aicc)


def auto_arima(y: Floats) -> ARIMA:
    """d by KPSS tests; then p, q and the constant by AICc, moving to better neighbours."""
    d = 0
    while (count := np.count_nonzero(~np.isnan(np.diff(y, d)))) >= MIN_OBSERVATIONS:
        if d == 2 or kpss(np.diff(y, d)) <= _KPSS_AT_5_PERCENT:
            return _search(y, d, min(_MAX_ORDER, int(count) // 4))
        d += 1
    raise ModelError(
        f"An ARIMA model needs {MIN_OBSERVATIONS} observations after differencing, and there are "
        f"{count}. Give a longer sample."
    )


def kpss(y: Floats) -> float:
    """The KPSS statistic for level stationarity, with 3 sqrt(T) / 13 Bartlett lags."""
    e = y[~np.isnan(y)] - np.nanmean(y)
    lags = int(3 * np.sqrt(len(e)) / 13)
    long_run = e @ e + 2 * sum((1 - j / (lags + 1)) * e[j:] @ e[:-j] for j in range(1, lags + 1))
    return float(np.sum(np.cumsum(e) ** 2) / (len(e) * long_run)) if long_run > 0 else 0.0


def _search(y: Floats, d: int, max_order: int) -> ARIMA:
    @cache
    def fitted(p: int, q: int, constant: bool) -> ARIMA:
        return fit_arima(y, (p, d, q), constant)

    @cache
    def score(p: int, q: int, constant: bool) -> float:
        if min(p, q) < 0 or max(p, q) > max_order or (constant and d == 2):
            return np.inf
        model = fitted(p, q, constant)
        largest = max(roots.radius(model.phi[None]), roots.radius(-model.theta[None]))
        return model.aicc if largest < _MAX_INVERSE_ROOT else np.inf

    starts = [(2, 2, d < 2), (0, 0, d < 2), (1, 0, d < 2), (0, 1, d < 2), (0, 0, False)]
    best = min(starts, key=lambda start: score(*start))
    while True:
        p, q, constant = best
        near = [(p + i, q + j, constant) for i, j in product((0, -1, 1), repeat=2)]
        better = (step for step in (*near, (p, q, not constant)) if score(*step) < score(*best))
        if (step := next(better, None)) is None:
            return fitted(*best)
        best = step
