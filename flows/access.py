"""Whether a Prefect server lets us in, and what to do if it does not."""

import os
from typing import Any

import httpx

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.sources.clients import network

_BRIEF_SECONDS = 10
_UNREADABLE = (ValueError, TypeError)  # what Prefect's client makes of another server's reply
_ELSEWHERE = (
    "To run without it, unset PREFECT_API_URL, or if your profile names it, run "
    "`prefect config unset PREFECT_API_URL`."
)


def require_certificates() -> None:
    """Prefect's clients load SSL_CERT_FILE even for plain HTTP, and would end in a traceback."""
    if os.environ.get("SSL_CERT_FILE"):
        network.trust()


def require_access(api: str, patient: bool) -> None:
    """Read from the server, since its health check needs no password."""
    from prefect import settings
    from prefect.client.orchestration import get_client

    brief: dict[Any, int] = {
        settings.PREFECT_CLIENT_MAX_RETRIES: 0,
        settings.PREFECT_API_REQUEST_TIMEOUT: _BRIEF_SECONDS,
    }
    require_certificates()
    if not (url := network.web_address(api)):
        raise SourceError(
            f"PREFECT_API_URL is not a web address like http://127.0.0.1:4200/api. {_ELSEWHERE}"
        )
    try:
        network.proxy_for(url)
        with (
            settings.temporary_settings({} if patient else brief),
            get_client(sync_client=True) as client,
        ):
            client.read_flows(limit=1)
    except (httpx.HTTPError, httpx.InvalidURL, network.Obstacle, OSError, *_UNREADABLE) as error:
        # As a cause, it would show the address with its password.
        fault = f"The Prefect server at {network.shown(api)} {_fault(error, url)}"
        raise SourceError(f"{fault} {network.SEE_DOCTOR}") from None


def _fault(error: Exception, url: httpx.URL) -> str:
    """It quotes no header and no reply, where the key may be."""
    if isinstance(error, network.Obstacle):
        return f"cannot be reached. {error}"
    if remedy := network.diagnose(error, url):
        return f"cannot be reached. {remedy}"
    if isinstance(error, httpx.InvalidURL):
        return "cannot be reached, as NO_PROXY has an entry that is no host's name. Remove it."
    if isinstance(error, OSError):
        return f"cannot be reached ({error.strerror}). Check the file in PREFECT_API_SSL_CERT_FILE."
    status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
    if status == httpx.codes.PROXY_AUTHENTICATION_REQUIRED:
        return f"cannot be reached. {network.wants_password(url)}"
    if status in (httpx.codes.UNAUTHORIZED, httpx.codes.FORBIDDEN):
        return (
            f"wants a password or a key, and got none that it accepts (status {status}). Set "
            "PREFECT_API_AUTH_STRING to USER:PASSWORD, or for Prefect Cloud run "
            "`prefect cloud login`."
        )
    if isinstance(error, httpx.TransportError):
        detail = error if isinstance(error, httpx.ConnectError) else type(error).__name__
        return f"does not answer ({detail}). Start it. {_ELSEWHERE}"
    return (
        f"does not answer as Prefect does ({f'status {status}' if status else 'not its JSON'}). "
        f"Check the address, which ends in /api on a server of your own. {_ELSEWHERE}"
    )
