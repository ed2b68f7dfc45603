"""Bringing one publication in the store up to date."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from pydantic import SecretStr

from factorcast.data_catalog.catalog import Source
from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.sources.clients.eurostat import Eurostat
from factorcast.data_catalog.sources.clients.fred import Fred
from factorcast.data_catalog.sources.clients.fred_md import FredDatabase
from factorcast.data_catalog.sources.clients.statfin import StatFin
from factorcast.data_catalog.sources.delivery import Delivery, Wanted
from factorcast.data_catalog.sources.publications import Publication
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

    def update(self, publication: Publication) -> Update:
        """Never raises for a service: what to do without it depends on the rest of the catalog."""
        stored = self._store.history(publication.name)
        added = 0
        warnings: list[str] = []
        try:
            for delivery in self._deliveries(publication.source, stored):
                panels = until_today(delivery.panels)
                added += len(self._store.add(publication.name, panels, delivery.replies))
                warnings += filter(None, [delivery.warning])
        except SourceError as error:
            return Update(added, failure=" ".join([*warnings, str(error)]))
        return Update(added, warning=" ".join(dict.fromkeys(warnings)))

    def _deliveries(self, source: Source, stored: Mapping[date, Panel]) -> Iterable[Delivery]:
        match source.provider:
            case "fred-md" | "fred-qd":
                return FredDatabase(source.provider, stored).deliver(self._wanted)
            case "fred":
                return [self._fred.deliver(source.id, self._wanted)]
            case "statfin":
                return [self._statfin.deliver(source, max(stored, default=None))]
            case "eurostat":
                return [self._eurostat.deliver(source, max(stored, default=None))]


def until_today(panels: Iterable[tuple[date, Panel]]) -> Iterator[tuple[date, Panel]]:
    """What is in hand is known today, even if it is named for a month that has not ended."""
    return ((min(vintage, date.today()), panel) for vintage, panel in panels)
