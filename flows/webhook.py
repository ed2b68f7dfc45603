"""Posting to the user's webhook, and the setting that says what is announced there."""

import os
import time
from collections.abc import Mapping

import httpx

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.sources.clients.network import SEE_DOCTOR, Obstacle, Transport

ADDRESS, ANNOUNCE = "FACTORCAST_WEBHOOK_URL", "FACTORCAST_ANNOUNCE"
_TOPICS = ("forecasts", "set-aside")
_TIMEOUT_SECONDS = 10
_ATTEMPTS = 3


def topics() -> set[str]:
    """What the user wants announced, besides failures."""
    chosen = set(os.environ.get(ANNOUNCE, "").replace(",", " ").split())
    if unknown := sorted(chosen.difference(_TOPICS)):
        raise InputError(
            f"{ANNOUNCE} has '{unknown[0]}', which cannot be announced. "
            f"Give one or both of {','.join(_TOPICS)}."
        )
    if chosen and not os.environ.get(ADDRESS):
        raise InputError(f"{ANNOUNCE} is set, but {ADDRESS} is not. Set both, or neither.")
    return chosen


def post(message: Mapping[str, object]) -> str:
    """Returns what went wrong, if anything. Chat services show `text`; the rest is for programs.

    Only connecting is tried again, since a message that arrived must not arrive twice.
    """
    problem = _send(message, _ATTEMPTS)
    return problem and f"was not delivered {problem} {SEE_DOCTOR}"


def knock() -> str:
    """What keeps the webhook's host from being reached, if anything. No message is sent."""
    problem = _send(None, attempts=1)
    return problem and f"The webhook cannot be reached {problem}"


def _send(message: Mapping[str, object] | None, attempts: int) -> str:
    """The address is a secret, and the libraries' messages repeat it."""
    url = httpx.URL()
    try:
        url = httpx.URL(os.environ[ADDRESS])
        with httpx.Client(transport=Transport(), timeout=_TIMEOUT_SECONDS) as client:
            if message is None:
                client.head(url.copy_with(userinfo=b"", raw_path=b"/"))
                return ""
            reply = client.post(url, json=message)
        return "" if reply.is_success else f"(status {reply.status_code}). Check {ADDRESS}."
    except Obstacle as obstacle:
        return f"at {ADDRESS}. {str(obstacle).replace(repr(url.host), 'its host')}"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        if attempts > 1 and isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
            time.sleep(0.25)
            return _send(message, attempts - 1)
        return f"({type(error).__name__}). Check {ADDRESS}."
