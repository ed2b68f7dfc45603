"""Forecast intervals from a mean and a standard deviation."""

from statistics import NormalDist
from typing import TypeVar

from factorcast.models.errors import ModelError
from factorcast.models.numerics.arrays import Floats

N = TypeVar("N", float, Floats)


def central_interval(mean: N, sd: N, coverage: float) -> tuple[N, N]:
    """The interval that holds the share `coverage` of a normal distribution."""
    if not 0 < coverage < 1:
        raise ModelError(f"coverage={coverage} is not a share. Give, say, 0.9.")
    half = NormalDist().inv_cdf((1 + coverage) / 2) * sd
    return mean - half, mean + half
