"""The ECB, the OECD, the BIS, and any other service that speaks SDMX 2.1 over REST."""

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Mapping
from datetime import date
from functools import partial

import pandas as pd

from factorcast.data_catalog.catalog import Series, Source
from factorcast.data_catalog.errors import InputError, SourceError
from factorcast.data_catalog.frequency import PERIODS_PER_YEAR, frequency_of
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages
from factorcast.data_catalog.periods.releases import month_end
from factorcast.data_catalog.readers.publishers.sdmx import read_reply
from factorcast.data_catalog.readers.vintages import LazyPanels
from factorcast.data_catalog.series_key import OECD_REVISIONS, SeriesKey
from factorcast.data_catalog.sources.clients.http import Refusal, Service, is_html, unexpected
from factorcast.data_catalog.sources.clients.recent import Recent
from factorcast.data_catalog.sources.delivery import VALUE, Delivery, Wanted, lone_series
from factorcast.data_catalog.sources.publications import Publication
from factorcast.data_catalog.sources.publishers import Publisher
from factorcast.data_catalog.store.store import Reply

_NO_SERIES = "No series has this key. Copy the key from the series' page on the publisher's site."
_MALFORMED = "Check that the key has a place for each dimension of its dataflow, in their order."
_NARROW = "Give one code for each dimension."
_ASK_FOR_CSV = "Add the service's parameter for SDMX-CSV to `url`, such as ?format=csv."
_TODAYS = "so today's values are used with publication lags."
_REMEDIES = {
    204: _NO_SERIES,
    400: _MALFORMED,
    403: "Check the key. If it is right, the service may be refusing your network or VPN.",
    404: _NO_SERIES,
    406: "The service does not offer SDMX-CSV in the way that it was asked for.",
    413: _NARROW,
    422: _MALFORMED,
}
_MOST_NAMED = 3


class Sdmx:
    """One fetch's line to one service. A series costs one request, with or without its past."""

    def __init__(self, publisher: Publisher) -> None:
        self._publisher, self._service = publisher, Service(publisher)

    def deliver(
        self,
        publication: Publication,
        wanted: Wanted,
        stored: Collection[date],
        settled: date | None,
    ) -> Delivery:
        """A followed series leaves out the vintages before `settled`, which the store has."""
        source = publication.source
        offered = source.provider == "ecb" and (wanted.history or wanted.as_of is not None)
        past = (source.history or offered) and OECD_REVISIONS not in source.id
        reply, panels = self._read(source, past)
        for entry in publication.entries:
            _check_frequency(panels[max(panels)], entry, source.id)
        if not past:
            return Delivery(list(panels.items()), [reply])
        if UNDATED in panels:
            warning = f"{self._publisher.name} sent no past vintages, {_TODAYS}"
            return Delivery(list(panels.items()), [reply], warning)
        # West of the publisher, a vintage waits for its own day and is not dated before it.
        day = date.today() if source.history else wanted.as_of or date.today()
        out = [vintage for vintage in panels if vintage <= day]
        if not out:
            warning = f"{self._publisher.name} has no vintage as old as {day}, {_TODAYS}"
            return Delivery([(UNDATED, panels[max(panels)])], [reply], warning)
        if not (source.history or wanted.history):
            return Delivery([(day, panels[out[-1]])], [reply])
        # The last settled day is read again, since it may not have been over. So are later stored
        # days: a snapshot that was stored by the local date may hide a vintage before it.
        first = out[0] if wanted.history or not settled else max(out[0], min(settled, out[-1]))
        days = sorted(each for each in {*out, *stored} if each >= first)
        restated = ((each, panels[out[bisect_right(out, each) - 1]]) for each in days)
        return Delivery(restated, [reply], settled=out[-1])

    def _read(self, source: Source, past: bool) -> tuple[Reply, LazyPanels]:
        path = SeriesKey.parse(source.provider, source.id).path
        recent = Recent(self._publisher, path)
        if reply := recent.reply():
            return reply, _panels(reply, source)
        query = [*self._publisher.csv, *([("includeHistory", "true")] if past else [])]
        try:
            reply = self._service.request(path, query)
        except Refusal as refusal:
            hint = _ASK_FOR_CSV if source.url and refusal.status == 406 else ""
            parts = str(refusal), _account(refusal.body), _REMEDIES.get(refusal.status), hint
            raise SourceError(" ".join(filter(None, parts))) from refusal
        panels = _panels(reply, source)
        recent.keep(reply)
        return reply, panels


def _panels(reply: Reply, source: Source) -> LazyPanels:
    """The reply's one series by ascending vintage. Its current state alone is `UNDATED`."""
    header, _, rows = reply.body.strip().partition(b"\n")
    is_csv = b"OBS_VALUE" in header and not header.removeprefix(b"\xef\xbb\xbf").startswith(b"<")
    if header and not is_csv:
        hint = _ASK_FOR_CSV if source.url else ""
        raise SourceError(f"{unexpected(reply, 'SDMX-CSV')} {hint}".strip())
    if not rows:
        raise SourceError(f"{reply.url} is empty. {_NO_SERIES}")
    try:
        found = read_reply(reply.body, reply.url)
    except InputError as error:
        raise SourceError(f"{error} Nothing was stored.") from error
    series: dict[str, dict[date, Callable[[], Panel]]] = {}
    for one in found:
        key, dated = _edition(one) if OECD_REVISIONS in source.id else (one.name, one.panels)
        series.setdefault(key, {}).update({day: partial(_alone, dated, day) for day in dated})
    if len(series) > 1:
        named = ", ".join(sorted(series)[:_MOST_NAMED])
        raise SourceError(f"{source.id} names {len(series)} series, such as {named}. {_NARROW}")
    panels = LazyPanels(next(iter(series.values()), {}))
    if not panels or not panels[max(panels)].names:
        raise SourceError(f"{source.id} has no values. Look for its successor at the publisher.")
    return panels


def _edition(one: Vintages) -> tuple[str, Mapping[date, Panel]]:
    """The OECD ends a key with the month of its edition, such as 202609, and gives no day."""
    found = re.fullmatch(r"(.+)\.(\d{4})(0[1-9]|1[0-2])", one.name)
    if not found:
        raise SourceError(f"{one.name} should end in the month of an edition. Nothing was stored.")
    return found[1], {month_end(pd.Period(f"{found[2]}-{found[3]}", "M")): one.panels[UNDATED]}


def _alone(dated: Mapping[date, Panel], day: date) -> Panel:
    """Under the store's name. A vintage in which all was deleted has no series."""
    panel = dated[day]
    for name in panel.names:
        return lone_series(panel[name].dropna(), panel.titles.get(name, ""))
    return panel


def _check_frequency(panel: Panel, entry: Series, key: str) -> None:
    given = frequency_of(panel[VALUE].index)
    finer = PERIODS_PER_YEAR[given] > PERIODS_PER_YEAR[entry.frequency]
    if given != entry.frequency and not (finer and entry.aggregation):
        convert = ' add aggregation = "mean" (or "sum" or "last"),' if finer else ""
        raise SourceError(
            f"{key} is {given}, but the catalog wants it {entry.frequency}. "
            f'Set frequency = "{given}",{convert} or name the {entry.frequency} series.'
        )


def _account(body: bytes) -> str:
    """The service's own words for a refusal, which come as plain text or as SDMX-ML."""
    text = "" if is_html(body) else re.sub(r"<[^<>]*>", " ", body[:2000].decode(errors="replace"))
    words = " ".join(text.split())[:200]
    return f'It says "{words}".' if words else ""
