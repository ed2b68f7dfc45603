"""Whether the proxy, the certificates, Prefect and a catalog's services can be used."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.home import home
from factorcast.flows.doctor.findings import Finding, attempt

if TYPE_CHECKING:
    from factorcast.data_catalog.catalog import Catalog
    from factorcast.data_catalog.sources.publications import Publication

_LOG_LINES = 3


def proxy() -> str:
    from factorcast.data_catalog.sources.clients import network

    found = [f"{name} is {network.shown(url)}." for name, url in network.proxies().items()]
    return " ".join(found) or "None is set."


def certificates() -> str:
    from factorcast.data_catalog.sources.clients import network

    network.trust()
    by_path = {path: name for name, path in reversed(network.certificate_files().items())}
    files = [f", and {path} ({name})" for path, name in by_path.items()]
    return f"The system's trust store{''.join(files)}."


def server(keep_key: Callable[[str], None], hide: Callable[[str], None]) -> str:
    """It gives `keep_key` the FRED key, which may be in one of the server's Secrets."""
    from factorcast.data_catalog.sources.clients.fred import KEY_SECRET
    from factorcast.data_catalog.sources.clients.network import shown
    from factorcast.flows import runtime
    from factorcast.flows.access import require_certificates

    runtime.configure()
    require_certificates()
    given = runtime.chosen_api() or runtime.running_api()
    with ExitStack() as stack:
        api = given or stack.enter_context(_trial_server())
        from prefect.settings import get_current_settings

        from factorcast.flows.orchestration import PrefectExecutor

        login = get_current_settings().api
        for secret in filter(None, (login.key, login.auth_string)):
            hide(secret.get_secret_value())
        with runtime.connected(api, patient=False):
            keep_key(PrefectExecutor().secret(KEY_SECRET))
    return f"{shown(api)} answers." if given else "None is named, and a command can start its own."


def webhook() -> str:
    from factorcast.flows import webhook

    webhook.topics()
    if not os.environ.get(webhook.ADDRESS):
        return "None is set."
    if problem := webhook.knock():
        raise SourceError(problem)
    return "Its host answers. No message was sent."


def services(catalog: "Catalog", key: str) -> Iterator[Finding]:
    """One publication of each service is fetched into a store that is then deleted."""
    from factorcast.data_catalog.sources.clients.fred import NO_KEY
    from factorcast.data_catalog.sources.publications import publications
    from factorcast.data_catalog.sources.publishers import publisher_of

    def doubts(publication: "Publication") -> tuple[bool, bool]:
        entries = [catalog.series[id_] for id_ in publication.series]
        return all(one.unverified for one in entries), all(one.optional for one in entries)

    asked: dict[str, Publication] = {}
    for publication in sorted(publications(catalog), key=doubts):
        asked.setdefault(publisher_of(publication.source).name, publication)
    if not asked:
        yield Finding("Services", "ok", "The catalog needs none.")
    if "FRED" in asked and key:
        yield Finding("FRED key", "ok", "One is set. FRED's answer below shows whether it works.")
    elif "FRED" in asked:
        del asked["FRED"]
        on_fred = [one for one in publications(catalog) if one.source.provider == "fred"]
        if asked and all(doubts(one)[1] for one in on_fred):
            yield Finding("FRED key", "note", f"FRED's optional series are left out. {NO_KEY}")
        else:
            yield Finding("FRED key", "FAILED", NO_KEY)
    with _scratch("FACTORCAST_HOME"), ThreadPoolExecutor() as pool:
        for found in pool.map(lambda name: attempt(name, _fetch, name, asked[name], key), asked):
            yield from found


def _fetch(service: str, publication: "Publication", key: str) -> Iterator[Finding]:
    from pydantic import SecretStr

    from factorcast.data_catalog.sources.clients.http import probing
    from factorcast.data_catalog.sources.collector import Collector
    from factorcast.data_catalog.sources.delivery import Wanted
    from factorcast.data_catalog.store.store import VintageStore

    newest = replace(publication, source=publication.source.model_copy(update={"history": False}))
    with probing():
        update = Collector(VintageStore(), Wanted(), SecretStr(key)).update(newest)
    if update.failure:
        raise SourceError(f"{update.failure} {_advice(update.failure, publication)}".strip())
    text = f"{publication.label} was fetched and read. {update.warning}".strip()
    yield Finding(service, "note" if update.warning else "ok", text)


def _advice(failure: str, publication: "Publication") -> str:
    """What to try, where the client's message gives only the cause."""
    from factorcast.data_catalog.sources.publishers import publisher_of

    setting = publisher_of(publication.source).setting
    if any(word in failure for word in ("proxy", "certificate", "API key")):
        return ""
    if os.environ.get(setting):
        return f"{setting} replaces the usual address, so check that, or unset it."
    if "cannot be reached" in failure:
        return "If your network has a proxy, set HTTPS_PROXY to its address."
    return "Try again later. If it lasts, the service may have changed, so please report it."


@contextmanager
def _trial_server() -> Iterator[str]:
    """A server like a command's own, on a copy of its database."""
    from factorcast.flows.server import local_server

    database = Path(os.environ["PREFECT_HOME"], "prefect.db")
    import prefect.context  # noqa: F401 (this process keeps the real home)

    with ExitStack() as stack:
        copy = stack.enter_context(_scratch("FACTORCAST_HOME", "PREFECT_HOME")) / database.name
        try:
            if database.is_file():
                with (
                    closing(sqlite3.connect(database)) as old,
                    closing(sqlite3.connect(copy)) as new,
                ):
                    old.backup(new)
            api = stack.enter_context(local_server())
        except (sqlite3.Error, SourceError) as error:
            log = home() / "server.log"
            lines = log.read_text(errors="replace").splitlines() if log.exists() else [str(error)]
            raise SourceError(
                f"It does not start: {' '.join(lines[-_LOG_LINES:])}. If its database is at fault, "
                f"move {database} away. That holds past runs' logs and Secrets, but no forecast."
            ) from error
        yield api


@contextmanager
def _scratch(*variables: str) -> Iterator[Path]:
    """The variables name a temporary folder."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    with TemporaryDirectory() as folder:
        os.environ.update(dict.fromkeys(variables, folder))
        try:
            yield Path(folder)
        finally:
            for name in variables:
                del os.environ[name]
            os.environ.update(before)
