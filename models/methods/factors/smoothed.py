"""One factor under the smoothed LAD objective, sum sqrt(e^2 + d^2) (Kristensen 2012, eq. 13)."""

import numpy as np

from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import formula, kernel
from factorcast.models.numerics.vectors import dot, scale


@kernel
def smoothed_loss(by_series: Floats, widths: Floats, factor: Floats, loadings: Floats) -> float:
    """The objective over the observed cells. `widths` is each series' d."""
    total = 0.0
    for i in range(len(by_series)):
        values, loading, least = by_series[i], loadings[i], widths[i] * widths[i]
        for t in range(len(factor)):
            error = values[t] - loading * factor[t]
            loss = np.sqrt(error * error + least)
            total += loss if loss == loss else 0.0
    return total


@kernel
def descend(
    by_series: Floats, widths: Floats, factor: Floats, loadings: Floats, max_iter: int, tol: float
) -> bool:
    """Move `factor` and `loadings` to a local minimum, in place.

    Returns whether a round moved the factor by less than `tol` of its length.
    """
    ahead, found = factor.copy(), np.empty(len(factor))
    streak = 0
    for _ in range(max_iter):
        _reweighted_round(by_series, widths, ahead, loadings, found)
        moved, agreement = 0.0, 0.0
        for t in range(len(factor)):
            moved += (found[t] - factor[t]) ** 2 + (found[t] - ahead[t]) ** 2
            agreement += (found[t] - ahead[t]) * (found[t] - factor[t])
        # Nesterov's momentum, dropped whenever it overshoots, also carries it across a plateau.
        streak = streak + 1 if agreement > 0 else 0
        for t in range(len(factor)):
            ahead[t] = found[t] + streak / (streak + 3) * (found[t] - factor[t])
            factor[t] = found[t]
        if moved <= tol * tol * dot(factor, factor):
            return True
    return False


@formula
def _reweighted_round(
    by_series: Floats, widths: Floats, factor: Floats, loadings: Floats, found: Floats
) -> None:
    """New `loadings`, and the factor for them, by least squares with weights 1/sqrt(e^2 + d^2)."""
    weights, weighted = np.empty(len(factor)), np.empty(len(factor))
    precision = np.zeros(len(factor))
    found.fill(0.0)
    for i in range(len(by_series)):
        values, loading, least = by_series[i], loadings[i], widths[i] * widths[i]
        cross, squares = 0.0, 0.0
        for t in range(len(factor)):
            value = values[t]
            error = value - loading * factor[t]
            weight = 1 / np.sqrt(error * error + least)
            weights[t] = weight if value == value else 0.0
            weighted[t] = weight * value if value == value else 0.0
        for t in range(len(factor)):
            cross += weighted[t] * factor[t]
            squares += weights[t] * factor[t] * factor[t]
        loading = loadings[i] = cross / squares if squares > 0 else loading
        for t in range(len(factor)):
            found[t] += loading * weighted[t]
            precision[t] += loading * loading * weights[t]
    length = np.sqrt(dot(loadings, loadings))
    for t in range(len(factor)):
        found[t] = length * found[t] / precision[t] if precision[t] > 0 else 0.0
    scale(loadings, 1 / length)
