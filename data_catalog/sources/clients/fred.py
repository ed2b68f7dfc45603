"""FRED and ALFRED, through fredapi with its transport replaced."""

from collections.abc import Collection, Iterator
from datetime import date, datetime
from urllib.parse import parse_qsl, quote_plus
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zoneinfo import ZoneInfo

import fredapi
import numpy as np
import pandas as pd
from pydantic import SecretStr

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.periods import Stamps
from factorcast.data_catalog.sources.clients.http import Refusal, Service, unexpected
from factorcast.data_catalog.sources.delivery import VALUE, Delivery, Wanted, lone_series
from factorcast.data_catalog.sources.publishers import PUBLISHERS
from factorcast.data_catalog.store.store import Reply

KEY_VARIABLE = "FRED_API_KEY"
KEY_SECRET = "fred-api-key"
MAX_VINTAGES = 2000  # in the real-time span of one request

_ST_LOUIS = ZoneInfo("America/Chicago")
_KEY_REMEDY = (
    f"Put your own key in {KEY_VARIABLE} or in the Prefect Secret '{KEY_SECRET}'; "
    "https://fred.stlouisfed.org/docs/api/api_key.html says how to get one."
)
NO_KEY = f"FRED needs an API key. {_KEY_REMEDY}"
_ROOT_TAGS = {
    "series/observations": "observations",
    "series/vintagedates": "vintage_dates",
    "series/release": "releases",
    "release/dates": "release_dates",
}


class _NotArchived(SourceError):
    """There are no values in the real-time span. A mistyped id gets the same answer."""


class Fred:
    def __init__(self, key: SecretStr | None) -> None:
        self._service, self._has_key = Service(PUBLISHERS["fred"], key), bool(key)

    def deliver(
        self,
        series: str,
        wanted: Wanted,
        stored: Collection[date] = (),
        settled: date | None = None,
    ) -> Delivery:
        """A history leaves out the vintages up to `settled`, and restates later `stored` days."""
        if not self._has_key:
            raise SourceError(NO_KEY)
        warning = ""
        try:
            if wanted.history:
                return _Api(self._service, series).history(stored, settled)
            if wanted.as_of:
                return _Api(self._service, series).snapshot(wanted.as_of)
        except _NotArchived:
            span = "no vintages" if wanted.history else f"no vintage as old as {wanted.as_of}"
            warning = f"ALFRED has {span}, so today's values are used with publication lags."
        latest = _Api(self._service, series).snapshot(None)
        return Delivery(latest.panels, latest.replies, warning)

    def release_of(self, series: str) -> int | None:
        return _Api(self._service, series).release()

    def release_days(self, release: int, first: date) -> list[date]:
        """From `first` on, with those that are still to come."""
        return _Api(self._service, f"release {release}").release_days(release, first)


class _Api(fredapi.Fred):  # type: ignore[misc]
    """fredapi for one series. It is never given the key, and never opens a connection itself."""

    root_url = ""

    def __init__(self, service: Service, series: str) -> None:
        # The base class would look for the key, and install a proxy for the whole process.
        self._service, self._series = service, series
        self._id = quote_plus(series)  # fredapi pastes it into a URL as it is
        self._replies: list[Reply] = []

    def snapshot(self, day: date | None) -> Delivery:
        # A span of one day is the only way to make fredapi return a single vintage.
        span = {"realtime_start": str(day), "realtime_end": str(day)} if day else {}
        try:
            values = self.get_series(self._id, **span).astype(float)
            if values.isna().all():
                raise _NotArchived(f"FRED has no values of {self._series}.")
            panel = lone_series(values.set_axis(_periods(values.index)))
        except (ValueError, TypeError) as error:
            raise self._unreadable(error) from error
        return Delivery([(day or date.today(), panel)], self._replies)

    def history(self, stored: Collection[date], settled: date | None) -> Delivery:
        # Until its day has ended in St. Louis, a vintage may change.
        today = datetime.now(_ST_LOUIS).date()
        vintages = self._vintages_after(settled)
        if not vintages:
            return Delivery((), ())
        # A snapshot that another catalog stored by the local date may hide a vintage before it.
        days = sorted({*vintages, *(day for day in stored if day > (settled or vintages[0]))})
        panels = self._panels(days, newest=vintages[-1])
        ended = max((day for day in vintages if day < today), default=None)
        return Delivery(panels, self._replies, settled=ended)

    def release(self) -> int | None:
        listed = self._Fred__fetch_data(f"/series/release?series_id={self._id}")
        try:
            return next((int(each.get("id", "")) for each in listed), None)
        except ValueError as error:
            raise self._unreadable(error) from error

    def release_days(self, release: int, first: date) -> list[date]:
        listed = self._Fred__fetch_data(
            f"/release/dates?release_id={release}&realtime_start={first}&realtime_end={date.max}"
            "&include_release_dates_with_no_data=true"
        )
        try:
            return sorted({self._parse(each.text or "") for each in listed})
        except ValueError as error:
            raise self._unreadable(error) from error

    def _vintages_after(self, settled: date | None) -> list[date]:
        # The span includes `settled`, because FRED may refuse one that has no vintage.
        span = f"&realtime_start={settled}&realtime_end={date.max}" if settled else ""
        try:
            listed: list[date] = self.get_series_vintage_dates(self._id + span)
        except (ValueError, TypeError) as error:
            raise self._unreadable(error) from error
        # West of St. Louis, a vintage waits for its own day and is not dated before it.
        vintages = sorted(day for day in listed if (settled or date.min) < day <= date.today())
        if not (vintages or settled):
            raise _NotArchived(f"ALFRED has no vintages of {self._series}.")
        return vintages

    def _panels(self, days: list[date], newest: date) -> Iterator[tuple[date, Panel]]:
        """The series as it stood on each day. FRED refuses a day that it has not reached."""
        asked = [day for day in days if day <= newest]
        try:
            starts = range(0, len(asked), MAX_VINTAGES)
            spans = [self._intervals(asked[start : start + MAX_VINTAGES]) for start in starts]
            rows = pd.concat(spans, ignore_index=True)
            periods = _periods(rows["date"])
            calendar = pd.period_range(periods.min(), periods.max())
            position = calendar.get_indexer(periods)
            values = rows["value"].replace(self.nan_char, "nan").to_numpy(dtype=float)
            since, until = (rows[key].to_numpy("M8[D]") for key in ("since", "until"))
        except (ValueError, TypeError) as error:
            raise self._unreadable(error) from error

        def panels() -> Iterator[tuple[date, Panel]]:
            # The intervals' bounds date no vintage, so clipping them to a span invents none.
            columns = pd.Index([VALUE])
            for vintage in days:
                day = np.datetime64(min(vintage, newest))
                held = (since <= day) & (day <= until)
                known = np.full(len(calendar), np.nan)
                known[position[held]] = values[held]
                yield vintage, Panel({calendar.freqstr: pd.DataFrame(known, calendar, columns)})

        return panels()

    def _intervals(self, days: list[date]) -> pd.DataFrame:
        """Each value with the days on which it held. fredapi's own method drops the last day."""
        rows = self._Fred__fetch_data(
            f"/series/observations?series_id={self._id}"
            f"&realtime_start={days[0]}&realtime_end={days[-1]}"
        )
        keys = ("date", "value", "realtime_start", "realtime_end")
        table = [[row.get(key, "") for key in keys] for row in rows]
        return pd.DataFrame(table, columns=["date", "value", "since", "until"], dtype=object)

    def _parse(self, text: str) -> date:
        return date.fromisoformat(text)  # fredapi calls pandas for each row

    def _Fred__fetch_data(self, url: str) -> Element:
        """fredapi's private transport: all pages of a reply, as one element."""
        path, _, query = url.removeprefix("/").partition("?")
        whole = self._page(path, parse_qsl(query))
        count = whole.get("count", str(len(whole)))
        while len(whole) < int(count):
            page = self._page(path, [*parse_qsl(query), ("offset", str(len(whole)))])
            if len(page) == 0 or page.get("count") != count or page.get("offset") == "0":
                raise SourceError(
                    f"FRED announced {count} rows of {self._series}, but stopped after "
                    f"{len(whole)}. Nothing was stored. Fetch again."
                )
            whole.extend(page)
        return whole

    def _page(self, path: str, query: list[tuple[str, str]]) -> Element:
        try:
            reply = self._service.request(path, query)
        except Refusal as refusal:
            error = _xml(refusal.body)
            message = "" if error is None else error.get("message", "")
            if "api_key" in message:
                self._service.give_up(f"FRED does not accept the API key. {_KEY_REMEDY}")
            if "does not exist in ALFRED" in message:
                raise _NotArchived(message) from refusal
            if "series does not exist" in message:
                raise SourceError(
                    f"FRED has no series {self._series}. Correct its id in the catalog."
                ) from refusal
            raise SourceError(f"{refusal} {message}".strip()) from refusal
        page = _xml(reply.body)
        if page is None or page.tag != _ROOT_TAGS[path]:
            raise unexpected(reply, "FRED's XML")
        self._replies.append(reply)
        return page

    def _unreadable(self, error: Exception) -> SourceError:
        return SourceError(f"FRED's reply for {self._series} cannot be read: {error}")


def _periods(dates: pd.Index | pd.Series) -> pd.PeriodIndex:
    """Reading the frequency off the dates saves a request for each series."""
    days = dates.to_numpy().astype("M8[D]").astype(np.int64)
    stamps = Stamps(days, np.full(len(days), "D"))
    freq = stamps.freq()
    # Dates that are mostly a month or a week apart, but not always, can only be kept as days.
    return stamps.periods(freq if stamps.fits(freq) else "D")


def _xml(body: bytes) -> Element | None:
    try:
        return ElementTree.fromstring(body)
    except ElementTree.ParseError:
        return None
