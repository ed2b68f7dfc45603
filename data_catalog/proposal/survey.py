"""What the user's files hold: usable series, their frequencies and their ragged edge."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd

from factorcast.data_catalog.catalog import Catalog, Series
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import Frequency, frequency_of
from factorcast.data_catalog.panel import UNDATED, Vintages
from factorcast.data_catalog.periods.releases import month_of
from factorcast.data_catalog.proposal.diagnostics import restates
from factorcast.data_catalog.readers import ReadOptions, read_path
from factorcast.data_catalog.readers.frames import read_frame
from factorcast.data_catalog.readers.options import DETECT, DataFile
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.schema import choices

# Of a series that comes at several frequencies, the first of these is used.
_PREFERRED: tuple[Frequency, ...] = ("monthly", "weekly", "daily", "quarterly", "annual")
_FEWEST_VALUES = {"monthly": 24, "quarterly": 16}
# An edge further back than this is an old file or a discontinued series, not a publication lag.
_LONGEST_LAG = {"monthly": 4, "quarterly": 5}
USUAL_LAG = 2


@dataclass(frozen=True)
class Found:
    """A series as a file has it."""

    name: str
    frequency: Frequency
    vintage: date
    code: int | None
    title: str
    unit: str


@dataclass(frozen=True)
class Candidate:
    """A series for the catalog. `levels` are monthly or quarterly, from first value to last."""

    found: Found
    levels: pd.Series
    # Months from the end of its last period to the survey's `origin`.
    behind: int

    @cached_property
    def frequency(self) -> Frequency:
        return frequency_of(self.levels.index)

    @property
    def months(self) -> int:
        return 3 if self.frequency == "quarterly" else 1

    @cached_property
    def first_month(self) -> pd.Period:
        return pd.PeriodIndex(self.levels.index)[0].asfreq("M", how="S")

    @property
    def ends_early(self) -> bool:
        return self.behind > _LONGEST_LAG[self.frequency]

    @property
    def lag(self) -> int:
        """The edge fixes a monthly lag. Of the three that fit a quarter's, the nearest to usual."""
        if self.ends_early:
            return USUAL_LAG
        return min(max(USUAL_LAG, self.behind - self.months + 1), self.behind)


@dataclass(frozen=True)
class Survey:
    """`origin` is the first month at whose end all of the data can have been out."""

    files: tuple[DataFile, ...]
    targets: tuple[Candidate, ...]
    predictors: tuple[Candidate, ...]
    origin: pd.Period
    notes: tuple[str, ...]


def survey(
    paths: Sequence[Path], frames: Mapping[str, bytes], targets: Sequence[str], options: ReadOptions
) -> Survey:
    """`frames` has pandas frames as they are saved, by name."""
    files, publications, units, notes = _read(paths, options)
    for name, saved in frames.items():
        vintages, reading = read_frame(saved, name)
        publications += vintages
        notes += [f"{name}: {note}" for note in reading.notes]
    found = _list_series(publications, units)
    if not targets:
        raise InputError("Name the series to forecast as the target.")
    wanted = {one.name: one for one in (_named(target, found) for target in targets)}
    levels, early = _levels(list(found.values()), publications)
    faults = {one.name: _fault(one, levels.get(one.name)) for one in found.values()}
    for name, target in wanted.items():
        _check_target(target, levels.get(name), faults[name])
    usable = [one for one in found.values() if not faults[one.name]]
    ends = {one.name: levels[one.name].index[-1].asfreq("M", how="E") for one in usable}
    today = month_of(date.today())
    faults |= {name: "it reaches into the future" for name in early if name not in wanted}
    usable = [one for one in usable if not faults[one.name]]
    origin = max(
        min(ends[one.name] + 1, today)
        if one.vintage == UNDATED
        else min(max(ends[one.name], month_of(one.vintage)), today)
        for one in usable
    )
    candidates = {
        one.name: Candidate(one, levels[one.name], (origin - ends[one.name]).n) for one in usable
    }
    chosen = tuple(map(candidates.pop, wanted))
    for name, one in candidates.items():
        if any(_repeats(one, target) for target in chosen):
            faults[name] = "it repeats the target or its growth, and comes out no sooner"
    notes += [f"{name} is left out: {fault}." for name, fault in faults.items() if fault]
    predictors = tuple(one for name, one in candidates.items() if not faults[name])
    return Survey(tuple(files), chosen, predictors, origin, tuple(notes))


def _named(target: str, found: Mapping[str, Found]) -> Found:
    if wanted := found.get(" ".join(target.split()).casefold()):
        return wanted
    names = [one.name for one in found.values()]
    raise InputError(f"The data holds no series '{target}'. {choices(target, names)}")


def _repeats(one: Candidate, target: Candidate) -> bool:
    """Workbooks often have growth rates beside a level. A factor would be spent on such a pair."""
    return (
        one.frequency == target.frequency
        and one.behind >= target.behind
        and restates(one.levels, target.levels, 12 // target.months)
    )


def _read(
    paths: Sequence[Path], options: ReadOptions
) -> tuple[list[DataFile], list[Vintages], dict[str, str], list[str]]:
    """The options are for all files, except those that can be read only without them."""
    files, notes, refusals = [], [], []
    publications: list[Vintages] = []
    units: dict[str, str] = {}
    for path in dict.fromkeys(path.expanduser().resolve() for path in paths):
        used = options
        try:
            vintages, reading = read_path(path, used)
        except InputError as error:
            refusals.append(error)
            if options == DETECT or len(refusals) == len(paths):
                raise refusals[0] from None
            used = DETECT
            vintages, reading = read_path(path, used)
            notes.append(f"{path.name} is read without the reading options, which do not fit it.")
        files.append(DataFile(path=path, **used.model_dump(exclude_defaults=True)))
        publications += vintages
        units |= reading.units
        notes += [f"{path.name}: {note}" for note in reading.notes]
    return files, publications, units, notes


def _list_series(publications: Sequence[Vintages], units: Mapping[str, str]) -> dict[str, Found]:
    """By folded name, since a catalog does not tell case apart."""
    found: dict[str, Found] = {}
    for publication in publications:
        vintage = max(publication.panels)
        panel = publication.panels[vintage]
        for frame in panel.frames.values():
            for name in frame.columns:
                code, title = panel.codes.get(name), panel.titles.get(name, "")
                one = Found(
                    name, frequency_of(frame.index), vintage, code, title, units.get(name, "")
                )
                rivals = found.get(name.casefold(), one), one
                found[name.casefold()] = min(rivals, key=lambda f: _PREFERRED.index(f.frequency))
    return found


def _levels(
    found: Sequence[Found], publications: Sequence[Vintages]
) -> tuple[dict[str, pd.Series], list[str]]:
    """The newest levels as a run will see them, with daily and weekly data as monthly means.

    With them come the names of the series that reach past this month.
    """
    entries = {
        one.name: Series(lag=0, aggregation="mean")
        if one.frequency in ("daily", "weekly")
        else Series(lag=0, frequency=one.frequency)
        for one in found
    }
    dataset = Dataset(Catalog(series=entries), publications, lag=0)
    panel = dataset.known_at(dataset.latest).panel
    levels = {
        name: frame[name].loc[frame[name].first_valid_index() : frame[name].last_valid_index()]
        for frame in panel.frames.values()
        for name in frame.columns
    }
    return levels, dataset.early()


def _fault(found: Found, levels: pd.Series | None) -> str:
    if found.frequency == "annual":
        return "it is annual, and the models take monthly and quarterly series"
    if levels is None or levels.count() < 3:
        return "it has fewer than three monthly or quarterly values"
    return "it is constant" if levels.nunique() == 1 else ""


def _check_target(found: Found, levels: pd.Series | None, fault: str) -> None:
    if levels is not None and not fault:
        fewest = _FEWEST_VALUES[frequency_of(levels.index)]
        if levels.count() < fewest:
            fault = (
                f"it has {levels.count()} values, and fitting and judging a model takes {fewest}"
            )
    if fault:
        raise InputError(
            f"{found.name} cannot be the target: {fault}. Choose another, or add to its data."
        )
