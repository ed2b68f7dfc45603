"""Fetching a catalog's series into the vintage store."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import date
from pathlib import Path

from pydantic import SecretStr

from factorcast.data_catalog.catalog import FORMAT, Catalog, load_catalog
from factorcast.data_catalog.home import built_in
from factorcast.data_catalog.schema import locate, read_toml
from factorcast.data_catalog.sources.clients.fred import KEY_SECRET, KEY_VARIABLE
from factorcast.data_catalog.sources.clients.network import SEE_DOCTOR
from factorcast.data_catalog.sources.collector import Collector, Update
from factorcast.data_catalog.sources.delivery import Wanted
from factorcast.data_catalog.sources.fetched import Fetched, require, take_stock
from factorcast.data_catalog.sources.imports import import_vintages
from factorcast.data_catalog.sources.publications import Publication, publications
from factorcast.data_catalog.store.store import VintageStore
from factorcast.data_catalog.study import load_study
from factorcast.tasks.execution import Executor


def names_study(name: str) -> bool:
    """A built-in name that a study and a catalog share stands for the catalog."""
    if name in built_in("catalogs"):
        return False
    if name in built_in("studies"):
        return True
    return bool({"catalog", "models"} & read_toml(locate(name, "catalogs"), FORMAT).keys())


def catalog_named(name: str) -> Catalog:
    """A catalog, or the one that a study uses."""
    if not names_study(name):
        return load_catalog(name)
    study, path = load_study(name)
    return load_catalog(study.catalog, path.parent)


def fetch(catalog: Catalog, executor: Executor, as_of: date | None, keep: bool) -> Fetched:
    """A run's data. Stored vintages stand in for a service that is down."""
    with nullcontext(VintageStore()) if keep else VintageStore().scratch() as store:
        fetched = download(store, catalog, executor, Wanted(as_of), calendar=keep)
    require(catalog, fetched)
    return fetched


def download(
    store: VintageStore, catalog: Catalog, executor: Executor, wanted: Wanted, calendar: bool = True
) -> Fetched:
    """Ask for each publication in turn: the rate limits leave nothing to gain from threads.

    Retries belong to single requests. Running a stage again would fetch its earlier pages twice.
    """
    listed = publications(catalog)
    updates: dict[str, Update] = {}
    warning = ""
    if listed:
        needs_key = any(publication.source.provider == "fred" for publication in listed)
        collector = Collector(store, wanted, fred_key(executor) if needs_key else None)
        with executor.progress(f"Fetching {catalog.name}", len(listed)) as advance:
            for each in listed:
                update = executor.stage(f"fetch {each.name}", _update, collector, each, executor)
                updates |= dict.fromkeys(each.series, update)
                advance()
        if calendar:
            warning = collector.update_calendar((each, updates[each.series[0]]) for each in listed)
    fetched = take_stock(store, catalog, updates)
    warnings = [
        f"{text} {SEE_DOCTOR}" if text.startswith("Using the last good") else text
        for text in (*fetched.warnings, warning)
        if text
    ]
    return replace(fetched, warnings=tuple(warnings))


def import_files(
    catalog: Catalog, executor: Executor, paths: Sequence[Path], known_on: date | None
) -> Fetched:
    store, updates = VintageStore(), {}
    for path in paths:
        new = executor.stage(f"import {path.name}", import_vintages, store, catalog, path, known_on)
        for id_, added in new.items():
            if added or id_ not in updates:
                updates[id_] = Update(added)
    return take_stock(store, catalog, updates)


def _update(collector: Collector, publication: Publication, executor: Executor) -> Update:
    update = collector.update(publication)
    executor.log(f"{update.added} new vintage(s).")
    if problem := update.failure or update.warning:
        executor.log(problem, warning=True)
    return update


def fred_key(executor: Executor) -> SecretStr | None:
    key = os.environ.get(KEY_VARIABLE, "").strip() or executor.secret(KEY_SECRET)
    return SecretStr(key) if key else None
