"""From an information set to the arrays of a direct regression, across gaps and the ragged edge.

The target ends at its last published period, and each predictor at its own. A regression on
arrays so aligned has, in every past period, just the leads and delays that the forecast has.
"""

from dataclasses import dataclass
from math import isnan
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Request
from factorcast.models.forecasters.information import InformationSet, SeriesInfo
from factorcast.models.methods.direct.target import DirectTarget, ending_with
from factorcast.models.numerics.arrays import Floats, Ints, plain
from factorcast.models.numerics.kernel import brief_kernel
from factorcast.models.preparation.frames import ordinals

MONTHLY, QUARTERLY = "M", "Q-DEC"

# A series further behind the panel than this many periods has stopped. It stays where it is.
_LONGEST_DELAY = {MONTHLY: 3, QUARTERLY: 1}
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2}


@dataclass(frozen=True, eq=False)
class TargetSeries:
    """One target at an origin. `history` and `latest` are those of `DirectTarget`."""

    name: str
    freq: str
    first: int  # the ordinal of the first period
    history: Floats
    latest: Floats

    @classmethod
    def of(cls, info: InformationSet, name: str, screened: bool = True) -> Self:
        """With `screened`, outliers stay out of estimation and are clipped at the jump-off."""
        freq = _frequency(info, name)
        published = info.transformed[freq]
        latest = _column(published, name)
        history = _column(info.screened[freq], name) if screened else latest
        if np.isnan(history).all():
            raise ModelError(f"'{name}' has no values by {info.origin}. Start the study later.")
        series, gaps = info.series[name], np.isnan(latest)
        if gaps.any():
            bridged = _bridged(_column(info.levels[freq], name), series)
            latest = np.where(gaps, bridged[-len(latest) :], latest)
        # An I(2) target is measured from the last change, so a spike there must be undone in full.
        if screened and series.code not in (3, 6, 7):
            latest = latest.clip(np.fmin.reduce(history), np.fmax.reduce(history))
        return cls(name, freq, int(ordinals(published.index)[0]), history, latest)

    def target(self, request: Request) -> DirectTarget:
        """The request as seen from the last known period before it."""
        start = request.period.ordinal - len(request.weights) + 1 - self.first
        end = min(start, len(self.latest))
        while end > 0 and isnan(self.latest[end - 1]):
            end -= 1
        if end <= 0:
            raise ModelError(f"'{self.name}' has no values before {request.periods[0]}.")
        weights = np.array([0.0] * (start - end) + list(request.weights))
        return DirectTarget(self.history[:end], self.latest[:end], weights)


def predictors(info: InformationSet, freq: str) -> pd.DataFrame:
    """The screened panel for a target of frequency `freq`, each series ending on the last row.

    Rows are dated as most series are. A quarterly target also gets the monthly series, as means of
    three months that end with the latest. Gaps remain NaN.
    """
    panel = _realigned(info, freq)
    if freq == MONTHLY or MONTHLY not in info.screened:
        return panel
    monthly = _realigned(info, MONTHLY)
    n_quarters = -(-len(monthly) // 3)
    months = ending_with(monthly.to_numpy(), 3 * n_quarters).reshape(n_quarters, 3, -1)
    with np.errstate(invalid="ignore"):
        means = np.nansum(months, axis=1) / np.count_nonzero(~np.isnan(months), axis=1)
    n_rows = max(n_quarters, len(panel))
    return pd.DataFrame(
        np.hstack([ending_with(means, n_rows), ending_with(panel.to_numpy(), n_rows)]),
        index=pd.period_range(end=monthly.index[-1].asfreq(freq), periods=n_rows),
        columns=monthly.columns.append(panel.columns),
    )


def _frequency(info: InformationSet, target: str) -> str:
    for freq in (MONTHLY, QUARTERLY):
        if freq in info.screened and target in info.screened[freq]:
            return freq
    raise ModelError(
        f"A direct regression needs a monthly or quarterly target, and '{target}' is not among "
        "those. Aggregate it in the catalog, or choose another method."
    )


def _column(frame: pd.DataFrame, name: str) -> Floats:
    """Several times as fast as `frame[name]`, which builds a Series."""
    return np.array(frame.to_numpy()[:, frame.columns.get_loc(name)], dtype=float)


def _realigned(info: InformationSet, freq: str) -> pd.DataFrame:
    frame, published = info.screened[freq], info.transformed[freq]
    if frame.shape != published.shape:
        published = published[frame.columns]
    ends = _ends(plain(published.to_numpy().T))
    if not ends.any():
        return frame
    edge = np.sort(ends[ends > 0])[np.count_nonzero(ends) // 2]
    delays = np.where(edge - ends > _LONGEST_DELAY[freq], 0, edge - ends)
    values = _delayed(plain(frame.to_numpy().T), delays, edge)
    return pd.DataFrame(values.T, frame.index[:edge], frame.columns, copy=False)


@brief_kernel
def _ends(series: Floats) -> Ints:
    """How many periods each row has up to its last value."""
    ends = np.empty(len(series), np.int64)
    for i in range(len(series)):
        ends[i] = series.shape[1]
        while ends[i] and np.isnan(series[i, ends[i] - 1]):
            ends[i] -= 1
    return ends


@brief_kernel
def _delayed(series: Floats, delays: Ints, n_periods: int) -> Floats:
    """The first `n_periods` of each row, once it is moved by its delay."""
    moved = np.empty((len(series), n_periods))
    for i in range(len(series)):
        for t in range(n_periods):
            moved[i, t] = series[i, t - delays[i]] if t >= delays[i] else np.nan
    return moved


def _bridged(levels: Floats, series: SeriesInfo) -> Floats:
    """The transformed series, had its level moved evenly across each interior gap.

    One missing level hides two or three transformed values, though their sum is known.
    """
    path = np.log(np.where(levels > 0, levels, np.nan)) if series.logged else levels
    known = np.flatnonzero(~np.isnan(path))
    if not len(known):
        return path
    path = np.interp(np.arange(len(path)), known, path[known], left=np.nan, right=np.nan)
    if series.code == 7:
        changes = np.diff(path[1:] / np.where(path[:-1] == 0, np.nan, path[:-1]))
    else:
        changes = np.diff(path, _DIFFERENCES[series.code])
    return ending_with(changes, len(path))
