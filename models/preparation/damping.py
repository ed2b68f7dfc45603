"""Standardising a panel so that neither a wild period nor a lone outlier dominates it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.models.numerics.columns import column_quantiles
from factorcast.models.preparation.scaling import MAD_OF_NORMAL, Scaling

# A deviation is cut back to this many times the size that nine in ten stay under. For normal data
# that is 5.8 standard deviations.
_REACH = 3.5
# With n series published, the median size of their moves is ordinary up to 1 + this / sqrt(n)
# times its usual value, which is about five of its standard errors.
_ORDINARY = 6.0
# The share of a month's volatility that the next has, while none of its own data is out.
_PERSISTENCE = 0.7


@dataclass(frozen=True)
class Damping:
    """x = centre + spread * volatility * z, with z within `limit`. Volatility is by period."""

    scaling: Scaling
    limit: Floats

    @classmethod
    def of(cls, values: Floats, volatility: Floats) -> Self:
        (median,) = column_quantiles(values, 0.5)
        deviations = (values - median) / volatility[:, None]
        (usual,) = column_quantiles(np.abs(deviations), 0.9)
        # The moves of a series that mostly stands still are not outliers.
        moves = usual > 1e-9 * np.nanmax(np.abs(deviations), axis=0)
        reach = np.where(moves, _REACH * usual, np.inf)
        deviations = deviations.clip(-reach, reach)
        weights = ~np.isnan(values) / volatility[:, None]
        shift = np.nansum(weights * deviations, axis=0) / (weights**2).sum(axis=0)
        spread = Scaling.of(deviations - shift * weights).spread
        return cls(Scaling(median + shift, spread), reach / spread)

    def apply(self, values: Floats, volatility: Floats, assumed: Mask | bool = False) -> Floats:
        """The `assumed` values have no limit."""
        limit = np.where(assumed, np.inf, self.limit)
        return (self.scaling.apply(values) / volatility[:, None]).clip(-limit, limit)

    def in_full(self, values: Floats, volatility: Floats, assumed: Mask | bool = False) -> Floats:
        """Standardised, and not divided by the volatility. A wild period's limit is far wider, so
        that a collapse counts in full where it is deepest."""
        limit = np.where(assumed, np.inf, np.outer(volatility**2, self.limit))
        return self.scaling.apply(values).clip(-limit, limit)

    def undo(self, damped: Floats, volatility: Floats) -> Floats:
        return self.scaling.undo(damped * volatility[:, None])


def common_volatility(standardised: Floats) -> Floats:
    """By month, how many times wilder than the ordinary most series were. At least one.

    A median ignores a swing in a few series, and finds one in the whole economy without being
    told its dates.
    """
    count = np.count_nonzero(~np.isnan(standardised), axis=1)
    (size,) = column_quantiles(np.abs(standardised.T), 0.5)
    ordinary = MAD_OF_NORMAL * (1 + _ORDINARY / np.sqrt(np.maximum(count, 1)))
    volatility: Floats = np.fmax(size / ordinary, 1)
    carried = _PERSISTENCE * (1 - count / standardised.shape[1])
    for month in np.flatnonzero(carried[1:]).tolist():
        volatility[month + 1] = max(volatility[month + 1], carried[month + 1] * volatility[month])
    return volatility
