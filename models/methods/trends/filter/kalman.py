"""The Kalman filter and smoother, from stop to stop and one cell at a time.

The state moves by alpha <- T_k D alpha + eta over a stretch of k steps, where D zeroes the
cumulators that restart and eta ~ N(0, volatility Q_k). A cell is z'alpha, without noise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from factorcast.models.numerics.arrays import Floats, Ints, Mask
from factorcast.models.numerics.kernel import kernel

# Without measurement noise, rounding could take an innovation variance to zero or below.
_LEAST_VARIANCE = 1e-18

# Positions in the state are unsigned, which spares numba a test for negative indices at every
# access and halves the filter's time.
Positions = NDArray[np.uint64]


class Moves(NamedTuple):
    """The transitions. T_k is sparse: `entries[k - 1]` are its values at (`rows`, `columns`)."""

    rows: Positions
    columns: Positions
    entries: Floats
    noise: Floats
    initial: Floats
    stretch: Ints
    carried: Mask
    volatility: Floats


class Readings(NamedTuple):
    """Cell i is read at `stop[i]`. Its z is `weight[i]` times its series' loadings on `states`."""

    stop: Ints
    series: Ints
    weight: Floats
    states: Positions
    loadings: Floats


@kernel
def over_stretches(
    transition: Floats, shock: Floats, rows: Positions, columns: Positions, longest: int
) -> tuple[Floats, Floats]:
    """The entries of T_k = T T_{k-1}, and Q_k = T Q_{k-1} T' + Q, for k from 1 to `longest`."""
    size = len(transition)
    powers, noise = np.zeros((longest + 1, size, size)), np.zeros((longest + 1, size, size))
    entries = np.zeros((longest, len(rows)))
    for r in range(size):
        powers[0, r, r] = 1.0
    for k in range(longest):
        for e in range(len(rows)):
            to, source = rows[e], columns[e]
            for c in range(size):
                powers[k + 1, to, c] += transition[to, source] * powers[k, source, c]
            for f in range(len(rows)):
                both = transition[to, source] * transition[rows[f], columns[f]]
                noise[k + 1, to, rows[f]] += both * noise[k, source, columns[f]]
        for r in range(size):
            for c in range(size):
                noise[k + 1, r, c] += shock[r, c]
        for e in range(len(rows)):
            entries[k, e] = powers[k + 1, rows[e], columns[e]]
    return entries, noise[1:]


@kernel
def whiten(moves: Moves, readings: Readings, data: Floats) -> tuple[Floats, Floats, Floats]:
    """Filter each column of `data`: innovations over their sd, the variances, and the gains."""
    rows, columns, entries, noise, initial, stretch, carried, volatility = moves
    stop, series, weight, states, loadings = readings
    n_cells, n_columns, size = len(data), np.uint64(data.shape[1]), np.uint64(len(initial))
    width = size + n_columns
    innovations = np.zeros((n_cells, n_columns))
    variances = np.zeros(n_cells)
    gains = np.zeros((n_cells, size))
    # The state's covariance and, beside it, its mean under each column: one loop updates both.
    state, moved = np.zeros((size, width)), np.zeros((size, width))
    read = np.zeros(width)
    for r in range(size):
        for c in range(size):
            state[r, c] = initial[r, c]

    i = 0
    for t in range(len(stretch)):
        k = stretch[t] - 1
        for r in range(size):
            for c in range(width):
                moved[r, c] = 0.0
        for e in range(len(rows)):
            if carried[t, columns[e]]:
                to, source, entry = rows[e], columns[e], entries[k, e]
                for c in range(width):
                    moved[to, c] += entry * state[source, c]
        for r in range(size):
            for c in range(size):
                state[r, c] = volatility[t] * noise[k, r, c]
            for c in range(size, width):
                state[r, c] = moved[r, c]
        for e in range(len(rows)):
            if carried[t, columns[e]]:
                to, source, entry = rows[e], columns[e], entries[k, e]
                for c in range(size):
                    state[to, c] += entry * moved[c, source]

        while i < n_cells and stop[i] == t:
            own = series[i]
            for c in range(width):
                read[c] = 0.0
            for j in range(states.shape[1]):
                source, entry = states[own, j], weight[i] * loadings[own, j]
                for c in range(width):
                    read[c] += entry * state[source, c]
            variance = 0.0
            for j in range(states.shape[1]):
                variance += weight[i] * loadings[own, j] * read[states[own, j]]
            if variance < _LEAST_VARIANCE:
                variance = _LEAST_VARIANCE
            variances[i] = variance
            precision = 1 / variance
            root = np.sqrt(precision)
            for c in range(n_columns):
                read[size + c] -= data[i, c]
                innovations[i, c] = -read[size + c] * root
            for r in range(size):
                gain = gains[i, r] = read[r] * precision
                for c in range(width):
                    state[r, c] -= gain * read[c]
            i += 1
    return innovations, variances, gains


@kernel
def smooth(moves: Moves, readings: Readings, gains: Floats, surprises: Floats) -> Floats:
    """The mean of the state at each stop given all cells (Durbin and Koopman 2012, 4.6.2).

    surprises: the innovations over their variances.
    """
    rows, columns, entries, noise, initial, stretch, carried, volatility = moves
    stop, series, weight, states, loadings = readings
    n_stops, size = len(stretch), len(initial)
    scores = np.zeros((n_stops + 1, size))  # r; row 0 belongs to the initial state
    i = len(stop) - 1
    for t in range(n_stops - 1, -1, -1):
        while i >= 0 and stop[i] == t:
            error = surprises[i]
            for r in range(size):
                error -= gains[i, r] * scores[t + 1, r]
            for j in range(states.shape[1]):
                scores[t + 1, states[series[i], j]] += weight[i] * loadings[series[i], j] * error
            i -= 1
        for e in range(len(rows)):
            if carried[t, columns[e]]:
                scores[t, columns[e]] += entries[stretch[t] - 1, e] * scores[t + 1, rows[e]]

    path = np.zeros((n_stops + 1, size))
    for r in range(size):
        for c in range(size):
            path[0, r] += initial[r, c] * scores[0, c]
    for t in range(n_stops):
        k = stretch[t] - 1
        for e in range(len(rows)):
            if carried[t, columns[e]]:
                path[t + 1, rows[e]] += entries[k, e] * path[t, columns[e]]
        for r in range(size):
            for c in range(size):
                path[t + 1, r] += volatility[t] * noise[k, r, c] * scores[t + 1, c]
    return path[1:]
