"""Fetching a catalog's series into the vintage store."""

import os
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import cast

from prefect import get_run_logger, task
from prefect.blocks.system import Secret
from prefect.cache_policies import NO_CACHE
from pydantic import SecretStr

from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.sources.clients.fred import KEY_SECRET, KEY_VARIABLE
from factorcast.data_catalog.sources.collector import Collector, Update
from factorcast.data_catalog.sources.delivery import Wanted
from factorcast.data_catalog.sources.fetched import Fetched, require, take_stock
from factorcast.data_catalog.sources.imports import import_vintages
from factorcast.data_catalog.sources.publications import Publication, publications
from factorcast.data_catalog.store.store import VintageStore
from factorcast.tasks.progress import progress


def fetch(catalog: Catalog, as_of: date | None = None) -> Fetched:
    """A run's data. Stored vintages stand in for a service that is down. Use it inside a flow."""
    fetched = download(catalog, Wanted(as_of))
    require(catalog, fetched)
    return fetched


def download(catalog: Catalog, wanted: Wanted) -> Fetched:
    """Ask for each publication in turn: the rate limits leave nothing to gain from threads."""
    store, listed = VintageStore(), publications(catalog)
    updates: dict[str, Update] = {}
    if listed:
        needs_key = any(publication.source.provider == "fred" for publication in listed)
        collector = Collector(store, wanted, _fred_key() if needs_key else None)
        with progress(f"Fetching {catalog.name}", len(listed)) as advance:
            for publication in listed:
                updates |= dict.fromkeys(publication.series, _update(collector, publication))
                advance()
    return take_stock(store, catalog, updates)


def import_files(catalog: Catalog, paths: Sequence[Path], known_on: date | None) -> Fetched:
    store, updates = VintageStore(), {}
    for path in paths:
        for id_, added in _import(store, catalog, path, known_on).items():
            if added or id_ not in updates:
                updates[id_] = Update(added)
    return take_stock(store, catalog, updates)


# Retries belong to single requests. Running a task again would fetch its earlier pages twice.
@task(name="fetch", task_run_name="fetch {publication.name}", cache_policy=NO_CACHE)
def _update(collector: Collector, publication: Publication) -> Update:
    update = collector.update(publication)
    get_run_logger().info("%d new vintage(s).", update.added)
    if problem := update.failure or update.warning:
        get_run_logger().warning("%s", problem)
    return update


@task(name="import", task_run_name="import {path.name}", cache_policy=NO_CACHE)
def _import(
    store: VintageStore, catalog: Catalog, path: Path, known_on: date | None
) -> dict[str, int]:
    return import_vintages(store, catalog, path, known_on)


def _fred_key() -> SecretStr | None:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not key:
        try:
            key = str(cast("Secret[str]", Secret.load(KEY_SECRET)).get()).strip()
        except ValueError:  # there is no such block
            return None
    return SecretStr(key)
