"""A catalog's data over time. `Dataset.known_at` alone decides what an origin saw."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from factorcast.data_catalog.catalog import Catalog, Series
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages
from factorcast.data_catalog.periods.releases import last_published, month_end, release_month
from factorcast.data_catalog.realtime.matching import Match, catalog_ids, match
from factorcast.data_catalog.realtime.merging import Candidate, Merged, merge

# A quarterly vintage is current for three months. After that, a later vintage cut back by
# publication lags is nearer to what was known.
_CURRENT_MONTHS = 3
_AFTER_ALL_VINTAGES = date(9000, 1, 1)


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
        merged = self._merged(self._choose(_AFTER_ALL_VINTAGES))
        months = [
            release_month(last, merged.entries[name].lag, merged.entries[name].lag_days)
            for name in merged.later
            if (last := merged.panel.last_period(name))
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
        day = self.day_of(origin)
        merged = self._merged(self._choose(day))
        frames = {}
        for freq, frame in merged.panel.frames.items():
            start = frame.index[0].ordinal
            periods = np.arange(start, last_published(month_end(origin), freq).ordinal + 1)
            values = np.empty((len(periods), frame.shape[1]))
            values[: len(frame)], values[len(frame) :] = frame.to_numpy()[: len(periods)], np.nan
            for lags, columns in merged.columns_by_lag[freq].items():
                published = last_published(day, freq, *lags).ordinal - start + 1
                values[max(published, 0) :, columns] = np.nan
            if len(periods):
                calendar = pd.PeriodIndex.from_ordinals(periods, freq=freq)
                frames[freq] = pd.DataFrame(values, calendar, frame.columns, copy=False)
        share = len(merged.later) / max(len(merged.entries), 1)
        basis = "vintage" if share == 0 else "lags" if share == 1 else "mixed"
        return Snapshot(origin, Panel(frames), merged.entries, basis)

    def unused_at(self, origin: pd.Period) -> dict[str, str]:
        """The columns of the data that play no part at an origin, each with the reason."""
        choices = self._choose(self.day_of(origin))
        used = self._merged(choices).entries
        return {
            name: reason
            for choice in choices
            for name, reason in self._matched(choice.publication, choice.vintage).unused.items()
            if self._ids.get(name.casefold(), name) not in used
        }

    def day_of(self, origin: pd.Period) -> date:
        """The last day whose publications `origin` knows."""
        return min(month_end(origin), self.until or date.max)

    def _choose(self, day: date) -> tuple[_Choice, ...]:
        """One vintage of each publication, best first."""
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

    def _merge(self, choices: tuple[_Choice, ...]) -> Merged:
        candidates = [
            Candidate(
                self.publications[choice.publication].name,
                choice.vintage,
                choice.standing is _Standing.LATER,
                self._matched(choice.publication, choice.vintage),
            )
            for choice in choices
        ]
        merged = merge(self.catalog, candidates)
        if self.lag is None:
            return merged
        uniform = {"lag": self.lag, "lag_days": 0}
        entries = {name: each.model_copy(update=uniform) for name, each in merged.entries.items()}
        return replace(merged, entries=entries)


def _months_between(earlier: date, later: date) -> int:
    return 12 * (later.year - earlier.year) + later.month - earlier.month
