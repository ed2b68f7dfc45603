"""Statistics of each column of a panel with missing values. Every origin needs them many times."""

from typing import NamedTuple

import numpy as np

from factorcast.models.numerics.arrays import Floats, plain
from factorcast.models.numerics.kernel import kernel


class Summary(NamedTuple):
    """By column, over the values that it has. `sd` divides by one less than their number."""

    size: Floats
    least: Floats
    most: Floats
    mean: Floats
    sd: Floats


def summarise(values: Floats) -> Summary:
    table = np.empty((len(Summary._fields), values.shape[1]))
    _summarise(plain(values.T), table)
    return Summary(*table)


def column_quantiles(values: Floats, *levels: float) -> Floats:
    """`np.nanquantile(values, levels, axis=0)` from one sort, where numpy loops over columns."""
    ordered = np.array(values.T, dtype=float, order="C")
    ordered.sort()
    quantiles = np.empty((len(levels), len(ordered)))
    _interpolate(ordered, np.array(levels, dtype=float), quantiles)
    return quantiles


@kernel
def _summarise(columns: Floats, table: Floats) -> None:
    for i in range(len(columns)):
        size = total = squares = 0.0
        least, most = np.inf, -np.inf
        for t in range(columns.shape[1]):
            value = columns[i, t]
            size += 0.0 if np.isnan(value) else 1.0
            total += 0.0 if np.isnan(value) else value
        mean = total / size
        for t in range(columns.shape[1]):
            value = columns[i, t]
            squares += 0.0 if np.isnan(value) else (value - mean) * (value - mean)
        for t in range(columns.shape[1]):
            value = columns[i, t]
            least, most = value if value < least else least, value if value > most else most
        table[0, i], table[1, i], table[2, i], table[3, i] = size, least, most, mean
        table[4, i] = np.sqrt(squares / (size - 1)) if size else np.nan


@kernel
def _interpolate(ordered: Floats, levels: Floats, quantiles: Floats) -> None:
    for i in range(len(ordered)):
        last = ordered.shape[1] - 1
        while last > 0 and np.isnan(ordered[i, last]):  # NaN sorts last
            last -= 1
        for j in range(len(levels)):
            if last < 0:
                quantiles[j, i] = np.nan
                continue
            position = levels[j] * last
            below = int(position)
            low, high = ordered[i, below], ordered[i, below + 1 if below < last else last]
            quantiles[j, i] = low + (position - below) * (high - low)
