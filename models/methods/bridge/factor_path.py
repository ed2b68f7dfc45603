"""Principal components at the ragged edge: of other data, and of the months to come."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.methods.factors.result import FactorFit
from factorcast.models.numerics import roots
from factorcast.models.numerics.arrays import Floats, zero_filled
from factorcast.models.numerics.estimation_error import EstimatedVAR, exposures
from factorcast.models.preparation.scaling import Scaling

_SPARE_OBSERVATIONS = 5


@dataclass(frozen=True)
class Projector:
    """Factors at fixed loadings. As in the fit, a gap takes the shrunk common component."""

    scaling: Scaling
    loadings: Floats
    kept: Floats

    @classmethod
    def of(cls, fit: FactorFit) -> Self:
        variances, filled = (fit.factors.to_numpy() ** 2).sum(axis=0), fit.filled.to_numpy()
        noise = (np.sum(filled**2) - variances.sum()) / max(min(filled.shape) - len(variances), 1)
        kept = np.clip(1 - noise / variances, 0, 1 - 1e-9)
        return cls(fit.scaling, fit.loadings.to_numpy(), kept)

    def factors(self, values: Floats) -> Floats:
        in_gaps = (self.loadings.T * np.isnan(values)[:, None]) @ self.loadings * self.kept
        seen = zero_filled(self.scaling.apply(values)) @ self.loadings
        solved = np.linalg.solve(np.eye(len(self.kept)) - in_gaps, seen[..., None])
        return np.asarray(solved[..., 0], dtype=float)

    def expected(self, factors: Floats, values: Floats) -> Floats:
        """The values that leave `factors` as they are."""
        begun = ~np.isnan(values).all(axis=1, keepdims=True)
        return self.scaling.undo(factors * np.where(begun, self.kept, 1) @ self.loadings.T)


@dataclass(frozen=True)
class FactorPath:
    """Known factors, and the VAR that continues them."""

    factors: Floats
    var: EstimatedVAR
    stabilised: bool

    @classmethod
    def fit(cls, factors: Floats, lags: int) -> Self:
        periods, count = factors.shape
        if periods - lags < lags * count + _SPARE_OBSERVATIONS:
            raise ModelError(
                f"{periods} months are too few for a VAR({lags}) of {count} factors. "
                "Use a longer window, or lower n_factors or lags."
            )
        past = np.hstack([factors[lags - lag : periods - lag] for lag in range(1, lags + 1)])
        transition = np.asarray(np.linalg.lstsq(past, factors[lags:])[0].T, dtype=float)
        shocks = factors[lags:] - past @ transition.T
        root = roots.radius(transition)
        transition = roots.shrunk(transition, roots.LARGEST / max(root, roots.LARGEST))
        covariance = shocks.T @ shocks / (len(shocks) - lags * count)
        return cls(factors, EstimatedVAR(transition, covariance, periods), root > roots.LARGEST)

    @property
    def lags(self) -> int:
        return int(self.var.transition.shape[1] // self.factors.shape[1])

    def path(self, months: int) -> Floats:
        """The factors of so many first months."""
        (periods, count), transition = self.factors.shape, self.var.transition
        path = np.vstack([self.factors, np.empty((max(months - periods, 0), count))])
        for month in range(periods, len(path)):
            path[month] = transition @ path[:month][::-1][: transition.shape[1] // count].ravel()
        return path[:months]

    def variance(self, by_month: Floats, slopes: Floats) -> float:
        """That of slopes . sum_t by_month[t] f_t."""
        loads = np.outer(by_month[len(self.factors) :], slopes)
        return float(np.sum(self.on_shocks(by_month, slopes) ** 2) + self.var.added_variance(loads))

    def on_shocks(self, by_month: Floats, slopes: Floats) -> Floats:
        """The weights of that sum on the independent unit shocks of the months to come."""
        loads = np.outer(by_month[len(self.factors) :], slopes)
        variances, axes = np.linalg.eigh(self.var.shock_cov)
        shocks = exposures(roots.companion(self.var.transition), loads)
        return np.asarray(shocks @ axes * np.sqrt(variances.clip(min=0))).ravel()
