"""FRED-MD and FRED-QD: one CSV file a month, and archives of the past years' files."""

from collections.abc import Iterator, Mapping
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Literal

import pandas as pd

from factorcast.data_catalog.errors import InputError, SourceError
from factorcast.data_catalog.frequency import PANDAS_FREQ, Frequency
from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.periods.releases import month_end
from factorcast.data_catalog.readers import read_bytes
from factorcast.data_catalog.readers.files import archive_members
from factorcast.data_catalog.readers.options import DETECT
from factorcast.data_catalog.readers.vintages import member_vintages
from factorcast.data_catalog.sources.clients.http import Refusal, Service, is_html, unexpected
from factorcast.data_catalog.sources.delivery import Delivery, Wanted
from factorcast.data_catalog.sources.publishers import PUBLISHERS
from factorcast.data_catalog.store.store import Reply

Database = Literal["fred-md", "fred-qd"]

FREQUENCIES: dict[Database, Frequency] = {"fred-md": "monthly", "fred-qd": "quarterly"}
# The first month in each archive, and its name. The newest is renamed when a year is added.
_ARCHIVES: dict[Database, dict[str, str]] = {
    "fred-md": {
        "1999-08": "historical_fred-md.zip",
        "2015-01": "historical-vintages-of-fred-md-2015-01-to-{year}-12.zip",
    },
    "fred-qd": {"2018-05": "historical-vintages-of-fred-qd-2018-05-to-{year}-12.zip"},
}
_PAGE = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
_MONTHS_BACK = 3  # how far to look for the newest dated file
_NOT_THERE = (403, 404, 410)


class FredDatabase:
    """One fetch of FRED-MD or FRED-QD. The vintage of a month is dated at that month's end."""

    def __init__(self, database: Database, stored: Mapping[date, Panel]) -> None:
        self._service = Service(PUBLISHERS[database], stalls=True)
        self._name, self._frequency = self._service.name, FREQUENCIES[database]
        self._suffix = database.removeprefix("fred-")
        self._archives = {pd.Period(first, "M"): n for first, n in _ARCHIVES[database].items()}
        self._now = pd.Period(date.today(), "M")
        self._stored = stored
        self._held = {pd.Period(day, "M") for day in stored}

    def deliver(self, wanted: Wanted) -> Iterator[Delivery]:
        try:
            yield from self._deliveries(wanted)
        except SourceError as error:
            if not self._service.reachable:
                raise
            raise SourceError(
                f"{error} You can also download the file from {_PAGE} in a browser, and store it "
                "with `factorcast fetch STUDY --import FILE`."
            ) from error

    def _deliveries(self, wanted: Wanted) -> Iterator[Delivery]:
        if wanted.history:
            yield from self._past()
        elif wanted.as_of:
            month = (pd.Period(wanted.as_of, "D") + 1).asfreq("M") - 1
            yield from self._month(month)
            if month in self._held:
                return
            lack = f"There is no vintage {month}, so another is used with publication lags."
            yield Delivery([], [], lack)
        yield from self._newest()

    def _newest(self) -> Iterator[Delivery]:
        for month in (self._now - back for back in range(_MONTHS_BACK + 1)):
            if delivery := self._dated(month):
                yield delivery
            if month in self._held:
                if delivery:
                    return
                break  # older files are no news
        # The last resort, since it is not known to keep up with the dated files.
        reply = self._service.request(f"{self._frequency}/current.csv")
        current = self._read(reply, date.today())
        if self._stored and _end(current) < _end(self._stored[max(self._stored)]):
            raise SourceError(f"{reply.url} is older than the stored vintage.")
        yield Delivery([(date.today(), current)], [reply])

    def _month(self, month: pd.Period) -> Iterator[Delivery]:
        archived = [first for first in self._archives if first <= month]
        if archived and month not in self._held and (delivery := self._dated(month)):
            yield delivery
        if archived and month not in self._held and month.year < self._now.year:
            yield self._archive(archived[-1])

    def _past(self) -> Iterator[Delivery]:
        firsts = [*self._archives, self._now - self._now.month + 1]
        for first, after in pairwise(firsts):
            if not self._held.issuperset(pd.period_range(first, after - 1)):
                yield self._archive(first)
        # Early in a year, the last one has not been archived yet.
        for month in pd.period_range(firsts[-1] - 12, self._now - 1):
            if month not in self._held and (delivery := self._dated(month)):
                yield delivery

    def _dated(self, month: pd.Period) -> Delivery | None:
        """A month's file, the corrected one if there are two. A malformed one is a warning."""
        year, number = str(month).split("-")
        stems = (f"{year}-rev-{number}-{self._suffix}", f"{month}-{self._suffix}", month)
        reply = self._first_published([f"{self._frequency}/{stem}.csv" for stem in stems])
        if reply is None:
            return None
        try:
            panel = self._read(reply, month_end(month))
        except SourceError as fault:
            return Delivery([], [], f"The vintage {month} was refused: {fault}")
        self._held.add(month)
        return Delivery([(month_end(month), panel)], [reply])

    def _archive(self, first: pd.Period) -> Delivery:
        """An archive's months that are not held yet. What is held may have been corrected since."""
        names = [self._archives[first].format(year=self._now.year - back) for back in (1, 2)]
        reply = self._first_published(list(dict.fromkeys(names)))
        remedy = f"Download it from {_PAGE}, and give it to `factorcast fetch --import`."
        if reply is None:
            return Delivery([], [], f"The archive {names[0]} was not found. {remedy}")
        try:
            members = archive_members(reply.body, reply.url)
            publications = member_vintages(members, Path(self._name), DETECT)
        except InputError as fault:
            return Delivery([], [], f"The archive was refused: {fault}")
        offered = next((one.panels for one in publications if one.name == self._name), {})
        panels, faults = [], [] if offered else [f"{reply.url} holds no vintages. {remedy}"]
        for day in (day for day in offered if pd.Period(day, "M") not in self._held):
            try:
                panels.append((day, offered[day]))
            except InputError as fault:
                faults.append(f"The vintage {day:%Y-%m} was refused: {fault}")
        self._held.update(pd.Period(day, "M") for day, _ in panels)
        return Delivery(panels, [reply], " ".join(faults))

    def _first_published(self, paths: list[str]) -> Reply | None:
        """A file that is not there may be answered with a web page and status 200."""
        for path in paths:
            try:
                reply = self._service.request(path)
            except Refusal as refusal:
                if refusal.status not in _NOT_THERE:
                    raise
            else:
                if not is_html(reply.body):
                    return reply
        return None

    def _read(self, reply: Reply, vintage: date) -> Panel:
        wanted = f"a {self._name} file"
        if is_html(reply.body):
            raise unexpected(reply, wanted)
        try:
            panel = read_bytes(reply.body, reply.url)
        except InputError as error:
            raise SourceError(str(error)) from error
        if not panel.codes or list(panel.frames) != [PANDAS_FREQ[self._frequency]]:
            raise unexpected(reply, wanted)
        if _end(panel).start_time.date() > vintage:
            raise SourceError(f"{reply.url} runs to {_end(panel)}, which is after its own date.")
        return panel


def _end(panel: Panel) -> pd.Period:
    [frame] = panel.frames.values()
    return pd.PeriodIndex(frame.dropna(how="all").index)[-1]
