"""Putting vintages from the user's files into the store."""

from collections import defaultdict
from datetime import date
from pathlib import Path

from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import UNDATED, Panel
from factorcast.data_catalog.readers import read_vintages
from factorcast.data_catalog.readers.vintages import as_of
from factorcast.data_catalog.realtime.matching import catalog_ids
from factorcast.data_catalog.sources.collector import until_today
from factorcast.data_catalog.sources.delivery import lone_series
from factorcast.data_catalog.sources.publications import DATABASES, imported_name, publications
from factorcast.data_catalog.store.store import VintageStore


def import_vintages(
    store: VintageStore, catalog: Catalog, path: Path, known_on: date | None = None
) -> dict[str, int]:
    """Store what a file, folder or archive holds of a catalog's series.

    FRED-MD and FRED-QD files join the downloads of those databases. Files that carry no date
    are dated `known_on`, by default today. Returns the number of new vintages of each series.
    """
    options = {file.path.resolve(): file for file in catalog.files}.get(path.resolve())
    databases = {one.name: one for one in publications(catalog) if one.name in DATABASES}
    added: dict[str, int] = {}
    catalog.stored_as.claim()
    for vintages in read_vintages(path, options) if options else read_vintages(path):
        name = vintages.name.lower()
        if name in databases and UNDATED in vintages.panels and known_on is None:
            raise InputError(
                f"{path} does not say which {vintages.name} vintage it is. Name it like "
                "2026-02.csv, or give its date with --as-of."
            )
        panels = dict(vintages.panels)
        if known_on and UNDATED in panels:
            panels[known_on] = as_of(panels.pop(UNDATED), known_on, str(path))
        if name in databases:
            _check_database(panels, vintages.name, path)
            stored = store.add(name, until_today(panels.items()))
            counts = dict.fromkeys(databases[name].series, len(stored))
        else:
            counts = {
                id_: len(store.add(imported_name(catalog, id_), until_today(one.items())))
                for id_, one in _by_series(catalog, panels).items()
            }
        added |= {id_: added.get(id_, 0) + count for id_, count in counts.items()}
    if not added:
        raise InputError(
            f"{path} holds none of the series of the catalog {catalog.name}. See its series with "
            "`factorcast inspect`, and add their names to the catalog's `aliases`."
        )
    return added


def _check_database(panels: dict[date, Panel], name: str, path: Path) -> None:
    """All catalogs share a database's history, so a file's name alone does not get it in."""
    for day, panel in panels.items():
        if not panel.codes:
            raise InputError(
                f"{path}: the file of {day} is named like {name}, but has no row of transformation "
                "codes. Import the file as it was published, or rename your own."
            )


def _by_series(catalog: Catalog, panels: dict[date, Panel]) -> dict[str, dict[date, Panel]]:
    ids = catalog_ids(catalog)
    found: dict[str, dict[date, Panel]] = defaultdict(dict)
    for day, panel in panels.items():
        # A column under its own id goes before one under an alias.
        for name in sorted(panel.names, key=lambda name: name in catalog.series):
            if name.casefold() in ids and panel[name].notna().any():
                found[ids[name.casefold()]][day] = lone_series(panel[name])
    return found
