"""The shape of a model, and its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

from factorcast.models.numerics.arrays import Floats


@dataclass(frozen=True)
class Structure:
    """y = constants + L f + G eps at the base frequency (equation 1).

    integrated: the factors have a unit root, and `factor_lags` is the order of their changes.
    constants: each series has an unknown constant. Without, only the trends' levels are unknown.
    drift: each trend has an unknown drift.
    own_trends: each error is summed up like a trend, and each series has an unknown drift.
    """

    n_factors: int
    integrated: bool
    factor_lags: int
    error_lags: int
    constants: bool
    drift: bool
    own_trends: bool = False

    @property
    def common_trends(self) -> bool:
        """Whether the factors tie the series' levels together, and not only their changes."""
        return self.integrated and not self.own_trends


@dataclass(frozen=True)
class Parameters:
    """L, the diagonal of G, and a row of partial autocorrelations for each factor and error.

    All shocks have unit variance (section 2.2).
    """

    loadings: Floats
    error_sd: Floats
    factor_partials: Floats
    error_partials: Floats

    @property
    def partials(self) -> list[list[float]]:
        """Those of the factors, then those of the errors."""
        return [*self.factor_partials.tolist(), *self.error_partials.tolist()]


def autoregression(partials: Sequence[float]) -> tuple[list[float], list[float]]:
    """AR(p) coefficients and the autocovariances at lags 0 to p, by Durbin-Levinson."""
    variance = 1.0
    for partial in partials:
        variance /= 1 - partial**2
    coefficients: list[float] = []
    autocovariances = [variance]
    for partial in partials:
        known = sum(a * b for a, b in zip(coefficients, autocovariances[:0:-1], strict=True))
        autocovariances.append(known + partial * variance)
        pairs = zip(coefficients, coefficients[::-1], strict=True)
        coefficients = [*(a - partial * b for a, b in pairs), partial]
        variance *= 1 - partial**2
    return coefficients, autocovariances
