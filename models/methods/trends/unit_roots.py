"""How many stochastic trends some series have: Dickey-Fuller and Johansen tests.

statsmodels has both, but not for series with gaps. Here a regression uses the rows that are
complete. statsmodels supplies the Dickey-Fuller distributions, and Johansen's are simulated.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.methods.trends.steps import (
    base_of,
    coarseness,
    freq_of,
    holding,
    periods_of,
    spans,
)
from factorcast.models.numerics.arrays import Floats

# The rank test has little power on a few dozen quarters, so the paper rejects at 10%.
_RANK_CRITICAL = "trace_10%"
_NULL_DRAWS, _NULL_PERIODS = 4000, 100
_MOST_RELATED = 6  # where MacKinnon's tables end
UNIT_ROOT_LEVEL = 0.05


def unit_root_tests(series: Sequence[pd.Series], related: int = 1) -> pd.DataFrame:
    """Augmented Dickey-Fuller tests with a constant, as in the paper's Table 3.

    The number of lags is the cube root of the number of observations (Said and Dickey 1984).
    A series that is too short for that regression gets NaN.

    related: for residuals, the number of integrated series in the fitted relation. A fit makes its
    residuals look stationary, so they get the p-values of Engle and Granger's test.
    """
    from statsmodels.tsa.adfvalues import mackinnonp

    rows = []
    for one in series:
        lags = int(np.cbrt(one.count()))
        change, level, n = _error_correction(one.to_numpy()[:, None], lags)
        root = statistic = p_value = np.nan
        if (freedom := n - lags - 2) >= 3 and level.any() and change.any():
            slope = np.sum(level * change) / np.sum(level**2)
            variance = np.sum((change - slope * level) ** 2) / freedom / np.sum(level**2)
            root, statistic = 1 + slope, slope / np.sqrt(variance)
            p_value = mackinnonp(statistic, N=min(related, _MOST_RELATED))
        rows.append((root, statistic, p_value, lags, n))
    names = pd.Index([one.name for one in series], name="series")
    return pd.DataFrame(rows, names, ["root", "adf", "p_value", "lags", "n"])


def rank_tests(series: Sequence[pd.Series]) -> pd.DataFrame:
    """Johansen's tests of each cointegrating rank, as in the paper's Table 4.

    The system is averaged to its lowest frequency. It has a constant, and about as many lagged
    changes in an equation as a Dickey-Fuller regression, but one of each series at least.

    The usual tables for that regression take a drift for granted, and a long sample. Without
    either they find relations that are not there. The critical values here are those of trends
    without drift, raised for the coefficients that the sample pays for (Reinsel and Ahn 1992).
    """
    k = len(series)
    system = _at_lowest_frequency(series)
    complete = np.count_nonzero(~np.isnan(system).any(axis=1))
    lags = max(1, int(np.cbrt(complete) / k))
    changes, levels, n = _error_correction(system, lags)
    if n < (needed := k * (lags + 2) + 4):
        raise ModelError(
            f"The sample is too short to test for the number of trends: the {k} series share {n} "
            f"usable periods at their lowest frequency, and the test needs {needed}. "
            "Give more history, or set n_factors."
        )
    eigenvalues = _eigenvalues(changes, levels)
    largest = -n * np.log1p(-eigenvalues)
    nulls = np.array([_null_statistics(k - rank) for rank in range(k)]) * n / (n - k * (lags + 1))
    table = {"eigenvalue": eigenvalues}
    statistics = {"trace": np.cumsum(largest[::-1])[::-1], "lmax": largest}
    for (name, statistic), null in zip(statistics.items(), nulls.swapaxes(0, 1), strict=True):
        table[name] = statistic
        table[f"{name}_10%"], table[f"{name}_5%"] = np.quantile(null, [0.9, 0.95], axis=1)
        table[f"{name}_p_value"] = np.mean(null >= statistic[:, None], axis=1)
    return pd.DataFrame(table, pd.RangeIndex(k, name="rank")).assign(n=n)


def count_trends(series: Sequence[pd.Series]) -> int:
    """The number of series less the cointegrating rank, and at least one.

    It is no more than the number of series in which a unit root cannot be rejected.
    """
    integrated = int((~(unit_root_tests(series)["p_value"] < UNIT_ROOT_LEVEL)).sum())
    if integrated <= 1:
        return 1
    tests = rank_tests(series)
    rank = int((tests["trace"] > tests[_RANK_CRITICAL]).cummin().sum())
    return max(1, min(len(series) - rank, integrated))


def _eigenvalues(changes: Floats, levels: Floats) -> Floats:
    """The squared canonical correlations, largest first, of two matrices or stacks of them."""
    bases = np.linalg.qr(changes).Q.swapaxes(-1, -2), np.linalg.qr(levels).Q
    return np.minimum(np.linalg.svd(np.matmul(*bases), compute_uv=False) ** 2, 1 - 1e-12)


@cache
def _null_statistics(trends: int) -> Floats:
    """Draws of the trace and of the largest eigenvalue's statistic, for unrelated random walks."""
    steps = np.random.default_rng(0).standard_normal((_NULL_DRAWS, _NULL_PERIODS, trends))
    pair = steps, steps.cumsum(axis=1) - steps
    eigenvalues = _eigenvalues(*(each - each.mean(axis=1, keepdims=True) for each in pair))
    largest = -(_NULL_PERIODS - trends) * np.log1p(-eigenvalues)
    return np.array([largest.sum(axis=1), largest[:, 0]])


def _error_correction(levels: Floats, lags: int) -> tuple[Floats, Floats, int]:
    """dy_t and y_{t-1} net of a constant and `lags` earlier changes, and the number of rows."""
    changes = np.diff(levels, axis=0)
    t = np.arange(lags, len(changes))
    earlier = [changes[t - lag] for lag in range(1, lags + 1)]
    rows = np.hstack([changes[t], levels[t], np.ones((len(t), 1)), *earlier])
    rows = rows[~np.isnan(rows).any(axis=1)]
    k = levels.shape[1]
    both, controls = rows[:, : 2 * k], rows[:, 2 * k :]
    net = both - controls @ np.linalg.lstsq(controls, both)[0]
    return net[:, :k], net[:, k:], len(rows)


def _at_lowest_frequency(series: Sequence[pd.Series]) -> Floats:
    """Period means. A period with fewer observations than is usual for the series is missing."""
    freq, base = freq_of(max(series, key=coarseness)), base_of(series)
    periods = [holding(spans(periods_of(one), base)[1], base, freq) for one in series]
    first, last = min(own[0] for own in periods), max(own[-1] for own in periods)
    means = np.full((last - first + 1, len(series)), np.nan)
    for column, one, own in zip(means.T, series, periods, strict=True):
        seen = ~np.isnan(values := one.to_numpy())
        counts = np.bincount(own[seen] - first, minlength=len(column))
        sums = np.bincount(own[seen] - first, values[seen], minlength=len(column))
        np.divide(sums, counts, out=column, where=counts >= 0.9 * np.median(counts[counts > 0]))
    return means
