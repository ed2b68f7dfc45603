"""A catalog's data over time. `Dataset.known_at` is the one place that decides what an origin saw."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorcast.data_catalog.catalog import Catalog, Series
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages, by_frequency
from factorcast.data_catalog.realtime.matching import Match, catalog_ids, match
from factorcast.data_catalog.realtime.releases import last_published, month_end, release_month

# A quarterly vintage is current for three months. After that, a later vintage cut back by
# publication lags is nearer to what was known.
_CURRENT_MONTHS = 3


class _Standing(IntEnum):
    """How a vintage relates to an origin, best first."""

    CURRENT = 0
    LATER = 1
    OLD = 2


class _Choice(NamedTuple):
    standing: _Standing
    distance: int  # orders the vintages of one standing, nearest to the origin first
    publication: int
    vintage: date


@dataclass(frozen=True)
class _Merged:
    panel: Panel
    entries: Mapping[str, Series]
    from_later: frozenset[str]
    unused: Mapping[str, str]


@dataclass(frozen=True)
class Snapshot:
    """The levels that were out at an origin, in frames that end with its last finished period.

    `basis` is "vintage" if all series are as they were then published, "lags" if all are later
    data cut back by publication lags, and "mixed" otherwise.
    """

    origin: pd.Period
    panel: Panel
    entries: Mapping[str, Series]
    basis: str


class Dataset:
    """The publications behind a catalog, as known up to the day `until` or up to their end.

    `lag` replaces every publication lag and all vintages but the newest.
    """

    def __init__(
        self,
        catalog: Catalog,
        publications: Sequence[Vintages],
        until: date | None = None,
        lag: int | None = None,
    ) -> None:
        self.catalog, self.publications, self.until, self.lag = catalog, publications, until, lag
        self._ids = catalog_ids(catalog)
        self._dates = [list(publication.panels) for publication in publications]
        # Successive origins mostly draw on the same vintages.
        self._merged = lru_cache(maxsize=3)(self._merge)
        self._matched = lru_cache(maxsize=2 * len(publications))(self._match)

    @cached_property
    def latest_origin(self) -> pd.Period:
        """The month of `until`, or else the first origin that knows all the data."""
        if self.until is not None:
            return pd.Period(self.until, "M")
        merged = self._merged(self._choose(date(9000, 1, 1)))
        months = [
            release_month(last, merged.entries[name].lag, merged.entries[name].lag_days)
            for name in merged.from_later
            if isinstance(last := merged.panel[name].last_valid_index(), pd.Period)
        ]
        if self.lag is None:
            months += [pd.Period(dates[-1], "M") for dates in self._dates if dates[-1] != UNDATED]
        if not months:
            raise InputError(
                "The data holds none of the catalog's series. "
                "See what a file holds with `factorcast inspect FILE`."
            )
        return max(months)

    def known_at(self, origin: pd.Period) -> Snapshot:
        day = self._day(origin)
        merged = self._merged(self._choose(day))
        frames = {}
        for freq, frame in merged.panel.frames.items():
            start = frame.index[0]
            calendar = pd.period_range(start, last_published(month_end(origin), freq))
            ends = [
                last_published(day, freq, entry.lag, entry.lag_days).ordinal
                if name in merged.from_later and (entry := merged.entries[name])
                else start.ordinal + len(calendar)
                for name in frame.columns
            ]
            values = np.full((len(calendar), frame.shape[1]), np.nan)
            values[: len(frame)] = frame.to_numpy()[: len(calendar)]
            values[np.arange(len(calendar))[:, None] > np.array(ends) - start.ordinal] = np.nan
            if len(calendar):
                frames[freq] = pd.DataFrame(values, calendar, frame.columns, copy=False)
        share = len(merged.from_later) / max(len(merged.entries), 1)
        basis = "vintage" if share == 0 else "lags" if share == 1 else "mixed"
        return Snapshot(origin, Panel(frames), merged.entries, basis)

    def unused_at(self, origin: pd.Period) -> Mapping[str, str]:
        """The columns of the data that play no part at an origin, each with the reason."""
        return self._merged(self._choose(self._day(origin))).unused

    def _day(self, origin: pd.Period) -> date:
        return min(month_end(origin), self.until or date.max)

    def _choose(self, day: date) -> tuple[_Choice, ...]:
        choices = []
        for publication, dates in enumerate(self._dates):
            out = bisect_right(dates, day)
            if self.lag is not None:
                newest = dates[max(bisect_right(dates, self.until or date.max) - 1, 0)]
                choices.append(_Choice(_Standing.LATER, -newest.toordinal(), publication, newest))
                continue
            if out and _months_between(dates[out - 1], day) <= _CURRENT_MONTHS:
                standing, vintage = _Standing.CURRENT, dates[out - 1]
            elif out < len(dates):
                standing, vintage = _Standing.LATER, dates[out]
            else:
                standing, vintage = _Standing.OLD, dates[-1]
            sign = 1 if standing is _Standing.LATER else -1
            choices.append(_Choice(standing, sign * vintage.toordinal(), publication, vintage))
        return tuple(sorted(choices))

    def _match(self, publication: int, vintage: date) -> Match:
        return match(self.catalog, self._ids, self.publications[publication].panels[vintage])

    def _merge(self, choices: tuple[_Choice, ...]) -> _Merged:
        """Each series from the best vintage that has it, unaggregated if possible."""
        matches = [
            (choice, self._matched(choice.publication, choice.vintage)) for choice in choices
        ]
        offers = [(choice, found, frame) for choice, found in matches for frame in found.exact]
        offers += [
            (choice, found, frame) for choice, found in matches for frame in found.aggregated
        ]
        parts: list[pd.DataFrame] = []
        entries: dict[str, Series] = {}
        taken: dict[str, tuple[_Choice, pd.DataFrame]] = {}
        for choice, found, frame in offers:
            new = [name for name in frame.columns if name not in taken]
            if any(frame is exact for exact in found.exact):
                for name in frame.columns.difference(new):
                    self._refuse_rivals(name, *taken[name], choice, frame)
            parts.append(frame[new])
            entries |= {name: found.entries[name] for name in new}
            taken |= dict.fromkeys(new, (choice, frame))
        later = {name for name, (choice, _) in taken.items() if choice.standing is _Standing.LATER}
        panel = Panel(by_frequency(parts))
        derived = self._derived(panel, entries, later)
        if self.lag is not None:
            uniform = {"lag": self.lag, "lag_days": 0}
            entries = {name: entry.model_copy(update=uniform) for name, entry in entries.items()}
        unused = {
            name: reason
            for _, found in matches
            for name, reason in found.unused.items()
            if self._ids.get(name.casefold(), name) not in entries
        }
        frames = by_frequency([*panel.frames.values(), *derived])
        frames = {freq: _in_order(frames[freq]) for freq in sorted(frames)}
        entries = {name: entries[name] for frame in frames.values() for name in frame.columns}
        return _Merged(Panel(frames), entries, frozenset(later & entries.keys()), unused)

    def _derived(
        self, panel: Panel, entries: dict[str, Series], later: set[str]
    ) -> list[pd.Series]:
        """The defined series that no publication holds. They join `entries` and `later`."""
        derived = []
        published = set(panel.names)
        for name, entry in self.catalog.series.items():
            if entry.definition and name not in entries and entry.definition.keys() <= published:
                parts = [entries[part] for part in entry.definition]
                if any(part.frequency != entry.frequency for part in parts):
                    raise InputError(
                        f"{name} is {entry.frequency}, but not all series in its definition are. "
                        "Give them one frequency in the catalog."
                    )
                terms = [weight * panel[part] for part, weight in entry.definition.items()]
                derived.append(sum(terms[1:], terms[0]).rename(name))
                # It cannot be known before its parts are.
                lags = {
                    key: max(getattr(e, key) for e in (entry, *parts))
                    for key in ("lag", "lag_days")
                }
                entries[name] = entry.model_copy(update=lags)
                if later & entry.definition.keys():
                    later.add(name)
        return derived

    def _refuse_rivals(
        self, name: str, first: _Choice, kept: pd.DataFrame, second: _Choice, other: pd.DataFrame
    ) -> None:
        """Two publications of one date must not disagree about a series."""
        if first.vintage == second.vintage and not kept[name].dropna().equals(other[name].dropna()):
            names = (self.publications[choice.publication].name for choice in (first, second))
            raise InputError(
                f"{' and '.join(names)} hold different versions of {name}. "
                "Give only one of them, or take the series out of the other."
            )


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns sorted, so that no result depends on the order of files or of their columns.

    The labels are plain objects, which are many times faster to loop over than Arrow strings.
    """
    names = sorted(frame.columns)
    values = np.ascontiguousarray(frame[names].to_numpy())
    return pd.DataFrame(values, frame.index, pd.Index(names, dtype=object), copy=False)


def _months_between(earlier: date, later: date) -> int:
    return 12 * (later.year - earlier.year) + later.month - earlier.month
