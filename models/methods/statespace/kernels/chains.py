"""Each chain's values in terms of the latent vector, divided into runs and links."""

from typing import NamedTuple

import numpy as np

from factorcast.models.methods.statespace.kernels.links import Groups, Links, Terms
from factorcast.models.methods.statespace.kernels.runs import Runs
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.kernel import brief_kernel, kernel
from factorcast.models.preparation.aggregation import SPAN


class Latents(NamedTuple):
    """Where each quantity is in the latent vector, and how observations weigh them.

    positions[t, column[c]]: where chain c's value is, or -1. The same for each series' moving mean
        with `mean_column`.
    kind: by series, a number that quarterly series with equal weights share, or -1.
    error_scale[t, kind[i]]: what the volatility multiplies an observation's error by.
    """

    size: int
    factors: Ints
    positions: Ints
    column: Ints
    mean_column: Ints
    weights: Floats
    error_weights: Floats
    pivot_lag: Ints
    kind: Ints
    error_scale: Floats


def divide(latents: Latents, values: Floats, n_runs: int) -> tuple[Runs, Groups, Links]:
    """The runs of `values` (month by series), which are at most `n_runs`, and the links.

    There is a link to the first month of each run, and to each month of a chain that is latent.
    """
    n_chains = len(latents.column)
    n_links = n_runs + len(values) * int(np.count_nonzero(latents.column >= 0))
    n_groups = n_chains + n_links
    runs = Runs(np.ascontiguousarray(values.T), *np.empty((3, n_runs), dtype=np.int64))
    series, months = np.empty((2, n_groups), dtype=np.int64)
    groups = Groups(series, months, np.zeros(n_groups), np.zeros(n_chains + 1, dtype=np.int64))
    group, later, earlier = ends = np.empty((3, n_links), dtype=np.int64)
    n_runs, n_links = _walk(latents.column, runs, groups, ends)

    n_groups = groups.bounds[-1]
    bounds, terms = np.zeros(n_links + 1, dtype=np.int64), _room(latents, 2 * n_links)
    _write_links(latents, runs.values, series, group, later, earlier, bounds, terms)
    return (
        Runs(runs.values, runs.series[:n_runs], runs.start[:n_runs], runs.stop[:n_runs]),
        Groups(series[:n_groups], months[:n_groups], groups.size[:n_groups], groups.bounds),
        Links(group[:n_links], bounds, *terms),
    )


def signal(latents: Latents, series: int, months: Ints, weights: Floats) -> Terms:
    """The terms of sum_j weights[j] values[months[j], series], in months that are not observed."""
    terms, end = _room(latents, len(months)), 0
    for month, weight in zip(months.tolist(), weights.tolist(), strict=True):
        end = _write_signal(latents, month, series, float(weight), terms, end)
    return Terms(terms.position[:end], terms.weight[:end], terms.slot[:end])


def _room(latents: Latents, n_values: int) -> Terms:
    """A value has at most a term per month for each factor and the error, a mean and a constant."""
    most = n_values * (SPAN * (latents.factors.shape[1] + 1) + 2)
    return Terms(np.empty(most, dtype=np.int64), np.empty(most), np.empty(most, dtype=np.int64))


@kernel
def _walk(column: Ints, runs: Runs, groups: Groups, ends: Ints) -> tuple[int, int]:
    """Fill in the runs and the groups, and return the numbers of runs and of links.

    ends[:, link]: its group, its month, and the month that it links to or -1.
    """
    values = runs.values
    n_months = values.shape[1]
    n_runs = n_links = n_groups = 0
    for chain in range(len(column)):
        direct, before = column[chain] < 0, -1
        first = n_groups  # every chain has a group for k = 1, which its runs join
        groups.series[first], groups.months[first] = chain, 1
        n_groups += 1
        for month in range(n_months):
            if month <= before or (direct and np.isnan(values[chain, month])):
                continue
            k, group = month - before if before >= 0 else 0, first
            while group < n_groups and groups.months[group] != k:
                group += 1
            if group == n_groups:
                groups.series[group], groups.months[group] = chain, k
                n_groups += 1
            groups.size[group] += 1
            ends[0, n_links], ends[1, n_links], ends[2, n_links] = group, month, before
            n_links, before = n_links + 1, month
            if direct:
                while before + 1 < n_months and not np.isnan(values[chain, before + 1]):
                    before += 1
                groups.size[first] += before - month
                runs.series[n_runs], runs.start[n_runs], runs.stop[n_runs] = (
                    chain,
                    month,
                    before + 1,
                )
                n_runs += 1
        groups.bounds[chain + 1] = n_groups
    return n_runs, n_links


@kernel
def _write_links(
    latents: Latents,
    by_series: Floats,
    chains: Ints,
    group: Ints,
    later: Ints,
    earlier: Ints,
    bounds: Ints,
    terms: Terms,
) -> None:
    """Each end of a link is a latent value itself, or a pivot: (observation - signal) / weight."""
    r, end = latents.factors.shape[1], bounds[0]
    for link in range(len(bounds) - 1):
        chain = chains[group[link]]
        for side in range(1 + (earlier[link] >= 0)):
            month, first = earlier[link] if side else later[link], end
            position, weight = latents.positions[month, latents.column[chain]], 1.0
            if position < 0:
                lag = latents.pivot_lag[chain]
                scale = latents.error_scale[month + lag, latents.kind[chain]]
                pivot = latents.error_weights[chain, lag] * scale
                end = _write_signal(latents, month + lag, chain, -1 / pivot, terms, end)
                position, weight = latents.size - 1, by_series[chain, month + lag] / pivot
            terms.position[end], terms.weight[end], terms.slot[end] = position, weight, r
            end += 1
            for term in range(first, end):
                terms.slot[term] += side * (r + 1)
        bounds[link + 1] = end


@brief_kernel
def _write_signal(
    latents: Latents, month: int, series: int, times: float, terms: Terms, end: int
) -> int:
    """Write times * values[month, series], less its pivot, at `end`, and return the new end."""
    position, weight, slot = terms
    r = latents.factors.shape[1]
    for lag in range(SPAN):
        share = times * latents.weights[series, lag]
        if share == 0:
            continue
        for a in range(r):
            position[end], weight[end], slot[end] = latents.factors[month - lag, a], share, a
            end += 1
        error = latents.positions[month - lag, latents.column[series]]
        if error >= 0 and latents.error_weights[series, lag] != 0:
            share = times * latents.error_weights[series, lag]
            share *= latents.error_scale[month, latents.kind[series]]
            position[end], weight[end], slot[end] = error, share, r
            end += 1
    mean = latents.positions[month, latents.mean_column[series]]
    if mean >= 0:
        position[end], weight[end], slot[end] = mean, times, r
        end += 1
    return end
