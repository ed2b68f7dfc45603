"""A real HTTP server on loopback that stands in for a service, and misbehaves on request."""

import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import pytest

from factorcast.data_catalog.sources.clients import http
from factorcast.data_catalog.sources.publishers import PUBLISHERS

PAGE = b"<!DOCTYPE html><html><head><title>Not found</title></head><body>Sorry</body></html>"


@dataclass(frozen=True)
class Request:
    method: str
    target: str
    body: bytes
    time: float
    headers: dict = field(default_factory=dict)

    @property
    def path(self):
        return unquote(urlsplit(self.target).path)

    @property
    def pairs(self):
        return parse_qsl(urlsplit(self.target).query)

    @property
    def query(self):
        return dict(self.pairs)


@dataclass(frozen=True)
class Answer:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    delay: float = 0.0  # before the first byte
    drip: float = 0.0  # between bytes
    cut: bool = False  # hang up halfway through the body


class Site:
    """`mishaps` replaces the answers to some requests, counted from 0. `outage` replaces all."""

    provider = "eurostat"

    def __init__(self):
        self.requests, self.mishaps, self.outage = [], {}, None

    def answer(self, request):
        return Answer(b"fine")


@contextmanager
def serving(site, paced=False, tls=None):
    """Point the site's provider at it. Unless `paced`, limits and back-off take no time."""
    lock = threading.Lock()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            request = Request(self.command, self.path, body, time.time(), dict(self.headers))
            with lock:
                mishap = site.mishaps.get(len(site.requests), site.outage)
                site.requests.append(request)
            answer = mishap(request) if callable(mishap) else mishap or site.answer(request)
            time.sleep(answer.delay)
            with suppress(ConnectionError):  # the client gave up, as some tests want it to
                self._send(answer)

        do_POST = do_HEAD = do_GET

        def _send(self, answer):
            self.send_response(answer.status)
            for name, value in {"Content-Length": len(answer.body), **answer.headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            body = answer.body[: len(answer.body) // 2] if answer.cut else answer.body
            for part in [bytes([byte]) for byte in body] if answer.drip else [body]:
                self.wfile.write(part)
                time.sleep(answer.drip)

        def log_message(self, *_):
            pass

    with (
        ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server,
        pytest.MonkeyPatch.context() as patch,
    ):
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        site.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        patch.setenv(PUBLISHERS[site.provider].setting, site.url)
        if not paced:
            hurry(patch)
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        try:
            yield site
        finally:
            server.shutdown()


def hurry(patch):
    for provider, publisher in PUBLISHERS.items():
        patch.setitem(PUBLISHERS, provider, replace(publisher, seconds=0))
    for trouble, waits in http.BACK_OFF.items():
        patch.setitem(http.BACK_OFF, trouble, (0.001,) * len(waits))
