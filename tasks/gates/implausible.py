"""The check for a typing error: an anomaly that is a recent value, or came with a revision."""

import json
from collections.abc import Sequence

import pandas as pd

from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.study import Gates
from factorcast.data_catalog.transforms import LOGGED
from factorcast.tasks.gates.suite import Check
from factorcast.tasks.know.anomalies import Anomaly, anomalies
from factorcast.tasks.targets import horizon_of

IMPLAUSIBLE = Check(
    "implausible",
    "its value for {period} is {now} after {before}, which is {why}",
    "Mend it, or if it is right, add accept = [{label}] under [gates] in the study.",
    most=0,
)
_RECENT_MONTHS = 6


def implausible(
    snapshot: Snapshot, gates: Gates, earlier: Sequence[Panel]
) -> dict[str, dict[str, str]]:
    """The series that fail, with the words for the check's message."""
    return {
        each.series: {
            "period": each.label.rpartition(":")[2],
            "now": f"{each.value:,.6g}",
            "before": f"{each.before:,.6g}",
            "why": "off by about a power of ten"
            if each.shifted
            else "far beyond any earlier change, while other series are calm",
            "label": json.dumps(each.label, ensure_ascii=False),
        }
        for each in reversed(anomalies(snapshot, gates.accept))
        if _recent(each, snapshot) or any(_revised(each, snapshot, old) for old in earlier)
    }


def _recent(anomaly: Anomaly, snapshot: Snapshot) -> bool:
    last = snapshot.panel.last_period(anomaly.series) or anomaly.period
    return horizon_of(last, anomaly.period.asfreq("M", how="E")) < _RECENT_MONTHS


def _revised(anomaly: Anomaly, snapshot: Snapshot, earlier: Panel) -> bool:
    """Whether most of its change was absent from an earlier vintage that had the period."""
    frame = earlier.frames.get(anomaly.period.freqstr, pd.DataFrame())
    if anomaly.series not in frame.columns:
        return False
    old = frame[anomaly.series].loc[: anomaly.period].dropna()
    if len(old) < 2 or old.index[-1] != anomaly.period:
        return False
    before, value = map(float, old.iloc[-2:])
    if snapshot.entries[anomaly.series].code in LOGGED and before:
        before, value = anomaly.before, value * anomaly.before / before  # a rebasing is no change
    return abs(value - before) < abs(anomaly.value - anomaly.before) / 2
