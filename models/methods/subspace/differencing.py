"""Differencing each series as often as the augmented Dickey-Fuller test asks."""

import numpy as np
import pandas as pd

from factorcast.models.numerics.arrays import Floats, Mask

_MIN_OBSERVATIONS = 12


def difference_by_adf(levels: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Each series, differenced until a unit root is rejected at 5%, and how often: twice at most.

    Levels must pass with and without a trend: with a constant alone, growth that slows down passes
    for mean reversion. A series that is too short to test is differenced once.
    """
    values = levels.to_numpy(dtype=float, copy=True)
    lags = int(4 * (len(values) / 100) ** 0.25)  # Schwert (1989)
    orders = np.zeros(values.shape[1], dtype=int)

    stationary, _ = _rejects(values, lags, trend=False)
    stationary[stationary] = _rejects(values[:, stationary], lags, trend=True)[0]
    values[:, ~stationary] = np.diff(values[:, ~stationary], axis=0, prepend=np.nan)
    orders[~stationary] = 1

    rejected, tested = _rejects(values[:, ~stationary], lags, trend=False)
    again = np.flatnonzero(~stationary)[tested & ~rejected]
    values[:, again] = np.diff(values[:, again], axis=0, prepend=np.nan)
    orders[again] = 2
    frame = pd.DataFrame(values, index=levels.index, columns=levels.columns)
    return frame, pd.Series(orders, index=levels.columns, name="differences")


def _rejects(values: Floats, lags: int, trend: bool) -> tuple[Mask, Mask]:
    """Which columns reject a unit root at 5%, and which are long enough to be tested."""
    from statsmodels.tsa.adfvalues import mackinnoncrit

    statistics, counts = adf_statistics(values, lags, trend)
    tested = np.array(counts) >= _MIN_OBSERVATIONS + lags
    critical = {n: mackinnoncrit(1, "ct" if trend else "c", max(n, 1))[1] for n in set(counts)}
    return tested & (statistics < [critical[n] for n in counts]), tested


def adf_statistics(values: Floats, lags: int, trend: bool) -> tuple[Floats, list[int]]:
    """By column, the t-ratio of g in dx_t = c + g x_t-1 + sum_j b_j dx_t-j + e_t, and its rows.

    `trend` adds a term in t. All columns are solved at once, since a panel is tested afresh at
    every origin. Rows with a gap are left out.
    """
    series = np.vstack([np.full((lags + 2, values.shape[1]), np.nan), values]).T
    changes = np.diff(series)
    end = changes.shape[1]
    lagged = [changes[:, lags - j : end - j] for j in range(1, lags + 1)]
    if trend:
        lagged.append(np.broadcast_to(np.arange(lags, end), (len(series), end - lags)))
    design = np.stack([*lagged, series[:, lags:end], changes[:, lags:]], axis=2)
    complete = ~np.isnan(design).any(axis=2, keepdims=True)
    counts = complete.sum(axis=1, keepdims=True)
    design = np.where(complete, design, 0)
    design -= complete * design.sum(axis=1, keepdims=True) / np.maximum(counts, 1)
    # The last two rows of R hold what the lags leave of x_t-1 and of dx_t.
    r = np.asarray(np.linalg.qr(design, mode="r"))
    freedom = np.maximum(counts.ravel() - design.shape[2], 0)
    with np.errstate(divide="ignore", invalid="ignore"):  # a series without noise gives NaN
        ratios = np.sign(r[:, -2, -2]) * r[:, -2, -1] * np.sqrt(freedom) / np.abs(r[:, -1, -1])
    return ratios, counts.ravel().tolist()
