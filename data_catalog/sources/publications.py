"""Which stored publications a catalog draws on, and under which names it sees their series."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from factorcast.data_catalog.catalog import Catalog, Series, Source
from factorcast.data_catalog.frequency import frequency_of
from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.realtime.matching import catalog_ids
from factorcast.data_catalog.sources.clients.statfin import undated
from factorcast.data_catalog.sources.delivery import VALUE
from factorcast.data_catalog.sources.publishers import publisher_of

DATABASES = ("fred-md", "fred-qd")


@dataclass(frozen=True)
class Publication:
    """What is fetched and stored as one: a database, a FRED series, or a selection from a table.

    `name` is its key in the store, the same for all catalogs. `series` are the catalog's ids,
    and `entries` what it says of them.
    """

    name: str
    source: Source
    series: tuple[str, ...]
    entries: tuple[Series, ...] = ()

    @property
    def label(self) -> str:
        return f"{publisher_of(self.source).name} {self.source.id}".strip()


def publications(catalog: Catalog) -> list[Publication]:
    found: dict[str, Publication] = {}
    for id_, entry in catalog.series.items():
        if entry.source:
            source = _spelled_out(entry.source, id_)
            name = _stored_name(source)
            others = found[name].series if name in found else ()
            if others and found[name].source.history:
                source = found[name].source
            ids = (*others, id_)
            found[name] = Publication(name, source, ids, tuple(catalog.series[i] for i in ids))
    return list(found.values())


def imported_name(catalog: Catalog, id_: str) -> str:
    """Files say nothing of their source, so one catalog's `gdp` must not reach another."""
    return f"{id_} imported for {catalog.stored_as.name}"


def _spelled_out(source: Source, id_: str) -> Source:
    given = source.id.strip()
    if source.provider == "fred":
        given = (given or id_.strip()).upper()
    elif source.provider == "ecb":
        given = given.replace("/", ".")
    return source.model_copy(update={"id": given})


def _stored_name(source: Source) -> str:
    """Part of the store's format. Re-dating a variable in a catalog keeps its history."""
    selection = sorted(
        f"{undated(variable)}={code}" + ("" if weight == 1 else f"*{weight:g}")
        for variable, chosen in source.weights.items()
        for code, weight in chosen.items()
    )
    service = publisher_of(source).url.partition("://")[2] if source.url else ""
    parts = source.provider, service, source.id.removesuffix(".px"), *selection
    return " ".join(filter(None, parts))


class View(Mapping[date, Panel]):
    """Stored vintages as a catalog sees them."""

    def __init__(
        self,
        stored: Mapping[date, Panel],
        seen: Callable[[Panel], Panel],
        without: Collection[date] = (),
    ) -> None:
        self._stored, self._seen = stored, seen
        self._dates = dict.fromkeys(day for day in stored if day not in without)

    def __getitem__(self, vintage: date) -> Panel:
        if vintage not in self:
            raise KeyError(vintage)
        return self._seen(self._stored[vintage])

    def __contains__(self, vintage: object) -> bool:
        return vintage in self._dates

    def __iter__(self) -> Iterator[date]:
        return iter(self._dates)

    def __len__(self) -> int:
        return len(self._dates)


def renamed(ids: tuple[str, ...], panel: Panel) -> Panel:
    """A publication's only series, under each id that the catalog gives it."""
    frames = {
        freq: pd.DataFrame(dict.fromkeys(ids, frame[VALUE])) for freq, frame in panel.frames.items()
    }
    titles = dict.fromkeys(ids, panel.titles[VALUE]) if VALUE in panel.titles else {}
    return Panel(frames, titles=titles)


def columns_for(catalog: Catalog, publication: Publication, panel: Panel) -> Panel:
    """The columns that the catalog takes from a database, and the unlisted ones that it adopts.

    The rest must go: FRED-QD has an INDPRO too, which is not the one that `us-gdp` lists.
    """
    ids, taken = catalog_ids(catalog), set(publication.series)
    frames = {}
    for freq, frame in panel.frames.items():
        adopted = frequency_of(frame.index) == catalog.adopt
        listed = {name: ids.get(name.casefold()) for name in frame.columns.tolist()}
        frames[freq] = frame[
            [n for n, id_ in listed.items() if id_ in taken or (adopted and not id_)]
        ]
    return Panel(frames, panel.codes, panel.titles)
