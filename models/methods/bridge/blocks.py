"""The two blocks of a mixed-frequency VAR: the months, and the quarters that the months drive.

Each holds its parameters, and `given` applies them to any data. Both work on damped values.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from factorcast.models.methods.autoregression import fit_autoregression
from factorcast.models.methods.bridge.large_var import LargeVAR, Path, carried_on, persistence
from factorcast.models.numerics.arrays import Floats, Ints, Mask, rows_with_data
from factorcast.models.preparation.damping import Damping, common_volatility
from factorcast.models.preparation.scaling import Scaling


@dataclass(frozen=True)
class MonthlyBlock:
    robust: Scaling
    damping: Damping
    rates: Floats
    var: LargeVAR
    sample: Floats

    @classmethod
    def fit(cls, values: Floats, lags: int) -> Self:
        robust = Scaling.of(values, "mad")
        volatility = common_volatility(robust.apply(values))
        damping = Damping.of(values, volatility)
        damped = damping.apply(values, volatility)
        rates = persistence(damped)
        return cls(robust, damping, rates, LargeVAR.fit(damped, lags), carried_on(damped, rates))

    def given(self, values: Floats, own: Floats) -> "Months":
        """`own` is `values` without those that are only assumed."""
        volatility = common_volatility(self.robust.apply(own))
        damped = self.damping.apply(values, volatility, np.isnan(own))
        path = self.var.path(damped, carried_on(damped, self.rates), own)
        published = self.damping.in_full(values, volatility, np.isnan(own))
        in_full = np.where(np.isnan(values), path.values * volatility[:, None], published)
        return Months(self, path, volatility, in_full, np.isnan(values[rows_with_data(own) :]))


@dataclass(frozen=True)
class Months:
    """`path` is damped. `in_full` is only standardised, and is what the quarters sum.

    ahead: for the months after the published ones, the cells that have no assumed value.
    """

    block: MonthlyBlock
    path: Path
    volatility: Floats
    in_full: Floats
    ahead: Mask

    def variance(self, load: Floats) -> float:
        """That of the sum of `load` times the standardised series.

        The errors of the estimates build up over future months. That is measured on an
        autoregression of the one combination of series that the sum loads on most.
        """
        load = load * self.volatility[:, None]
        variance = self.block.var.variance(self.path, load)
        if (ahead := load[len(load) - len(self.ahead) :] * self.ahead).any():
            ahead = ahead[self.ahead[:, ahead.any(axis=0)].any(axis=1).argmax() :]
            direction = np.linalg.svd(ahead, full_matrices=False)[2][0]
            index = fit_autoregression(self.block.sample @ direction, 1)
            variance += index.estimated.added_variance(ahead @ direction[:, None])
        return variance

    def by_quarter(self, weights: Floats, ends: Ints) -> tuple[Floats, Floats]:
        """The quarters' volatility, and for each row of `weights` their damped regressors: a
        constant, and every monthly series summed with those weights."""
        depth, n = weights.shape[1], self.in_full.shape[1]
        rows = ends[:, None] + depth - np.arange(depth)
        variances = np.r_[np.ones(depth), self.volatility**2][rows]
        volatility = np.sqrt(np.average(variances, axis=1, weights=(weights**2).sum(axis=0)))
        sums = np.ones((len(weights), len(ends), 1 + n))
        months = np.vstack([np.zeros((depth, n)), self.in_full])[rows]
        sums[..., 1:] = np.moveaxis(weights @ months, 1, 0)
        return volatility, sums / volatility[:, None]


@dataclass(frozen=True)
class QuarterlyBlock:
    """weights: series by lag, how it sums the months. slopes: on `Months.by_quarter`."""

    damping: Damping
    weights: Floats
    var: LargeVAR
    slopes: Floats

    @classmethod
    def fit(cls, values: Floats, ends: Ints, weights: Floats, months: Months) -> Self:
        """`values` is quarter by series, and `ends` the rows of `months` that end the quarters."""
        weights = weights / np.linalg.norm(weights, axis=1, keepdims=True)
        volatility, drivers = months.by_quarter(weights, ends)
        damping = Damping.of(values, volatility)
        damped = damping.apply(values, volatility)
        return cls(damping, weights, *LargeVAR.driven(damped, drivers))

    def given(self, values: Floats, ends: Ints, months: Months, own: Floats) -> "Quarters":
        """What the months do not explain is a VAR of its own."""
        volatility, drivers = months.by_quarter(self.weights, ends)
        driven = self.var.propagated(np.einsum("itk,ik->ti", drivers, self.slopes), 1)
        rest = self.damping.apply(values, volatility, np.isnan(own)) - driven
        path = self.var.path(rest, np.zeros(rest.shape), own)
        return Quarters(self, Path(driven + path.values, path.published), volatility, ends, months)


@dataclass(frozen=True)
class Quarters:
    block: QuarterlyBlock
    path: Path
    volatility: Floats
    ends: Ints
    months: Months

    def variance(self, load: Floats) -> float:
        """That of the sum of `load` times the standardised series.

        The months count from the quarter after the last in which the loaded series came out.
        """
        block, load = self.block, load * self.volatility[:, None]
        unknown = self.path.published.unknown[:, load.any(axis=0)].any(axis=1)
        start = np.flatnonzero(~unknown)[-1] + 1
        exposure = block.var.exposures(load, start) / self.volatility[:, None]
        on_months = np.zeros(self.months.path.values.shape)
        for end, each in zip(self.ends[start:], exposure[start:], strict=True):
            taps = ((block.weights.T * each) @ block.slopes[:, 1:])[: end + 1]
            on_months[end - np.arange(len(taps))] += taps
        return block.var.variance(self.path, load) + self.months.variance(on_months)
