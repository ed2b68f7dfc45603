"""From a dataset to the information set of an origin: cut, adjust, transform."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import sha256

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.realtime.dataset import Dataset, Snapshot
from factorcast.data_catalog.study import Study
from factorcast.data_catalog.transforms import LOGGED, transform
from factorcast.models.forecasters import InformationSet, Request, SeriesInfo
from factorcast.models.forecasters.information import only
from factorcast.models.preparation.seasonal import seasonally_adjust
from factorcast.tasks.targets import Outcomes, requests

_LEAD_IN = 2  # levels before the window, so that its first period has a second difference


@dataclass(frozen=True)
class Occasion:
    """An origin's information set, before any model's screening, and what is asked of it."""

    info: InformationSet
    requests: tuple[Request, ...]
    basis: str


@dataclass(frozen=True)
class Year:
    """The origins of a calendar year, with a hash of all that they hold.

    `outcomes` is for the scores. It is read here, while each origin's vintages are at hand.
    """

    number: int
    occasions: tuple[Occasion, ...]
    digest: str
    outcomes: Mapping[pd.Period, Mapping[str, Outcomes]]


def observe(
    dataset: Dataset, study: Study, origin: pd.Period, window_of: pd.Period | None = None
) -> Snapshot:
    """The levels known at `origin` within the study's window, under the study's codes."""
    snapshot = _under_codes(dataset.known_at(origin), study)
    frames = _from(snapshot.panel.frames, _window_start(study, window_of or origin), _LEAD_IN)
    return replace(snapshot, panel=Panel(frames))


def known_outcomes(dataset: Dataset, study: Study, origin: pd.Period) -> dict[str, Outcomes]:
    """The targets as `origin` knew them, over their whole history."""
    snapshot = _under_codes(dataset.known_at(origin), study)
    known = {}
    for frame in only(snapshot.panel.frames, study.targets).values():
        for name, levels in _adjusted(frame, snapshot).items():
            known[str(name)] = Outcomes(levels, snapshot.entries[str(name)].code)
    return known


def transformed(
    frames: Mapping[str, pd.DataFrame], snapshot: Snapshot, study: Study
) -> dict[str, pd.DataFrame]:
    codes = {name: entry.code for name, entry in snapshot.entries.items()}
    stationary = {freq: transform(frame, codes) for freq, frame in frames.items()}
    return _from(stationary, _window_start(study, snapshot.origin))


def occasion(
    dataset: Dataset, study: Study, origin: pd.Period, set_aside: Collection[str] = ()
) -> Occasion:
    """The one way in which data reaches a model."""
    snapshot = observe(dataset, study, origin)
    kept = only(snapshot.panel.frames, snapshot.entries.keys() - set(set_aside))
    levels = {freq: _adjusted(frame, snapshot) for freq, frame in kept.items()}
    series = {
        name: SeriesInfo(entry.code, entry.group, entry.aggregation)
        for name in Panel(levels).names
        if (entry := snapshot.entries[name])
    }
    stationary = transformed(levels, snapshot, study)
    windowed = _from(levels, _window_start(study, origin))
    asked = [
        request
        for target in study.targets
        if target in series and (last := snapshot.panel.last_period(target))
        for request in requests(study, target, last, origin)
    ]
    info = InformationSet(origin, series, windowed, stationary, stationary)
    return Occasion(info, tuple(asked), snapshot.basis)


@task(name="prepare", task_run_name="prepare {origins[0].year}", cache_policy=NO_CACHE)
def prepare(
    dataset: Dataset,
    study: Study,
    origins: Sequence[pd.Period],
    set_aside: Mapping[pd.Period, Collection[str]],
) -> Year:
    occasions, outcomes = [], {}
    for origin in origins:
        occasions.append(occasion(dataset, study, origin, set_aside[origin]))
        outcomes[origin] = known_outcomes(dataset, study, origin)
    digest = sha256()
    for each in occasions:
        series = [(name, *vars(info).values()) for name, info in each.info.series.items()]
        digest.update(repr((each.info.origin, series, each.requests, each.basis)).encode())
        for frame in (*each.info.levels.values(), *each.info.transformed.values()):
            digest.update(repr((frame.index[0], frame.shape)).encode())
            digest.update(frame.to_numpy().tobytes())
    return Year(origins[0].year, tuple(occasions), digest.hexdigest(), outcomes)


def _under_codes(snapshot: Snapshot, study: Study) -> Snapshot:
    """The snapshot with the codes that the plan fixed for the targets."""
    entries = dict(snapshot.entries)
    for name, target in study.targets.items():
        if name in entries and entries[name].code != target.code:
            entries[name] = entries[name].model_copy(update={"code": target.code})
    return replace(snapshot, entries=entries)


def _adjusted(levels: pd.DataFrame, snapshot: Snapshot) -> pd.DataFrame:
    """`levels` with the series that the catalog marks seasonally adjusted."""
    names = [name for name in levels.columns if snapshot.entries[name].seasonally_adjust]
    if not names:
        return levels
    logged = [name for name in names if snapshot.entries[name].code in LOGGED]
    result = levels.copy()
    result[names] = seasonally_adjust(levels[names], logged)
    return result


def _window_start(study: Study, origin: pd.Period) -> pd.Period | None:
    starts = [pd.Period(study.window.start, "M")] if study.window.start else []
    if study.window.months:
        starts.append(origin - study.window.months + 1)
    return max(starts, default=None)


def _from(
    frames: Mapping[str, pd.DataFrame], start: pd.Period | None, lead_in: int = 0
) -> dict[str, pd.DataFrame]:
    if start is None:
        return dict(frames)
    cut = {
        freq: frame.iloc[
            max(start.asfreq(freq, "S").ordinal - lead_in - frame.index[0].ordinal, 0) :
        ]
        for freq, frame in frames.items()
    }
    return {freq: frame for freq, frame in cut.items() if len(frame)}
