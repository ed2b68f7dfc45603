"""How the months of a series add up to its quarters."""

from functools import cache
from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polypow

from factorcast.models.errors import ModelError
from factorcast.models.numerics.arrays import Floats

Aggregation = tuple[Literal["mean", "sum", "last"], int]
"""How a quarter's level comes from its months' levels, and how often the series is differenced."""

SPAN = 7
"""How many months a quarterly value can cover."""


def quarterly_weights(aggregation: Aggregation) -> Floats:
    """A quarterly value's weights on the equally differenced monthly series, latest month first.

    With S = 1 + L + L^2, the mean of three months is S / 3, and a difference over three months is
    S times that over one. The change of a mean thus has the weights S^2 / 3 of Mariano and
    Murasawa (2003). A sum differs from a mean only in its units.
    """
    if not (
        isinstance(aggregation, tuple | list)
        and len(aggregation) == 2
        and aggregation[0] in ("mean", "sum", "last")
        and aggregation[1] in (0, 1, 2)
    ):
        raise ModelError(
            f"The aggregation {aggregation!r} is unknown. Give 'mean', 'sum' or 'last' with 0, 1 "
            "or 2 differences, such as ('last', 1)."
        )
    rule, differences = aggregation
    averaged = rule != "last"
    return np.asarray(np.divide(_power_of_sum(differences + averaged), 3**averaged))


@cache
def _power_of_sum(power: int) -> tuple[float, ...]:
    return tuple(polypow([1.0, 1.0, 1.0], power).tolist())


def padded(weights: Floats) -> Floats:
    """`weights`, followed by zeros up to `SPAN`."""
    return np.concatenate([weights, np.zeros(SPAN - len(weights))])
