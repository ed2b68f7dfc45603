"""Tests that suggest a series' transformation code, and whether it is seasonal or a copy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.proposal.unit_roots import (
    KPSS_AT_ONE_PERCENT,
    Floats,
    adf_p_value,
    kpss_statistic,
)
from factorcast.data_catalog.study import Gates

_FEWEST = 16
_FEWEST_FOR_SECOND_DIFFERENCE = 60
_SEASONAL_YEARS = _LEVEL_YEARS = 10
_TRENDING = 0.7
_SAME = 0.99
# A positive series that stays below this, and does not grow steadily, is taken for a rate.
_HIGHEST_RATE = 100


@dataclass(frozen=True)
class Code:
    code: int
    reason: str


def takes_log(sample: pd.Series, whole: pd.Series) -> bool:
    """Whether to work in logs. They must exist, and pass the gates, in the `whole` series."""
    values = whole.to_numpy()
    if (values <= 0).any() or (np.abs(np.diff(np.log(values))) >= np.log(Gates().max_jump)).any():
        return False
    return bool((values > _HIGHEST_RATE).any() or _trend(np.log(sample.to_numpy())) > 0.95)


def _trend(values: Floats) -> float:
    """The correlation with time."""
    times = np.flatnonzero(~np.isnan(values))
    varies = len(times) and np.ptp(values[times])
    return float(np.corrcoef(values[times], times)[0, 1]) if varies else 0.0


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def restates(series: pd.Series, target: pd.Series, per_year: int) -> bool:
    """Whether `series` is `target` in other units, or its change on the period or on the year.

    Ranks are compared, which annualising leaves alone and rounding nearly so.
    """
    first = _ordinals(series)[0] - _ordinals(target)[0]
    levels, own = target.to_numpy(), series.to_numpy()
    pairs = [(own - _lagged(own, 1), levels - _lagged(levels, 1))]
    with np.errstate(divide="ignore", invalid="ignore"):
        for earlier in _lagged(levels, 1), _lagged(levels, per_year):
            pairs += [(own, levels - earlier), (own, levels / earlier - 1)]
    return any(
        _rank_correlation(ours[max(-first, 0) :], theirs[max(first, 0) :]) > _SAME
        for ours, theirs in pairs
    )


def _lagged(values: Floats, periods: int) -> Floats:
    return np.append(np.full(periods, np.nan), values)[: len(values)]


def _rank_correlation(one: Floats, other: Floats) -> float:
    """Of two series that start together, over the periods that both have."""
    pair = np.array([one[: len(other)], other[: len(one)]])
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    if pair.shape[1] < _FEWEST or not np.ptp(pair, axis=1).all():
        return 0.0
    return float(np.corrcoef(_ranks(pair[0]), _ranks(pair[1]))[0, 1])


def _ranks(values: Floats) -> Floats:
    """Less their mean. Equal values share theirs."""
    _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(ties.cumsum() - (ties + len(values)) / 2)[places]


def is_seasonal(levels: pd.Series, per_year: int) -> bool:
    """The Kruskal-Wallis test on changes by season. Being of ranks, it is not swayed by 2020.

    The seasons must also explain 30% of the ranks' variance, which is more than is left in
    series that their publishers have adjusted.
    """
    from scipy.special import chdtrc

    changes = np.diff(levels.to_numpy())
    recent = np.flatnonzero(~np.isnan(changes))[-_SEASONAL_YEARS * per_year :]
    changes, seasons = changes[recent], _seasons(levels, per_year)[recent + 1]
    counts = np.bincount(seasons, minlength=per_year)
    if counts.min() < 2 or not np.ptp(changes):
        return False
    ranks = _ranks(changes)
    explained = np.sum(np.bincount(seasons, ranks) ** 2 / counts) / (ranks @ ranks)
    size = 0.001 if len(changes) > 30 else 0.01  # five years of quarters seldom reach 0.001
    return bool(explained > 0.3 and chdtrc(per_year - 1, explained * (len(changes) - 1)) < size)


def without_seasons(levels: pd.Series, per_year: int) -> pd.Series:
    """`levels` less a fixed pattern, which would otherwise pass for mean reversion.

    It serves the unit-root tests only. A run adjusts a series inside each information set.
    """
    usual = levels.diff().groupby(_seasons(levels, per_year)).median()
    pattern = (usual - usual.mean()).cumsum().to_numpy()
    return levels.sub(pattern[_seasons(levels, per_year)])


def _seasons(series: pd.Series, per_year: int) -> NDArray[np.int64]:
    return _ordinals(series) % per_year


def _ordinals(series: pd.Series) -> NDArray[np.int64]:
    return np.asarray(series.index.array.astype("int64"), dtype=np.int64)


def is_surely_stationary(levels: pd.Series, logged: bool, per_year: int) -> bool:
    """The evidence that a target in levels needs, since output can be flat for years.

    A series that changes sign is a rate already. Any other must be no quantity that takes logs,
    and reject a unit root at 1% over ten years.
    """
    values = _known(levels.to_numpy())
    if logged or len(values) < _FEWEST or len(np.unique(values)) < 3:
        return False
    if values.min() < 0 < values.max():
        return True
    return len(values) >= _LEVEL_YEARS * per_year and _unit_root_tests(values)[0] < 0.01


def propose_code(levels: pd.Series, logged: bool, never_level: bool = False) -> Code:
    """Difference unless both tests find the level stationary, and twice only if both insist.

    The augmented Dickey-Fuller test (ADF) has a unit root as its null, and the test of
    Kwiatkowski, Phillips, Schmidt and Shin (KPSS) has stationarity. `levels` are logs if `logged`.
    """
    once, twice = (5, 6) if logged else (2, 3)
    values = levels.to_numpy()
    changes = _known(np.diff(values))
    if len(changes) < _FEWEST or changes.std(ddof=1) <= 1e-9 * np.nanmax(np.abs(values)):
        return Code(once, "too short or too regular for unit-root tests")
    adf, stationary = _unit_root_tests(_known(values))
    trending = abs(_trend(values)) > _TRENDING  # on a few years, both tests can miss a trend
    if adf < 0.05 and stationary and not trending:
        if never_level:
            return Code(once, f"the level may be stationary (ADF p = {adf:.2f}), but not surely")
        return Code(1, f"the level is stationary (ADF p = {adf:.2f})")
    level = f"ADF p = {adf:.2f}" if adf >= 0.05 else "it trends" if trending else "KPSS p < 0.01"
    adf, stationary = _unit_root_tests(changes)
    if adf > 0.1 and not stationary and len(changes) >= _FEWEST_FOR_SECOND_DIFFERENCE:
        return Code(twice, f"neither level ({level}) nor change (ADF p = {adf:.2f}) is stationary")
    return Code(once, f"the level is not stationary ({level})")


def _unit_root_tests(values: Floats) -> tuple[float, bool]:
    """The p-value of ADF, and whether KPSS accepts stationarity at 1%."""
    values = (values - values.mean()) / values.std(ddof=1)
    lags = 3 * int(4 * (len(values) / 100) ** 0.25)  # three times Schwert's shorter rule
    adf = adf_p_value(values, min(lags, len(values) // 4))
    return adf, kpss_statistic(values, lags) < KPSS_AT_ONE_PERCENT
