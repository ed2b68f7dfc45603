"""Dating what was read: FRED-MD and FRED-QD files, columns by vintage, folders and archives."""

import re
import threading
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import partial
from pathlib import Path, PurePath, PurePosixPath

import numpy as np
import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages, by_frequency
from factorcast.data_catalog.periods import read_label
from factorcast.data_catalog.periods.releases import month_end
from factorcast.data_catalog.readers.content import read_data
from factorcast.data_catalog.readers.files import Member
from factorcast.data_catalog.readers.grid import NoTableError
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.reading import Reading

_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?:[-_]?q(?P<quarter>[1-4])"
    r"|(?:[-_.]rev[-_.]|[-_.]?m|[-_.]|(?=\d\d))(?P<month>1[0-2]|0?[1-9])"
    r"(?:[-_.]?(?P<day>[0-2]\d|3[01]))?)(?!\d)",
    re.IGNORECASE,
)
_PAPERWORK = re.compile(
    r"(?<![a-z])(read.?me|appendix|licen[cs]e|change.?log|changes|notes?)(?![a-z])", re.IGNORECASE
)
# The Bank's own file names: FRED-MD_2025m12.csv, 2026-02-MD.csv, 2026-rev-08-qd.csv.
_DATABASE = re.compile(r"(?:fred.?|^\d{4}-(?:rev-)?\d\d-)([mq]d)(?![a-z])", re.IGNORECASE)
_ALFRED = re.compile(r"(.+)_(\d{8})")
_PHILADELPHIA = re.compile(r"([A-Z][A-Z\d]*?)(\d\d)([QM])(\d\d?)", re.IGNORECASE)

# Parsing holds the interpreter's lock anyway, and a lock of its own would not pickle.
_PARSING = threading.RLock()
_KEPT_PANELS = 16


class LazyPanels(Mapping[date, Panel]):
    """Panels by ascending date, each parsed when it is asked for. The last few are kept."""

    def __init__(self, loaders: Mapping[date, Panel | Callable[[], Panel]]) -> None:
        self._entries = {day: loaders[day] for day in sorted(loaders)}
        self._parsed: dict[date, Panel] = {}

    def __getitem__(self, day: date) -> Panel:
        entry = self._entries[day]
        if isinstance(entry, Panel):
            return entry
        with _PARSING:
            panel = self._parsed.pop(day) if day in self._parsed else entry()
            self._parsed[day] = panel
            if len(self._parsed) > _KEPT_PANELS:
                del self._parsed[next(iter(self._parsed))]
            return panel

    def __contains__(self, day: object) -> bool:
        return day in self._entries

    def __iter__(self) -> Iterator[date]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def month_after(panel: Panel) -> date:
    """A FRED-MD vintage appears in the month after its last row."""
    return month_end(pd.PeriodIndex(panel.frames["M"].index)[-1] + 1)


def file_vintages(reading: Reading, path: PurePath) -> tuple[Vintages, ...]:
    """What one file says about when its numbers were published."""
    panel = reading.panel
    if reading.vintages:
        return reading.vintages
    if not reading.publication:
        return _by_column(panel, str(path)) or (Vintages(path.name, {UNDATED: panel}),)
    # The later date holds: a file whose last rows were cut off still has the later revisions.
    days = [month_after(panel)] if reading.publication == "FRED-MD" else []
    if named := _date_in(path.name):
        days.append(month_end(pd.Period(named, "M")))
    return (Vintages(reading.publication, {max(days, default=UNDATED): panel}),)


def as_of(panel: Panel, day: date, name: str) -> Panel:
    """`panel`, unless it cannot have been out on `day`. Some of its series may be projections."""
    ends = []
    for frame in panel.frames.values():
        seen = ~np.isnan(frame.to_numpy())
        if seen.any():
            from_last = seen[::-1].argmax(axis=0).max()
            ends.append(frame.index[-1 - from_last])
    if ends and (end := min(ends, key=lambda end: end.start_time)).start_time.date() > day:
        raise InputError(
            f"{name} is dated {day}, but all its series run to {end} or beyond, so origins would "
            "see their future. Give it the date on which it was published, or no date."
        )
    return panel


def _by_column(panel: Panel, name: str) -> tuple[Vintages, ...]:
    """Columns such as PAYEMS_20210205 (ALFRED) or ROUTPUT65Q4, rcon65M11 (the Philadelphia Fed)."""
    columns: dict[str, dict[date, pd.Series]] = {}
    lower = [name for name in panel.names if not name.isupper() and not _ALFRED.fullmatch(name)]
    if 0 < len(lower) < 3:  # too few to be more than chance, as with a yield named us10m3
        return ()
    for heading in panel.names:
        values = panel[heading].dropna()
        if (found := _column_vintage(heading, values)) is None:
            return ()
        if len(values):
            columns.setdefault(found[0], {})[found[1]] = values.rename(found[0])
    for series, by_day in columns.items():
        counts = [len(by_day[day]) for day in sorted(by_day)]
        if np.median(counts[1:] or counts) < counts[0] / 4:
            raise InputError(
                f"{name}: the later vintages of '{series}' hold only new and revised values. "
                "Download all observations by vintage date, or by real-time period."
            )
    return tuple(
        Vintages(series, LazyPanels({day: partial(_alone, one) for day, one in by_day.items()}))
        for series, by_day in columns.items()
    )


def _column_vintage(heading: str, values: pd.Series) -> tuple[str, date] | None:
    if (match := _ALFRED.fullmatch(heading)) and (label := read_label(match[2])):
        return (match[1], label.day_first) if label.day_first else None
    if match := _PHILADELPHIA.fullmatch(heading):
        year, number = int(match[2]), int(match[4])
        month = 3 * number - 1 if match[3] in "Qq" else number
        if 1 <= month <= 12:
            day = date(year + (1900 if year >= 60 else 2000), month, 15)
            # A column with values beyond its date is a forecast, not a vintage.
            if values.empty or values.index[-1].start_time.date() < day:
                return match[1], day
    return None


def _alone(series: pd.Series) -> Panel:
    return Panel(by_frequency([series]))


def member_vintages(
    members: list[Member], path: Path, options: ReadOptions
) -> tuple[Vintages, ...]:
    """Files with a date in their name are vintages. Other tables are read as they are."""
    return read_members(members, path, options)[0]


def read_members(
    members: list[Member], path: Path, options: ReadOptions
) -> tuple[tuple[Vintages, ...], Callable[[], Reading]]:
    """The publications, and a call for an account of them, which parses the newest vintages."""
    families: dict[str, dict[date, Member]] = {}
    undated = []
    for member in members:
        if _is_paperwork(member, options):
            continue
        folder = member.inner.parent.name
        day = _date_in(member.inner.name)
        if day := day or (_date_in(folder) if _DATE_IN_NAME.fullmatch(folder) else None):
            family = families.setdefault(_family(member) or path.absolute().name, {})
            family[day] = _preferred(family[day], member, day) if day in family else member
        else:
            undated.append(member)
    loaders: dict[str, dict[date, Panel | Callable[[], Panel]]] = {
        name: {day: partial(_load, member, day, options) for day, member in family.items()}
        for name, family in families.items()
    }
    readings = {}
    for member in undated:
        try:
            reading = read_data(member.read(), member.name, options)
        except NoTableError:
            continue
        readings[member.inner] = reading
        for vintages in file_vintages(reading, member.inner):
            name = str(member.inner) if UNDATED in vintages.panels else vintages.name
            name = reading.publication or name
            loaders[name] = {**vintages.panels, **loaders.get(name, {})}
    if not loaders:
        raise InputError(
            f"{path} holds no data files. Give it one CSV, Excel or Parquet file for each "
            "vintage, named by its date, like 2020-01.csv or 2020-01-31.xlsx."
        )
    newest = [family[max(family)] for family in families.values()]
    publications = tuple(Vintages(name, LazyPanels(loaders[name])) for name in sorted(loaders))
    return publications, partial(_account, readings, newest, options)


def _account(
    undated: Mapping[PurePosixPath, Reading], newest: list[Member], options: ReadOptions
) -> Reading:
    """Several tables' notes and units. A name with different units in two of them gets none."""
    readings = {**undated, **{m.inner: read_data(m.read(), m.name, options) for m in newest}}
    units: dict[str, set[str]] = {}
    for reading in readings.values():
        for name in reading.panel.names:
            units.setdefault(name, set()).add(reading.units.get(name, ""))
    return Reading(
        Panel({}),
        "; ".join(dict.fromkeys(reading.format for reading in readings.values())),
        "; ".join(dict.fromkeys(reading.layout for reading in readings.values())),
        tuple(f"{inner}: {note}" for inner, reading in readings.items() for note in reading.notes),
        {name: max(found) for name, found in units.items() if len(found) == 1 and max(found)},
    )


def lone_table(members: list[Member]) -> Member | None:
    """The table of an archive that is no more than its wrapping."""
    alone = len(members) == 1 and len(members[0].inner.parts) == 1
    return members[0] if alone and not _date_in(members[0].inner.name) else None


def _is_paperwork(member: Member, options: ReadOptions) -> bool:
    """A file that is named like a read-me need not be readable, even if its name has a date."""
    try:
        if _PAPERWORK.search(member.inner.name):
            read_data(member.read(), member.name, options)
    except InputError:
        return True
    return False


def _load(member: Member, day: date, options: ReadOptions) -> Panel:
    return as_of(read_data(member.read(), member.name, options).panel, day, member.name)


def _date_in(name: str) -> date | None:
    """The one date in a name. A month or a quarter counts from its last day."""
    matches = list(_DATE_IN_NAME.finditer(name))
    if len(matches) != 1:
        return None
    match = matches[0]
    month = int(match["month"] or 3 * int(match["quarter"]))
    end = month_end(pd.Period(year=int(match["year"]), month=month, freq="M"))
    day = int(match["day"] or end.day)
    return end.replace(day=day) if 1 <= day <= end.day else None


def _family(member: Member) -> str:
    """The publication that a dated file belongs to: FRED-MD, FRED-QD, or its path less the date."""
    start = member.read(20_000).replace(b"\0", b"").lower()
    if b"sasdate" in start[:100]:
        quarterly = re.search(rb'[\r\n]"?factors', start) or "qd" in member.inner.name.lower()
        return "FRED-QD" if quarterly else "FRED-MD"
    if named := _DATABASE.search(member.inner.name):
        return f"FRED-{named[1].upper()}"
    folders = [part for part in member.inner.parent.parts if not part.isdigit()]
    stem = _DATE_IN_NAME.sub("", member.inner.name).partition(".")[0]
    parts = [_DATE_IN_NAME.sub("", part).strip("-_ ") for part in (*folders, stem)]
    return "/".join(filter(None, parts))


def _preferred(one: Member, other: Member, day: date) -> Member:
    """Of two files for one date, the corrected one, or else the one outside an archive."""

    def standing(member: Member) -> tuple[bool, bool]:
        return "-rev-" in member.inner.name.lower(), isinstance(member.content, Path)

    if standing(one) == standing(other) and one.read() != other.read():
        raise InputError(
            f"{one.name} and {other.name} are both the vintage of {day}, and they differ. "
            "Remove one."
        )
    return max(one, other, key=standing)
