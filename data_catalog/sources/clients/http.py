"""The one HTTP policy: timeouts, a shared rate limit, back-off, and a key that stays secret."""

import logging
import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from functools import cache
from typing import Literal, NoReturn
from urllib.parse import quote_plus

import httpx
from pydantic import SecretStr

from factorcast.data_catalog.errors import InputError, SourceError
from factorcast.data_catalog.sources.clients.network import Obstacle, Transport, web_address
from factorcast.data_catalog.sources.clients.pacing import LONGEST_PAUSE, Pace
from factorcast.data_catalog.sources.publishers import Publisher
from factorcast.data_catalog.store.store import Reply

Trouble = Literal["blocked", "unreachable", "stalled", "faulty", "throttled"]

CONNECT_SECONDS = 5.0
SILENCE_SECONDS = 30.0
REPLY_SECONDS = 600.0
MAX_BYTES = 500 * 2**20
# The seconds to wait before each new attempt. Throttling may last a whole minute.
BACK_OFF: dict[Trouble, tuple[float, ...]] = {
    "blocked": (),
    "unreachable": (0.5,),
    "stalled": (1,),
    "faulty": (1, 2, 4),
    "throttled": (2, 4, 8, 16, 32),
}
# One broken series should not cost the others, but this many in a row mean an outage.
_FAILURES_IN_AN_OUTAGE = 3

_log = logging.getLogger(__name__)
_probing = ContextVar("probing", default=False)


class Refusal(SourceError):
    """A status that asking again would not change. Each client reads the body in its own way."""

    def __init__(self, message: str, status: int = 0, body: bytes = b"") -> None:
        super().__init__(message)
        self.status, self.body = status, body


@dataclass(frozen=True)
class _Setback:
    trouble: Trouble
    cause: str
    retry_after: float = 0.0


class Service:
    """One fetch's line to a publisher. After an outage it fails at once, without a request.

    A host that `stalls` scripts on purpose gets half the time to answer, and no second chance.
    """

    def __init__(
        self, publisher: Publisher, key: SecretStr | None = None, stalls: bool = False
    ) -> None:
        self.name, self._key, self._stalls = publisher.name, key, stalls
        self._accept = publisher.accept
        self._base = _base_url(publisher)
        self._shown = str(httpx.URL(self._base).copy_with(userinfo=b""))
        self._pace = Pace(publisher.setting.lower(), publisher.calls, publisher.seconds)
        self.reachable = True
        self._failures = 0
        self._outage: str | None = None

    def request(
        self, path: str, query: Sequence[tuple[str, str]] = (), json: object = None
    ) -> Reply:
        """GET, or POST if there is `json` to send."""
        if self._outage:
            raise SourceError(self._outage)
        url = f"{self._shown}/{path}" + (f"?{httpx.QueryParams(tuple(query))}" if query else "")
        waits = {trouble: iter(seconds) for trouble, seconds in BACK_OFF.items()}
        while isinstance(answer := self._attempt(path, query, json), _Setback):
            wait = next(waits[answer.trouble], None)
            final = _probing.get() or (self._stalls and answer.trouble == "stalled")
            if wait is None or final or answer.retry_after > LONGEST_PAUSE:
                self._fail(answer)
            wait = max(wait, answer.retry_after)
            _log.warning("%s %s. Trying again in %g s.", self.name, answer.cause, wait)
            self._pace.pause(wait)
        self._failures = 0
        status, body = answer
        if status != httpx.codes.OK:
            raise Refusal(f"{self.name} answered {url} with status {status}.", status, body)
        return Reply(url, body)

    def give_up(self, reason: str) -> NoReturn:
        """Fail this request and all later ones."""
        self._outage = reason
        raise SourceError(reason)

    def _fail(self, setback: _Setback) -> NoReturn:
        self._failures += 1
        self.reachable = setback.trouble not in ("blocked", "unreachable")
        reason = f"{self.name} at {self._shown} {setback.cause.rstrip('.')}."
        if setback.trouble != "faulty" or self._failures >= _FAILURES_IN_AN_OUTAGE:
            self.give_up(reason)
        raise SourceError(reason)

    def _attempt(
        self, path: str, query: Sequence[tuple[str, str]], json: object
    ) -> tuple[int, bytes] | _Setback:
        """httpx's exceptions hold the URL with the key, so none leaves here, even as a cause."""
        client = _client()
        silence = SILENCE_SECONDS / (2 if self._stalls or _probing.get() else 1)
        self._pace.wait_for_turn()
        try:
            with client.stream(
                "GET" if json is None else "POST",
                f"{self._base}/{path}",
                params=(*query, ("api_key", self._key.get_secret_value()))
                if self._key
                else tuple(query),
                json=json,
                headers={"Accept": self._accept},
                timeout=httpx.Timeout(silence, connect=CONNECT_SECONDS),
            ) as response:
                status = response.status_code
                if status in (httpx.codes.TOO_MANY_REQUESTS, httpx.codes.LOCKED):
                    cause = f"is refusing further requests (status {status})"
                    return _Setback("throttled", cause, _retry_after(response.headers))
                if response.is_server_error or status == httpx.codes.REQUEST_TIMEOUT:
                    cause = f"answers with status {status}"
                    return _Setback("faulty", cause, _retry_after(response.headers))
                body = _body(response)
                return body if isinstance(body, _Setback) else (status, self._without_key(body))
        except Obstacle as obstacle:
            return _Setback("blocked", f"cannot be reached. {obstacle}")
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            detail = self._without_key(str(error).encode()).decode().rstrip(".")
            if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError):
                return _Setback("unreachable", f"cannot be reached ({detail or 'timed out'})")
            if isinstance(error, httpx.TimeoutException):
                return _Setback("stalled", f"sent nothing for {silence:g} s")
            return _Setback("faulty", f"did not complete its reply ({detail})")

    def _without_key(self, text: bytes) -> bytes:
        """A proxy's error page may quote the request."""
        key = self._key.get_secret_value() if self._key else ""
        for spelling in {key, quote_plus(key)} - {""}:
            text = text.replace(spelling.encode(), b"***")
        return text


@contextmanager
def probing() -> Iterator[None]:
    """In this thread, each request is tried once and briefly."""
    token = _probing.set(True)
    try:
        yield
    finally:
        _probing.reset(token)


def is_html(body: bytes) -> bool:
    return re.search(rb"<(!doctype html|html|head|body)\b", body[:1024], re.IGNORECASE) is not None


def unexpected(reply: Reply, wanted: str) -> SourceError:
    """The error for a reply with status 200 that is not what was asked for."""
    found = "an HTML page" if is_html(reply.body) else "something else"
    return SourceError(f"{reply.url} should be {wanted}, but is {found}. Nothing was stored.")


def _body(response: httpx.Response) -> bytes | _Setback:
    deadline = time.monotonic() + REPLY_SECONDS
    body = bytearray()
    for chunk in response.iter_bytes():
        body += chunk
        if len(body) > MAX_BYTES:
            return _Setback("stalled", f"sent a reply of over {MAX_BYTES // 2**20} MB")
        if time.monotonic() > deadline:
            return _Setback("stalled", f"took over {REPLY_SECONDS:g} s for one reply")
    return bytes(body)


def _retry_after(headers: Mapping[str, str]) -> float:
    """The header gives either seconds or a time."""
    value = headers.get("retry-after", "").strip()
    if value.isdecimal():
        return float(value)
    moment = parsedate_tz(value)
    return mktime_tz(moment) - time.time() if moment else 0.0


def _base_url(publisher: Publisher) -> str:
    base = (os.environ.get(publisher.setting, "").strip() or publisher.url).rstrip("/")
    if not web_address(base):
        raise InputError(
            f"{publisher.setting} is not a web address. Unset it, or give one like {publisher.url}."
        )
    return base


@cache
def _client() -> httpx.Client:
    # httpx logs each URL, and httpcore each reply's headers.
    for name in ("httpx", "httpcore.http11"):
        logging.getLogger(name).addFilter(_hide_key)
    # The agent stays the library's own, since the St. Louis Fed stalls those it does not know.
    return httpx.Client(follow_redirects=True, transport=Transport())


def _hide_key(record: logging.LogRecord) -> bool:
    if "api_key=" in (message := record.getMessage()):
        record.msg, record.args = re.sub(r"api_key=[^&\s'\"]+", "api_key=***", message), ()
    return True
