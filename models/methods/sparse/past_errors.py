"""A supervised method's candidates, judged on the errors that they would have made."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from factorcast.models.methods.sparse.sample import Sample, Supervised
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import brief_kernel


def past_mse(
    sample: Sample, method: Callable[[Sample], Sequence[Supervised]], n_blocks: int = 4
) -> Floats | None:
    """The mean squared error of each of a method's candidates, over the later half of the history.

    That half is cut into blocks, and all is re-estimated at the start of each from the
    outcomes known by then. The result is None if the history is too short for any block.
    """
    rows, left = sample.rows, sample.target.left
    edges = np.linspace(rows[len(rows) // 2], rows[-1] + 1, n_blocks + 1).astype(int)
    blocks = []
    for start, stop in pairwise(edges.tolist()):
        if earlier := sample.until(start + 1):
            blocks.append(left[start:stop] - later_forecasts(earlier, method(earlier), stop))
    if not blocks:
        return None
    errors = np.hstack(blocks)
    errors = errors[:, ~np.isnan(errors).any(axis=0)]
    return np.mean(errors**2, axis=1) if errors.size else None


def later_forecasts(sample: Sample, found: Sequence[Supervised], stop: int) -> Floats:
    """By candidate, from the jump-off and each later period before `stop`.

    They keep the jump-off's estimates.
    """
    fits, factors, regressions = sample.regressed(found)
    start = len(sample.target.history) - 1
    own = sample.table[sample.n_series : -1]
    jump_off = sample.target.own_lags(len(own), sample.specification.own_lags)[-1].copy()
    forecasts = np.empty((len(fits), stop - start))
    for row, fit, regression in zip(forecasts, fits, regressions, strict=True):
        row.fill(fit.mean)
        first = regression.columns.start
        _move(row, start, own, jump_off, fit.own_slopes, factors, first, fit.factor_slopes)
    return forecasts


@brief_kernel
def _move(
    forecasts: Floats,
    start: int,
    own: Floats,
    jump_off: Floats,
    own_slopes: Floats,
    factors: Floats,
    first: int,
    factor_slopes: Floats,
) -> None:
    """Add to each forecast the effect of how its regressors differ from those at `start`."""
    for i in range(len(forecasts)):
        for lag in range(len(own_slopes)):
            origin = 0.0 if np.isnan(jump_off[lag]) else jump_off[lag]  # its slope is then zero
            forecasts[i] += own_slopes[lag] * (own[lag, start + i] - origin)
        for k in range(len(factor_slopes)):
            for lag in range(factor_slopes.shape[1]):
                change = factors[start + i - lag, first + k] - factors[start - lag, first + k]
                forecasts[i] += factor_slopes[k, lag] * change
