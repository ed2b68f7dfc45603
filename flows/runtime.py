"""The Prefect API that a command's flows report to."""

import gc
import os
import ssl
import sys
import time
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any
from uuid import UUID

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.home import home
from factorcast.data_catalog.sources.clients.network import (
    bypass_for_loopback,
    certificate_files,
    unusable_proxies_hidden,
)
from factorcast.flows.access import require_access, require_certificates
from factorcast.flows.server import answers, local_server
from factorcast.tasks.processes import OBJECTS_BETWEEN_COLLECTIONS

_RECORDING_SECONDS = 60
_SETTINGS_FILES = (".env", "prefect.toml", "pyproject.toml")


def configure() -> None:
    """Set Prefect's defaults. It reads them once, so this must precede its import."""
    defaults = {
        "PREFECT_HOME": str(home() / "prefect"),
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
        "GX_ANALYTICS_ENABLED": "false",
        # Logs go to the UI. The terminal gets each command's own messages.
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
        "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
    }
    # Prefect looks for the user's profiles in its home, which is about to become ours.
    with suppress(OSError, RuntimeError):  # a service's account may have no home to look in
        profiles = Path.home() / ".prefect" / "profiles.toml"
        if "PREFECT_HOME" not in os.environ and profiles.is_file():
            defaults["PREFECT_PROFILES_PATH"] = str(profiles)
    for name, value in defaults.items():
        os.environ.setdefault(name, value)
    bypass_for_loopback()
    Path(os.environ["PREFECT_HOME"]).mkdir(parents=True, exist_ok=True)


def chosen_api() -> str:
    """The server that the user has named: in PREFECT_API_URL, a profile, or prefect.toml."""
    profiles = os.environ.get("PREFECT_PROFILES_PATH") or Path(
        os.environ["PREFECT_HOME"], "profiles.toml"
    )
    if not any(Path(file).is_file() for file in (profiles, *_SETTINGS_FILES)):
        return os.environ.get("PREFECT_API_URL", "")  # so Prefect can load while a server starts
    try:
        if Path(profiles).is_file():  # importing Prefect would stumble over a broken one
            tomllib.loads(Path(profiles).read_text(encoding="utf-8"))
        from prefect.settings import Settings

        return Settings().api.url or ""
    except ValueError as error:
        # Its message may quote a key.
        raise InputError(
            f"Prefect's settings cannot be read ({type(error).__name__}). Check the PREFECT_ "
            "variables, and profiles.toml in ~/.prefect or PREFECT_HOME."
        ) from None


def served_address() -> Path:
    """The file in which `factorcast serve` leaves its API's address."""
    return home() / "server.url"


def served_api() -> str:
    """Empty if `factorcast serve` has left no address."""
    return served_address().read_text() if served_address().is_file() else ""


def running_api() -> str:
    """Empty unless `factorcast serve` is running."""
    return api if (api := served_api()) and answers(api) else ""


@contextmanager
def prefect_api(*preload: str) -> Iterator[None]:
    """Use the user's server, or that of `factorcast serve`, or else a temporary server.

    All but the first keep their runs in one database, so every run appears in the UI later. The
    modules in `preload` are imported while a temporary server starts.
    """
    configure()
    require_certificates()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    with ExitStack() as stack:
        api = chosen_api() or running_api()
        temporary = not api
        if not api:
            modules = ("prefect.flow_engine", *preload)
            api = stack.enter_context(
                local_server(meanwhile=lambda: [*map(import_module, modules)])
            )
        stack.enter_context(connected(api))
        if temporary:
            stack.callback(wait_until_recorded)
        yield


@contextmanager
def connected(api: str, patient: bool = True) -> Iterator[None]:
    """Point Prefect's clients at `api`, after checking that it answers and lets us in."""
    from prefect import settings

    bypass_for_loopback()
    given: dict[Any, str] = {settings.PREFECT_API_URL: api}
    if not settings.get_current_settings().api.ssl_cert_file and api.startswith("https"):
        # Prefect takes one file of authorities, and cannot ask the system.
        files = [*certificate_files().values(), ssl.get_default_verify_paths().cafile]
        if file := next((one for one in files if one and Path(one).is_file()), None):
            given[settings.PREFECT_API_SSL_CERT_FILE] = file
    with unusable_proxies_hidden(), settings.temporary_settings(given):
        require_access(api, patient)
        yield


def wait_until_recorded() -> None:
    """A server records task runs in order and with a delay: wait until it has one sent last."""
    from prefect import task
    from prefect.client.orchestration import get_client
    from prefect.events.worker import EventsWorker
    from prefect.exceptions import ObjectNotFound
    from prefect.logging.handlers import APILogWorker
    from prefect.runtime import task_run

    @task
    def last() -> str:
        return str(task_run.id)

    marker = UUID(last())
    EventsWorker.drain_all(timeout=_RECORDING_SECONDS)
    APILogWorker.drain_all(timeout=_RECORDING_SECONDS)
    deadline = time.monotonic() + _RECORDING_SECONDS
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            try:
                if client.read_task_run(marker).end_time:
                    client.request("DELETE", "/task_runs/{id}", path_params={"id": marker})
                    return
            except ObjectNotFound:
                pass  # not written yet
            time.sleep(0.1)
    print("The Prefect server was slow: the UI may lack some tasks of this run.", file=sys.stderr)
