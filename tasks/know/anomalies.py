"""Values that are wildly out of line while the rest of the panel is calm, as typing errors are.

A value is judged by its change from the one before, in logs where its code takes them. The size
of a change is its distance from the series' median change, in interquartile ranges.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.transforms import LOGGED
from factorcast.models.forecasters.information import only
from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.models.numerics.columns import column_quantiles

_FEWEST_CHANGES = 12
_LARGE = 5
# A change is wild beyond a size and a multiple of the largest before it.
_WILD_SIZE, _WILD_RECORD = 20, 5
# A lower bar holds where moving the decimal point makes the change an ordinary one.
_SHIFTED_RECORD, _SHIFTED_SIZE, _ORDINARY = 2, 30, 3
# A crisis: this share of the other series make a large change within three months of the value.
_CRISIS_SHARE, _CRISIS_MONTHS = 0.1, 3
_BEYOND_ANY_CRISIS = 100
_UNPUBLISHED_SIZE = 10


@dataclass(frozen=True)
class Anomaly:
    """`before` is the value before it, and `shifted` says that it is off by a power of ten."""

    series: str
    period: pd.Period
    value: float
    before: float
    size: float
    shifted: bool

    @property
    def label(self) -> str:
        return f"{self.series}:{str(self.period).rpartition('/')[2]}"


@dataclass(frozen=True)
class _Changes:
    """The changes of one frame's series, by period and series."""

    frame: pd.DataFrame
    before: Floats
    size: Floats
    shifted: Mask
    wild: Mask

    def anomalies(self) -> Iterator[Anomaly]:
        for at in zip(*np.nonzero(self.wild), strict=True):
            figures = map(float, (self.frame.to_numpy()[at], self.before[at], self.size[at]))
            value, before, size = figures
            series, period = self.frame.columns[at[1]], self.frame.index[at[0]]
            yield Anomaly(series, period, value, before, size, bool(self.shifted[at]))


def anomalies(
    snapshot: Snapshot, accepted: Collection[str], among: Collection[str] | None = None
) -> list[Anomaly]:
    """Those of all series or of the ones `among`, but for values that are `accepted`."""
    frames = snapshot.panel.frames
    chosen = frames if among is None else only(frames, among)
    changes = [_changes(frame, snapshot) for frame in chosen.values()]
    found = [
        each for part in changes for each in part.anomalies() if not is_accepted(each, accepted)
    ]
    if found and among is not None:
        changes = [_changes(frame, snapshot) for frame in frames.values()]
    return [each for each in found if not _excused(each, changes)]


def out_of_line(snapshot: Snapshot, series: str, since: pd.Period) -> list[Anomaly]:
    """A stricter test, for values that nobody has published: those of a series `since` a period.

    No crisis excuses one, and a large change must not also leave the range of the earlier values.
    """
    levels = snapshot.panel[series]
    changes, new = _changes(levels.to_frame(), snapshot), levels.index >= since
    outside = ~levels.between(levels[~new].min(), levels[~new].max()).to_numpy()[:, None]
    wrong = changes.wild | (changes.size > _UNPUBLISHED_SIZE) & (changes.shifted | outside)
    return list(replace(changes, wild=wrong & new[:, None]).anomalies())


def is_accepted(anomaly: Anomaly, accepted: Collection[str]) -> bool:
    return not {"*", f"{anomaly.series}:*", anomaly.label}.isdisjoint(accepted)


def _changes(frame: pd.DataFrame, snapshot: Snapshot) -> _Changes:
    values, before = frame.to_numpy(), frame.ffill().shift().to_numpy()
    logged = np.array([snapshot.entries[name].code in LOGGED for name in frame.columns])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = values / before
        growth = np.log(np.where((ratio > 0) & (ratio < np.inf), ratio, np.nan))
        change = np.where(logged, growth, values - before)
        lower, median, upper = column_quantiles(change, 0.25, 0.5, 0.75)
        distance = np.abs(change - median)
        size = distance / np.where(upper > lower, upper - lower, np.nan)

        record = np.full(size.shape, np.nan)
        record[1:] = distance[1:] / np.fmax.accumulate(distance)[:-1]
        settled = np.cumsum(~np.isnan(change), axis=0) > _FEWEST_CHANGES
        large = settled & (size > _LARGE)

        rows, columns = np.nonzero(large)
        power = np.round(growth[large] / np.log(10))
        mended = np.where(
            logged[columns],
            growth[large] - power * np.log(10),
            values[large] / 10**power - before[large],
        )
        ordinary = np.abs(mended - median[columns]) <= _ORDINARY * (upper - lower)[columns]
    shifted = np.zeros(size.shape, dtype=bool)
    shifted[rows, columns] = ordinary & (power != 0)
    wild = (size > _WILD_SIZE) & (record > _WILD_RECORD)
    wild |= shifted & ((record > _SHIFTED_RECORD) | (size > _SHIFTED_SIZE))
    wild &= large
    # The way back from a wrong value is no second error.
    for row, column in np.argwhere(wild):
        following = row + 1 + np.flatnonzero(~np.isnan(change[row + 1 :, column]))[:1]
        if wild[row, column]:
            wild[following, column] &= change[following, column] * change[row, column] > 0
    return _Changes(frame, before, size, shifted, wild)


def _excused(anomaly: Anomaly, changes: list[_Changes]) -> bool:
    """Whether a crisis explains it. Where no other series can tell, only a power of ten counts."""
    first = anomaly.period.asfreq("M", how="S") - _CRISIS_MONTHS
    last = anomaly.period.asfreq("M", how="E") + _CRISIS_MONTHS
    others = shaken = 0
    for part in changes:
        index = pd.PeriodIndex(part.frame.index)
        rows = index.slice_indexer(first.asfreq(index.freqstr, "S"), last.asfreq(index.freqstr))
        witness = (part.frame.columns != anomaly.series) & ~part.shifted[rows].any(axis=0)
        others += (witness & ~np.isnan(part.size[rows]).all(axis=0)).sum()
        shaken += (witness & (part.size[rows] > _LARGE).any(axis=0)).sum()
    if not others:
        return not anomaly.shifted
    beyond = anomaly.shifted and anomaly.size > _BEYOND_ANY_CRISIS
    return shaken >= _CRISIS_SHARE * others and not beyond
