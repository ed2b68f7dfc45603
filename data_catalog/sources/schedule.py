"""FRED's release calendar, kept beside the store so that it is seldom asked for."""

import logging
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from factorcast.data_catalog.atomic import write_atomically
from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.home import home
from factorcast.data_catalog.sources.clients.fred import Fred

_SERIES_LAST, _DATES_LAST = timedelta(days=365), timedelta(days=14)
# Days that have passed tell since when a series is overdue.
_PAST = timedelta(days=120)


class _Series(BaseModel):
    release: int | None = None
    read: date = date.min


class _Release(BaseModel):
    days: list[date] = []
    read: date = date.min


class Schedule(BaseModel):
    """The release of each FRED series, and each release's days. It can all be fetched again."""

    series: dict[str, _Series] = {}
    releases: dict[int, _Release] = {}

    @classmethod
    def stored(cls) -> Self:
        """A damaged file is reported and counts as absent."""
        try:
            return cls.model_validate_json(_path().read_bytes())
        except FileNotFoundError:
            return cls()
        except (OSError, ValidationError):
            logging.getLogger(__name__).warning(
                "%s cannot be read. The next fetch asks FRED for its calendar again.", _path()
            )
            return cls()

    def days(self, series: str) -> list[date]:
        release = self.series.get(series, _Series()).release
        return self.releases[release].days if release in self.releases else []

    def ask(self, fred: Fred, ids: Collection[str], renew: bool) -> Iterator[str]:
        """Fetch what was never asked for, and with `renew` what is old. Yields each failure."""
        today = date.today()
        for id_ in ids:
            if id_ not in self.series or (renew and today - self.series[id_].read > _SERIES_LAST):
                self.series.setdefault(id_, _Series())
                try:
                    self.series[id_] = _Series(release=fred.release_of(id_), read=today)
                except SourceError as error:
                    yield str(error)
        for number in sorted(filter(None, {self.series[id_].release for id_ in ids})):
            known = self.releases.get(number)
            if known is None or (renew and today - known.read > _DATES_LAST):
                self.releases.setdefault(number, _Release())
                try:
                    days = fred.release_days(number, today - _PAST)
                    self.releases[number] = _Release(days=days, read=today)
                except SourceError as error:
                    yield str(error)


def update_schedule(fred: Fred, ids: Collection[str], renew: bool) -> str:
    """Returns a warning if any of it failed, since no run needs the calendar."""
    schedule = Schedule.stored()
    before = schedule.model_dump_json()
    failures = list(schedule.ask(fred, ids, renew))
    if (after := schedule.model_dump_json()) != before:
        try:
            write_atomically(_path(), after.encode())
        except OSError as error:
            failures.append(f"Cannot write {_path()}: {error.strerror}.")
    if not failures:
        return ""
    return (
        "FRED's release calendar could not be updated, so some coming releases are dated by an "
        f"older one, by past vintages or by lags. {failures[0]}"
    )


def _path() -> Path:
    return home() / "fred-calendar.json"
