"""Replies that serve again, so that repeated runs cannot use up a limit counted by the hour."""

import logging
import os
import time
from hashlib import sha256

from factorcast.data_catalog.atomic import write_atomically
from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.home import home
from factorcast.data_catalog.sources.clients.pacing import LONGEST_PAUSE
from factorcast.data_catalog.sources.publishers import Publisher
from factorcast.data_catalog.store.store import Reply

_log = logging.getLogger(__name__)


class Recent:
    """The last good reply to one request, for as long as it counts against the rate limit.

    Nothing is kept of a publisher whose limit is short enough to wait for.
    """

    def __init__(self, publisher: Publisher, path: str) -> None:
        self._publisher = publisher
        asked = f"{publisher.name} {os.environ.get(publisher.setting)} {path}"
        self._file = home() / "rate-limits" / "replies" / sha256(asked.encode()).hexdigest()

    def reply(self) -> Reply | None:
        try:
            moment, url, body = self._file.read_bytes().split(b"\n", 2)
            age, reply = time.time() - float(moment), Reply(url.decode(), body)
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None  # the service is asked, and its reply replaces a damaged one
        except OSError as error:
            raise self._unusable(error) from error
        if not 0 <= age < self._publisher.seconds:
            return None
        message = "%s limits its downloads, so its reply of %d minutes ago is used for %s"
        _log.warning(message, self._publisher.name, age // 60, reply.url)
        return reply

    def keep(self, reply: Reply) -> None:
        if self._publisher.seconds > LONGEST_PAUSE:
            try:
                write_atomically(self._file, f"{time.time()}\n{reply.url}\n".encode() + reply.body)
            except OSError as error:
                raise self._unusable(error) from error

    def _unusable(self, error: OSError) -> SourceError:
        return SourceError(
            f"Cannot use {self._file.parent}: {error.strerror}. Check the free space and the "
            "permissions there, or set FACTORCAST_HOME to another folder."
        )
