"""An origin that also knows values which are only assumed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.study import Study
from factorcast.models.forecasters import InformationSet
from factorcast.tasks.know.origins import Origin
from factorcast.tasks.transform.information import information_sets


class Value(NamedTuple):
    """In the series' published units, for a period of its own frequency."""

    series: str
    period: pd.Period
    value: float


def holding(snapshot: Snapshot, values: Sequence[Value]) -> Snapshot:
    """The snapshot as it would be if `values` had been published, with what they define."""
    month = max([snapshot.month, *(each.period.asfreq("M", how="E") for each in values)])
    frames = {}
    for freq, frame in snapshot.panel.frames.items():
        last = (month + 1).asfreq(freq, how="S") - 1
        frames[freq] = frame.reindex(pd.period_range(frame.index[0], last)).copy()
    for series, period, value in values:
        frames[period.freqstr].loc[period, series] = value
    for name, entry in snapshot.entries.items():
        for period in {each.period for each in values if each.series in entry.definition}:
            frame = frames[period.freqstr]
            if name in frame.columns and pd.isna(frame.at[period, name]):
                parts = frame.loc[[period]].reindex(columns=list(entry.definition)).to_numpy()[0]
                frame.loc[period, name] = parts @ list(entry.definition.values())
    whole = {each.series for each in values}
    unfinished = {
        freq: frame.drop(columns=list(whole), errors="ignore")
        for freq, frame in snapshot.unfinished.frames.items()
    }
    return replace(snapshot, month=month, panel=Panel(frames), unfinished=Panel(unfinished))


def information_with(
    origin: Origin, info: InformationSet, values: Sequence[Value], study: Study
) -> InformationSet:
    """What `info`, the origin's information set, would be if `values` had been published."""
    set_aside = frozenset(origin.snapshot.entries.keys() - info.series.keys())
    knowing = replace(origin, snapshot=holding(origin.snapshot, values))
    return information_sets([knowing], study, lambda _: set_aside)[origin.day]
