"""The months that are not yet published, filled for all indicators at once by a VAR."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from factorcast.models.methods.bridge.joint import Completed, Indicators
from factorcast.models.numerics.arrays import Floats, Mask, zero_filled
from factorcast.models.preparation.damping import common_volatility
from factorcast.models.preparation.scaling import Scaling


@dataclass(frozen=True)
class Months:
    """A VAR of the indicators' changes, or of their levels where they are not `differenced`."""

    differenced: Mask
    robust: Scaling
    scaling: Scaling
    indicators: Indicators
    volatility: Floats

    @classmethod
    def fit(
        cls, levels: Floats, differenced: Mask, lags: int, screen: Callable[[Floats], Floats]
    ) -> Self:
        """`levels` is month by series. `screen` takes outliers out of the sample."""
        values = _stationary(levels, differenced)
        robust = Scaling.of(values, "mad")
        volatility = common_volatility(robust.apply(values))
        sample = screen(values)
        weights = ~np.isnan(sample) / volatility[:, None] ** 2
        centre = (weights * zero_filled(sample)).sum(axis=0) / weights.sum(axis=0)
        calm = (sample - centre) / volatility[:, None]
        scaling = Scaling(centre, Scaling.of(calm).spread)
        indicators = Indicators.of(calm / scaling.spread, scaling.apply(values), lags, volatility)
        return cls(differenced, robust, scaling, indicators, volatility)

    def completed(self, levels: Floats) -> Completed:
        """Other data, at these parameters."""
        values = _stationary(levels, self.differenced)
        volatility = common_volatility(self.robust.apply(values))
        return Completed.by_var(self.scaling.apply(values), *self.indicators.var, volatility)

    def assuming(self, levels: Floats) -> Self:
        """With further values in the same months, whose volatility stays."""
        values = self.scaling.apply(_stationary(levels, self.differenced))
        return replace(self, indicators=self.indicators.assuming(values))

    def continued(self, levels: Floats, standardised: Floats) -> Floats:
        """`levels`, carried on by the `standardised` values after each series' last.

        Those may have leading axes.
        """
        edge = ~np.logical_or.accumulate(~np.isnan(levels[::-1]))[::-1]
        last = levels[len(levels) - edge.sum(axis=0) - 1, np.arange(levels.shape[1])]
        values = self.scaling.undo(standardised) * edge
        ahead = np.where(self.differenced, last + values.cumsum(axis=-2), values)
        return np.where(edge, ahead, levels)


def _stationary(levels: Floats, differenced: Mask) -> Floats:
    return np.where(differenced, np.diff(levels, axis=0, prepend=np.nan), levels)
