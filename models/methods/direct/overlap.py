"""Errors less than h periods apart are correlated. R is their correlation matrix."""

import numpy as np

from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import formula
from factorcast.models.numerics.vectors import dot


@formula
def correlations(errors: Floats, steps: int) -> Floats:
    """By lag below `steps`, with zero at lag 0: a row of R - I. A missing error is zero."""
    squares, correlation = max(dot(errors, errors), 1e-300), np.zeros(steps)
    for lag in range(1, steps):
        correlation[lag] = dot(errors[lag:], errors) / squares
    return correlation


@formula
def overlap(values: Floats, correlation: Floats) -> float:
    """v'(R - I)v."""
    total = 0.0
    for lag in range(1, len(correlation)):
        total += 2 * correlation[lag] * dot(values[lag:], values)
    return total


@formula
def widening(correlation: Floats, freedom: float) -> float:
    """The factor on a variance that is estimated from overlapping errors.

    They are worth v = freedom / sum r^2 independent ones, r being a row of R, and Student's t has
    about 1 + 2/v times the normal's variance. This is the part of that which overlap causes.
    """
    return 1 + 4 * dot(correlation, correlation) / freedom
