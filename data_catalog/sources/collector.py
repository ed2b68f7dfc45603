"""Bringing one publication in the store up to date."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from pydantic import SecretStr

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.sources.clients.eurostat import Eurostat
from factorcast.data_catalog.sources.clients.fred import Fred
from factorcast.data_catalog.sources.clients.fred_md import FredDatabase
from factorcast.data_catalog.sources.clients.sdmx import Sdmx
from factorcast.data_catalog.sources.clients.statfin import StatFin
from factorcast.data_catalog.sources.delivery import Delivery, Wanted
from factorcast.data_catalog.sources.publications import Publication
from factorcast.data_catalog.sources.publishers import Publisher, publisher_of
from factorcast.data_catalog.sources.schedule import update_schedule
from factorcast.data_catalog.store.history import History
from factorcast.data_catalog.store.store import VintageStore


@dataclass(frozen=True)
class Update:
    """How many vintages were added, and why the rest could not be, if something went wrong."""

    added: int = 0
    warning: str = ""
    failure: str = ""


class Collector:
    """One fetch's clients. Sharing them is what lets an outage be found only once."""

    def __init__(self, store: VintageStore, wanted: Wanted, fred_key: SecretStr | None) -> None:
        past = wanted.as_of is not None and wanted.as_of < date.today()
        self._store, self._wanted = store, wanted if past else Wanted(history=wanted.history)
        self._fred, self._statfin, self._eurostat = Fred(fred_key), StatFin(), Eurostat()
        self._sdmx: dict[Publisher, Sdmx] = {}

    def update(self, publication: Publication) -> Update:
        """Never raises for a service: what to do without it depends on the rest of the catalog."""
        stored = self._store.history(publication.name)
        added = 0
        warnings: list[str] = []
        try:
            for delivery in self._deliveries(publication, stored):
                panels = until_today(delivery.panels)
                added += len(self._store.add(publication.name, panels, delivery.replies))
                if delivery.settled:
                    self._store.settle(publication.name, delivery.settled)
                warnings += filter(None, [delivery.warning])
        except SourceError as error:
            return Update(added, failure=" ".join([*warnings, str(error)]))
        return Update(added, warning=" ".join(dict.fromkeys(warnings)))

    def update_calendar(self, updates: Iterable[tuple[Publication, Update]]) -> str:
        """FRED's, for the series that it has just served. Returns a warning, if there is one.

        What is known is renewed only on a day that brings data, so a quiet one costs no more.
        """
        served = {
            each.source.id: update.added
            for each, update in updates
            if each.source.provider == "fred" and not update.failure
        }
        if self._wanted.as_of or not served:
            return ""
        return update_schedule(self._fred, served, renew=any(served.values()))

    def _deliveries(self, publication: Publication, stored: History) -> Iterable[Delivery]:
        source = publication.source
        match source.provider:
            case "fred-md" | "fred-qd":
                return FredDatabase(source.provider, stored).deliver(self._wanted)
            case "fred" if source.history and not self._wanted.history:
                settled = self._store.settled(publication.name)
                return [self._fred.deliver(source.id, Wanted(history=True), stored, settled)]
            case "fred":
                return [self._fred.deliver(source.id, self._wanted, stored)]
            case "statfin":
                return [self._statfin.deliver(source, max(stored, default=None))]
            case "eurostat":
                return [self._eurostat.deliver(source, max(stored, default=None))]
            case "ecb" | "oecd" | "bis" | "sdmx":
                publisher = publisher_of(source)
                client = self._sdmx.setdefault(publisher, Sdmx(publisher))
                settled = self._store.settled(publication.name)
                return [client.deliver(publication, self._wanted, stored, settled)]


def until_today(panels: Iterable[tuple[date, Panel]]) -> Iterator[tuple[date, Panel]]:
    """What is in hand is known today, even if it is named for a month that has not ended."""
    return ((min(vintage, date.today()), panel) for vintage, panel in panels)
