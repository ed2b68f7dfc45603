"""The gate after fetching: each series' levels, as each origin knew them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.frequency import PERIODS_PER_YEAR, frequency_of
from factorcast.data_catalog.periods.releases import last_published, month_end
from factorcast.data_catalog.realtime.dataset import Dataset, Snapshot
from factorcast.data_catalog.study import Gates, Study
from factorcast.data_catalog.transforms import LOGGED
from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.models.numerics.columns import column_quantiles
from factorcast.tasks.gates.suite import Check, Figures, Finding, GateResult, examine, stacked
from factorcast.tasks.transform.information import observe

GATE = "fetched"
_RECENT_YEARS = 2
_NOTABLE_REBASING = 1.03


def checks(gates: Gates) -> list[Check]:
    return [
        Check("observations", "it is empty", "Check its source.", least=1),
        Check(
            "calendar",
            "its calendar is irregular: only {value:.0%} of its values follow on from another",
            "Check its `frequency` in the catalog.",
            least=0.5,
        ),
        Check(
            "history",
            "it has only {value:.1f} years of history",
            "Start at a later origin, add history, or lower gates.min_years.",
            least=gates.min_years,
        ),
        Check(
            "stale",
            "it is stale or discontinued: its next value is {value:.0f} months overdue",
            "Update the data, end at an earlier origin, or raise gates.max_months_overdue.",
            most=gates.max_months_overdue,
        ),
        Check(
            "positive",
            "its code takes a log, and {value:.0f} of its levels are not positive",
            "Mend the values, or give it a code without a log.",
            most=0,
        ),
        Check(
            "jump",
            "its level jumps {value:,.0f}-fold in one period, as if its unit changed",
            "Put all its values in one unit, or raise gates.max_jump.",
            most=gates.max_jump,
        ),
        Check(
            "rescaled",
            "its values differ {value:,.0f}-fold from the previous vintage's",
            "Check its unit, or raise gates.max_rescale.",
            most=gates.max_rescale,
        ),
        Check(
            "shrunk",
            "it has lost {value:.0%} of the previous vintage's history",
            "Check its source, or raise gates.max_history_lost.",
            most=gates.max_history_lost,
        ),
    ]


@task(name="gate", task_run_name="gate: fetched data", cache_policy=NO_CACHE)
def gate_fetched(
    summary: pd.DataFrame, dataset: Dataset, study: Study, last: pd.Period
) -> GateResult:
    """Check the `figures` of all origins. The notes are about the `last`."""
    snapshot = observe(dataset, study, last)
    notes = (*_notes(snapshot, figures(dataset, study, snapshot)), *_unused(dataset, snapshot))
    return replace(examine(GATE, summary, checks(study.gates)), notes=notes)


def figures(dataset: Dataset, study: Study, snapshot: Snapshot) -> Iterator[Figures]:
    """Of each frame of levels, also against the month before. Then of any absent targets."""
    origin = snapshot.origin
    previous: Mapping[str, pd.DataFrame] = {}
    if snapshot.basis != "lags":
        # In the same window: periods that have rolled out of it are not lost history.
        previous = observe(dataset, study, origin - 1, window_of=origin).panel.frames
    for freq, frame in snapshot.panel.frames.items():
        yield _figures(frame, freq, snapshot, previous.get(freq))
    if absent := study.targets.keys() - set(snapshot.panel.names):
        yield Figures(origin, sorted(absent), {"observations": 0})


def _figures(
    frame: pd.DataFrame, freq: str, snapshot: Snapshot, before: pd.DataFrame | None
) -> Figures:
    values, names = frame.to_numpy(), frame.columns.tolist()
    entries = [snapshot.entries[name] for name in names]
    per_year = PERIODS_PER_YEAR[frequency_of(frame.index)]
    seen = ~np.isnan(values)
    count = seen.sum(axis=0)
    last = frame.index[-1].ordinal - seen[::-1].argmax(axis=0)
    day = month_end(snapshot.origin)
    due = np.array([last_published(day, freq, e.lag, e.lag_days).ordinal for e in entries])
    logged = np.array([entry.code in LOGGED for entry in entries])
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {
            "observations": count,
            "calendar": np.where(
                count > 2, (seen[1:] & seen[:-1]).sum(axis=0) / (count - 1), np.nan
            ),
            "history": count / per_year,
            "stale": (due - last) * 12 / per_year,
            "positive": np.where(logged, (values <= 0).sum(axis=0), np.nan),
            "jump": _largest_jump(values, logged, per_year),
        }
        if before is not None:
            calendar = pd.period_range(before.index[0], frame.index[-1])
            old, new = (
                each.reindex(calendar, columns=frame.columns).to_numpy() for each in (before, frame)
            )
            columns |= _revisions(old, new, logged)
    return Figures(snapshot.origin, names, columns)


def _largest_jump(values: Floats, logged: Mask, per_year: int) -> Floats:
    """Under a log, the largest ratio of neighbours. Otherwise a series may pass through zero,
    so a value is compared with the largest before it, once there is a year of those."""
    size = np.abs(values)
    size[size == 0] = np.nan
    ratio = size[1:] / size[:-1]
    jumps: Floats = np.fmax(np.fmax.reduce(ratio, initial=1), 1 / np.fmin.reduce(ratio, initial=1))
    plain = size[:, ~logged]
    settled = np.cumsum(~np.isnan(plain), axis=0)[:-1] >= per_year
    beyond = plain[1:] / np.fmax.accumulate(plain, axis=0)[:-1]
    jumps[~logged] = np.fmax.reduce(beyond, where=settled, initial=1)
    return jumps


def _revisions(old: Floats, new: Floats, logged: Mask) -> dict[str, Floats]:
    """A rebasing moves the median ratio. Under a log, a single rescaled value counts too."""
    ratio = np.where((old == 0) | (new == 0), np.nan, np.abs(new / old))
    least, median, most = column_quantiles(ratio, 0, 0.5, 1)
    rebased = np.fmax(median, 1 / median)
    had = ~np.isnan(old)
    return {
        "rebased": rebased,
        "rescaled": np.where(logged, np.fmax(most, 1 / least), rebased),
        "shrunk": (had & np.isnan(new)).sum(axis=0) / had.sum(axis=0),
    }


def _notes(snapshot: Snapshot, parts: Iterable[Figures]) -> Iterator[Finding]:
    """Real events, which pass."""
    for frame, part in zip(snapshot.panel.frames.values(), parts, strict=False):
        summary = stacked([part], ("observations", "stale", "rebased"))
        recent = frame.tail(_RECENT_YEARS * PERIODS_PER_YEAR[frequency_of(frame.index)])
        gaps = recent.isna() & recent.ffill().notna() & recent.bfill().notna()
        if frequency_of(frame.index) != "daily":
            for period, row in gaps[gaps.any(axis=1)].iterrows():
                yield _note(snapshot, "gap", row.index[row], f"{period} is missing, and is bridged")
        late = summary["subject"][(summary["stale"] > 0) & (summary["observations"] > 0)]
        if len(late):
            yield _note(snapshot, "ragged edge", late, "published later than the catalog's lag")
        if (rebased := summary["rebased"] > _NOTABLE_REBASING).any():
            yield _note(
                snapshot, "rebased", summary["subject"][rebased], "rebased since last month"
            )


def _unused(dataset: Dataset, snapshot: Snapshot) -> Iterator[Finding]:
    unused = dataset.unused_at(snapshot.origin)
    for reason in dict.fromkeys(unused.values()):
        names = [name for name in unused if unused[name] == reason]
        yield _note(snapshot, "unused", names, f"in the data, and not used: {reason}")
    if absent := [name for name in dataset.catalog.series if name not in snapshot.entries]:
        yield _note(snapshot, "absent", absent, "in the catalog, and not in the data")


def _note(snapshot: Snapshot, check: str, names: Iterable[str], message: str) -> Finding:
    origin = str(snapshot.origin)
    return Finding(GATE, check, ", ".join(names), "noted", message, origin, origin)
