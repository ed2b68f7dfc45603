"""Where the search for the maximum starts.

The likelihood has a peak for each choice of the series that the factors follow closely, and for
each kind of persistence. There is a candidate for every such choice, so the candidates do not
depend on the order, the units or the signs of the series.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from factorcast.models.methods.trends.filter.coordinates import Coordinates
from factorcast.models.methods.trends.filter.likelihood import Likelihood
from factorcast.models.methods.trends.filter.parameters import Parameters
from factorcast.models.numerics.arrays import Floats

# Autocorrelations to start from: a factor's from step to step, by base frequency, and an error's
# over one period of its series.
_FACTOR_STARTS = {"M": (0.5, -0.5, 0.9, 0.1), "D": (0.9, -0.5, 0.99, 0.5)}
_ERROR_STARTS = (0.5, 0.95, 0.05, 0.8)
_CLOSE = 0.2  # the error of a series that a factor follows, in that series' unit

Shape = tuple[Floats, Floats]
"""Loadings and error sds, as they would be if nothing were autocorrelated."""


def starts(likelihood: Likelihood, steps: Floats, count: int) -> list[Floats]:
    """The `count` most promising candidates. `steps` holds the data as steps by series.

    A candidate that is the likeliest of its shape or of its persistence goes before the others.
    """
    coordinates = likelihood.coordinates
    structure = coordinates.structure
    persistence = dict.fromkeys(
        (phi if structure.factor_lags else 0.0, gamma if structure.error_lags else 0.0)
        for phi, gamma in zip(_FACTOR_STARTS[coordinates.base], _ERROR_STARTS, strict=True)
    )
    points = [
        [coordinates.of(_persistent(coordinates, shape, *pair)) for pair in persistence]
        for shape in _shapes(coordinates, _correlations(steps))
    ]
    cost = -np.array([[likelihood(x) for x in row] for row in points])
    rank = np.minimum(*(cost.argsort(axis).argsort(axis) for axis in (0, 1)))
    order = np.lexsort((cost.ravel(), rank.ravel()))[:count]
    return [points[k // len(persistence)][k % len(persistence)] for k in order]


def _correlations(steps: Floats) -> Floats:
    """Pairwise correlations, made positive definite."""
    sizes, vectors = np.linalg.eigh(pd.DataFrame(steps).corr().fillna(0).to_numpy())
    return np.asarray((vectors * np.maximum(sizes, 1e-8)) @ vectors.T)


def _shapes(coordinates: Coordinates, correlations: Floats) -> Iterator[Shape]:
    """The principal components, and then the regression on each set of series."""
    s, unit = coordinates.structure.n_factors, coordinates.error_unit
    in_levels, sd = coordinates.structure.common_trends, coordinates.level_sd
    sizes, vectors = np.linalg.eigh(correlations)
    leading = (vectors * np.sqrt(np.maximum(sizes, 0.05)))[:, ::-1][:, :s]
    size = np.full(len(unit), coordinates.walk_unit.min()) if in_levels else unit
    yield 0.7 * leading * size[:, None], 0.5 * unit

    for chosen in map(list, combinations(range(len(unit)), s)):
        slopes = np.linalg.solve(correlations[np.ix_(chosen, chosen)], correlations[chosen]).T
        left = np.sqrt(np.maximum(1 - np.sum(slopes * correlations[:, chosen], axis=1), 0))
        if in_levels:
            loadings = sd[:, None] * slopes * (coordinates.walk_unit / sd)[chosen]
            errors = left * sd * np.sqrt(coordinates.steps)
        else:
            loadings, errors = unit[:, None] * slopes, left * unit
        yield loadings, np.maximum(errors, _CLOSE * unit)


def _persistent(coordinates: Coordinates, shape: Shape, phi: float, by_period: float) -> Parameters:
    """`shape` with autocorrelated factors and errors, whose periods vary about as much."""
    structure, steps = coordinates.structure, coordinates.steps

    def damping(rho: float | Floats) -> Floats:
        """About the sd of a period's mean of white noise, over that of an AR(1) with `rho`."""
        return np.asarray(np.maximum(1 - rho, np.sqrt((1 - rho**2) / steps)))

    gamma = by_period ** (1 / steps)
    factor_partials = np.zeros((structure.n_factors, structure.factor_lags))
    error_partials = np.zeros((len(steps), structure.error_lags))
    factor_partials[:, :1], error_partials[:, :1] = phi, gamma[:, None]
    loadings, errors = shape[0] * damping(phi)[:, None], shape[1] * damping(gamma)
    return Parameters(loadings, errors, factor_partials, error_partials)
