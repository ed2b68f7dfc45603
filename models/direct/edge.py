"""From an information set to the arrays of a direct regression, across gaps and the ragged edge.

The target ends at its last published period, and each predictor at its own. A regression on
arrays so aligned has, in every past period, just the leads and delays that the forecast has.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.arrays import Floats, Ints
from factorcast.models.direct.target import DirectTarget, ending_with, shifted
from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Request
from factorcast.models.forecasters.information import InformationSet, SeriesInfo

MONTHLY, QUARTERLY = "M", "Q-DEC"

# A series further behind the panel than this many periods has stopped. It stays where it is.
_LONGEST_DELAY = {MONTHLY: 3, QUARTERLY: 1}
_DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2}


def frequency_of(info: InformationSet, target: str) -> str:
    for freq in (MONTHLY, QUARTERLY):
        if freq in info.screened and target in info.screened[freq]:
            return freq
    raise ModelError(
        f"A direct regression needs a monthly or quarterly target, and '{target}' is not among "
        "those. Aggregate it in the catalog, or choose another method."
    )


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
        freq = frequency_of(info, name)
        published = info.transformed[freq][name]
        history = (info.screened[freq][name] if screened else published).to_numpy(dtype=float)
        if np.isnan(history).all():
            raise ModelError(f"'{name}' has no values by {info.origin}. Start the study later.")
        latest = published.to_numpy(dtype=float)
        levels = info.levels[freq][name].to_numpy(dtype=float)
        series = info.series[name]
        latest = np.where(np.isnan(latest), _bridged(levels, series)[-len(latest) :], latest)
        # An I(2) target is measured from the last change, so a spike there must be undone in full.
        if screened and series.code not in (3, 6, 7):
            latest = np.clip(latest, np.nanmin(history), np.nanmax(history))
        return cls(name, freq, published.index[0].ordinal, history, latest)

    def target(self, request: Request) -> DirectTarget:
        """The request as seen from the last known period before it."""
        start = request.period.ordinal - len(request.weights) + 1 - self.first
        known = np.flatnonzero(~np.isnan(self.latest[: max(start, 0)]))
        if not len(known):
            raise ModelError(f"'{self.name}' has no values before {request.periods[0]}.")
        end = known[-1] + 1
        weights = np.concatenate([np.zeros(start - end), request.weights])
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


def _realigned(info: InformationSet, freq: str) -> pd.DataFrame:
    frame, published = info.screened[freq], info.transformed[freq]
    if frame.shape != published.shape:
        published = published[frame.columns]
    ends = _ends(published.to_numpy())
    if not ends.any():
        return frame
    edge = int(np.quantile(ends[ends > 0], 0.5, method="higher"))
    delays = np.where(edge - ends > _LONGEST_DELAY[freq], 0, edge - ends)
    values = frame.to_numpy(dtype=float, copy=True)
    for delay in np.unique(delays[delays != 0]):
        values[:, delays == delay] = shifted(values[:, delays == delay], delay)
    return pd.DataFrame(values[:edge], index=frame.index[:edge], columns=frame.columns)


def _ends(values: Floats) -> Ints:
    """How many rows each column has up to its last value."""
    observed = ~np.isnan(values)
    return np.where(observed.any(axis=0), len(values) - np.argmax(observed[::-1], axis=0), 0)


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
