"""How often the check for typing errors fires on published data, and how many slips it catches.

    python -m benchmarks.false_alarms DATA_FOLDER

Every vintage is held against the one before it. A file with one vintage is cut back to each of
its last 300 months in turn, as a backfill would. Series that a built-in catalog does not describe
get logs if they are positive.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from factorcast.data_catalog.catalog import Series
from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.readers import read_vintages
from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.study import Gates
from factorcast.tasks.gates.implausible import implausible
from factorcast.tasks.know.anomalies import anomalies

SOURCES = {
    "FRED-MD vintages": ["fred_md/vintages_2015-01_2026-01.tar.xz"],
    "Weekly US vintages": ["us_weekly/vintages.tar.xz"],
    "New York Fed vintages": ["nyfed/vintages.tar.xz"],
    "Real GDP vintages": ["benchmarks/ROUTPUTQvQd.xlsx"],
    "Payroll vintages": ["fred_downloads/alfredgraph.csv"],
    "FRED-MD of 1999": ["fred_md/1999-08.csv"],
    "FRED-MD of 2026": ["fred_md/2026-02-MD.csv"],
    "FRED-QD": ["fred_qd/2026-02-QD.csv"],
    "Claims, payrolls and GDP": [
        f"fred_downloads/{name}.csv" for name in ("ICSA", "PAYEMS", "GDPC1")
    ],
    "Finland": ["finland/monthly.csv", "finland/quarterly.csv"],
    "Canada": ["canada/can_md.csv.xz"],
    "Hawaii": ["hawaii/monthly.csv", "hawaii/quarterly.csv"],
}
_MONTHS, _FEWEST = 300, 36


def snapshots(paths: list[Path]) -> Iterator[Snapshot]:
    publications = [each.panels for path in paths for each in read_vintages(path)]
    if len(publications[0]) > 1:
        yield from map(_snapshot, publications[0].values())
        return
    panels = [next(iter(each.values())) for each in publications]
    frames = {freq: frame for panel in panels for freq, frame in panel.frames.items()}
    whole = _snapshot(Panel(frames, panels[0].codes))
    step = 1 if "M" in frames else 3
    for month in pd.period_range(end=whole.month, periods=_MONTHS)[::-step][::-1]:
        cut = {
            freq: frame[frame.index.end_time <= month.end_time] for freq, frame in frames.items()
        }
        if max(map(len, cut.values())) < _FEWEST:
            continue
        yield replace(
            whole, month=month, panel=Panel({f: one for f, one in cut.items() if len(one)})
        )


def _snapshot(panel: Panel) -> Snapshot:
    entries = {
        name: Series(code=panel.codes.get(name) or (5 if low > 0 else 2))
        for frame in panel.frames.values()
        for name, low in frame.min().items()
    }
    month = max(frame.index[-1].asfreq("M") for frame in panel.frames.values())
    return Snapshot(month, panel, entries, "vintage")


def caught(snapshot: Snapshot, rng: np.random.Generator) -> tuple[bool, bool]:
    """Whether a random series takes logs, and whether a slip in its newest value is found."""
    name = rng.choice([name for name in snapshot.panel.names if snapshot.panel[name].count() > 24])
    frames = {freq: frame.copy() for freq, frame in snapshot.panel.frames.items()}
    last = snapshot.panel.last_period(name)
    frames[last.freqstr].loc[last, name] *= rng.choice([10, 0.1])
    found = anomalies(replace(snapshot, panel=Panel(frames)), (), among=[name])
    return snapshot.entries[name].code in (4, 5, 6), any(each.period == last for each in found)


def main(data: Path) -> None:
    rng, slips = np.random.default_rng(0), []
    for source, names in SOURCES.items():
        alarms, earlier, checks, count = Counter(), [], 0, 0
        for snapshot in snapshots([data / name for name in names]):
            found = implausible(snapshot, Gates(), earlier)
            alarms.update(words["label"] for words in found.values())
            earlier, checks, count = [snapshot.panel], checks + len(snapshot.entries), count + 1
            if len(snapshot.entries) > 1 and count % 3 == 0:
                slips.append(caught(snapshot, rng))
        print(f"{source}: {count} vintages, {checks:,} checks, {alarms.total()} alarms")
        print(f"    {len(alarms)} values: {dict(alarms)}", flush=True)
    found = pd.DataFrame(slips, columns=["logged", "caught"]).groupby("logged")["caught"]
    print(found.agg(["size", "mean"]))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
