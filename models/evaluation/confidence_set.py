"""The model confidence set of Hansen, Lunde and Nason (2011), by their range statistic."""

from functools import lru_cache

import numpy as np

from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import kernel

DRAWS = 1000
SEED = 0


def confidence_set(losses: Floats, lag: int) -> Floats:
    """The p-value of each column of `losses`. The set at level a holds those above a.

    Blocks of the bootstrap span the overlap `lag`, and at least the cube root of the sample.
    The result is NaN if the sample has fewer than three of them.
    """
    n, models = losses.shape
    block = max(lag + 1, int(np.ceil(n ** (1 / 3))))
    if n < 3 * block or models < 2:
        return np.full(models, np.nan)
    return range_pvalues(losses, _block_weights(n, block))


def range_pvalues(losses: Floats, weights: Floats) -> Floats:
    """The p-values under a bootstrap in which draw b gives origin t the share weights[t, b]."""
    relative = losses - losses.mean(axis=1, keepdims=True)  # common shocks only cost precision
    mean = relative.mean(axis=0)
    draws = (relative - mean).T @ weights
    moments = draws @ draws.T / weights.shape[1]
    total = np.add.outer(np.diag(moments), np.diag(moments))
    variance = total - 2 * moments
    distinct = variance > 1e-12 * total + (1e-12 * np.abs(losses).mean()) ** 2
    precision = np.where(distinct, variance, np.inf) ** -0.5

    # Standard errors obey the triangle inequality, so a model's largest t ratio is against one
    # that outlasts it. The order of elimination is therefore that of the largest ratios.
    statistic = (np.subtract.outer(mean, mean) * precision).max(axis=1)
    order = np.lexsort((mean, statistic))
    shares = _exceedances(
        draws[order], np.ascontiguousarray(precision[np.ix_(order, order)]), statistic[order]
    )
    pvalues = np.empty(len(order))
    pvalues[order] = np.maximum.accumulate(shares[::-1])[::-1]
    return pvalues


@kernel
def _exceedances(draws: Floats, precision: Floats, statistic: Floats) -> Floats:
    """For the best 1, 2, ... models: the share of draws whose range reaches the statistic."""
    models, count = draws.shape
    largest = np.zeros(count)
    shares = np.zeros(models)
    for i in range(models):
        for j in range(i):
            scale = precision[i, j]
            for b in range(count):
                ratio = abs(draws[i, b] - draws[j, b]) * scale
                largest[b] = ratio if ratio > largest[b] else largest[b]
        for b in range(count):
            shares[i] += largest[b] >= statistic[i]
        shares[i] /= count
    return shares


@lru_cache(maxsize=16)
def _block_weights(n: int, block: int) -> Floats:
    """The share of each origin in each draw of a circular block bootstrap."""
    starts = np.random.default_rng(SEED).integers(n, size=(-(-n // block), DRAWS))
    origins = (np.repeat(starts, block, axis=0)[:n] + np.arange(n)[:, None] % block) % n
    cells = (origins * DRAWS + np.arange(DRAWS)).ravel()
    return np.bincount(cells, minlength=n * DRAWS).reshape(n, DRAWS) / n
