"""Forecast intervals from a mean and a standard deviation."""

from statistics import NormalDist

from factorcast.models.errors import ModelError


def central_interval(mean: float, sd: float, coverage: float) -> tuple[float, float]:
    """The interval that holds the share `coverage` of a normal distribution."""
    if not 0 < coverage < 1:
        raise ModelError(f"coverage={coverage} is not a share. Give, say, 0.9.")
    half = NormalDist().inv_cdf((1 + coverage) / 2) * sd
    return mean - half, mean + half
