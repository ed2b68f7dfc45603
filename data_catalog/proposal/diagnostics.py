"""Tests that suggest a series' transformation code, and whether it is seasonal or a copy."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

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
    if whole.min() <= 0 or np.log(whole).diff().abs().max() >= np.log(Gates().max_jump):
        return False
    return bool(_trend(pd.Series(np.log(sample))) > 0.95 or whole.max() > _HIGHEST_RATE)


def _trend(series: pd.Series) -> float:
    """The correlation with time."""
    values = series.dropna()
    return float(np.corrcoef(values, values.index.astype("int64"))[0, 1]) if values.std() else 0.0


def restates(series: pd.Series, target: pd.Series, per_year: int) -> bool:
    """Whether `series` is `target` in other units, or its change on the period or on the year.

    Ranks are compared, which annualising leaves alone and rounding nearly so.
    """
    pairs = [(series.diff(), target.diff())]
    for periods in 1, per_year:
        pairs += [(series, target.diff(periods)), (series, target.pct_change(periods))]
    return any(
        pd.concat(pair, axis=1).corr("spearman", min_periods=_FEWEST).to_numpy()[0, 1] > _SAME
        for pair in pairs
    )


def is_seasonal(levels: pd.Series, per_year: int) -> bool:
    """The Kruskal-Wallis test on changes by season. Being of ranks, it is not swayed by 2020.

    The seasons must also explain 30% of the ranks' variance, which is more than is left in
    series that their publishers have adjusted.
    """
    from scipy.stats import kruskal

    changes = levels.diff().dropna().tail(_SEASONAL_YEARS * per_year)
    seasons = [group for _, group in changes.groupby(_seasons(changes, per_year))]
    if len(seasons) < per_year or min(map(len, seasons)) < 2 or changes.nunique() < 2:
        return False
    test = kruskal(*seasons)
    size = 0.001 if len(changes) > 30 else 0.01  # five years of quarters seldom reach 0.001
    return bool(test.pvalue < size and test.statistic > 0.3 * (len(changes) - 1))


def without_seasons(levels: pd.Series, per_year: int) -> pd.Series:
    """`levels` less a fixed pattern, which would otherwise pass for mean reversion.

    It serves the unit-root tests only. A run adjusts a series inside each information set.
    """
    usual = levels.diff().groupby(_seasons(levels, per_year)).median()
    pattern = (usual - usual.mean()).cumsum().to_numpy()
    return levels.sub(pattern[_seasons(levels, per_year)])


def _seasons(series: pd.Series, per_year: int) -> NDArray[np.int64]:
    return np.asarray(series.index.astype("int64") % per_year, dtype=np.int64)


def is_surely_stationary(levels: pd.Series, logged: bool, per_year: int) -> bool:
    """The evidence that a target in levels needs, since output can be flat for years.

    A series that changes sign is a rate already. Any other must be no quantity that takes logs,
    and reject a unit root at 1% over ten years.
    """
    values = levels.dropna()
    if logged or len(values) < _FEWEST or values.nunique() < 3:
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
    changes = levels.diff().dropna()
    if len(changes) < _FEWEST or changes.std() <= 1e-9 * levels.abs().max():
        return Code(once, "too short or too regular for unit-root tests")
    adf, stationary = _unit_root_tests(levels.dropna())
    trending = abs(_trend(levels)) > _TRENDING  # on a few years, both tests can miss a trend
    if adf < 0.05 and stationary and not trending:
        if never_level:
            return Code(once, f"the level may be stationary (ADF p = {adf:.2f}), but not surely")
        return Code(1, f"the level is stationary (ADF p = {adf:.2f})")
    level = f"ADF p = {adf:.2f}" if adf >= 0.05 else "it trends" if trending else "KPSS p < 0.01"
    adf, stationary = _unit_root_tests(changes)
    if adf > 0.1 and not stationary and len(changes) >= _FEWEST_FOR_SECOND_DIFFERENCE:
        return Code(twice, f"neither level ({level}) nor change (ADF p = {adf:.2f}) is stationary")
    return Code(once, f"the level is not stationary ({level})")


def _unit_root_tests(series: pd.Series) -> tuple[float, bool]:
    """The p-value of ADF, and whether KPSS accepts stationarity at 1%."""
    from statsmodels.tsa.stattools import adfuller, kpss

    values = ((series - series.mean()) / series.std()).to_numpy()
    lags = int(4 * (len(values) / 100) ** 0.25)  # Schwert's shorter rule
    with warnings.catch_warnings():
        # KPSS warns of p-values beyond its table, and only its critical value is used.
        warnings.simplefilter("ignore")
        adf = adfuller(values, maxlag=min(3 * lags, len(values) // 4), autolag="BIC")[1]
        statistic, _, _, critical = kpss(values, nlags=3 * lags)
    return float(adf), bool(statistic < critical["1%"])
