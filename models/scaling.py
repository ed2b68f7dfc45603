"""Centring and scaling of a panel with missing values."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.errors import ModelError

Scale = Literal["sd", "mad", "none"]

_MAD_OF_NORMAL = 0.6744897501960817


def column_quantiles(values: Floats, *levels: float) -> Floats:
    """`np.nanquantile(values, levels, axis=0)` from one sort, where numpy loops over columns."""
    ordered = np.sort(values, axis=0)  # NaN sorts last
    last = np.maximum(np.count_nonzero(~np.isnan(values), axis=0) - 1, 0)
    position = np.outer(levels, last)
    below = np.floor(position).astype(int)
    low, high = ordered[[below, np.minimum(below + 1, last)], np.arange(len(last))]
    quantiles: Floats = low + (position - below) * (high - low)
    return quantiles


def _mean_and_sd(values: Floats) -> tuple[Floats, Floats]:
    """`np.nanmean` and `np.nanstd` by column, in half as many passes."""
    seen = ~np.isnan(values)
    count = seen.sum(axis=0)
    mean = values.sum(axis=0, where=seen) / count
    return mean, np.sqrt(np.square(values - mean).sum(axis=0, where=seen) / (count - 1))


@dataclass(frozen=True)
class Scaling:
    """z = (x - centre) / spread, by column."""

    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, values: Floats, scale: Scale = "sd") -> Self:
        """Mean and standard deviation, median and MAD, or the data as it is.

        The MAD is divided by 0.6745, so that it estimates the standard deviation of normal data.
        It is zero for a series that mostly stands still; the standard deviation then takes its
        place. No column may be empty or constant.
        """
        if scale == "none":
            return cls(np.zeros(values.shape[1]), np.ones(values.shape[1]))
        mean, sd = _mean_and_sd(values)
        if scale == "sd":
            return cls(mean, sd)
        if scale == "mad":
            (median,) = column_quantiles(values, 0.5)
            (mad,) = column_quantiles(np.abs(values - median), 0.5)
            return cls(median, np.where(mad > 1e-8 * sd, mad / _MAD_OF_NORMAL, sd))
        raise ModelError(f"scale={scale!r} is unknown. Choose 'sd', 'mad' or 'none'.")

    def apply(self, values: Floats) -> Floats:
        return (values - self.centre) / self.spread

    def undo(self, scaled: Floats) -> Floats:
        return self.centre + scaled * self.spread
