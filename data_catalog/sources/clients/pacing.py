"""A rate limit that all threads and processes with one FACTORCAST_HOME keep together."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock
from pydantic import BaseModel, ValidationError

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.home import home

LONGEST_PAUSE = 120.0


class _Ledger(BaseModel):
    calls: list[float] = []
    paused_until: float = 0.0


class Pace:
    """At most `calls` turns in any span of `seconds`, among all who use the same `name`."""

    def __init__(self, name: str, calls: int, seconds: float) -> None:
        self._path = home() / "rate-limits" / f"{name}.json"
        self._calls, self._seconds = calls, seconds

    def wait_for_turn(self) -> None:
        while True:
            with self._ledger() as ledger:
                now = time.time()
                # Times that lie too far ahead were written before the clock was set back.
                recent = [call for call in ledger.calls if now - self._seconds < call <= now]
                paused = ledger.paused_until - now
                wait = paused if paused <= LONGEST_PAUSE else 0.0
                if len(recent) >= self._calls:
                    wait = max(wait, recent[-self._calls] + self._seconds - now)
                if wait <= 0:
                    ledger.calls = [*recent, now]
                    return
            time.sleep(wait)

    def pause(self, seconds: float) -> None:
        """Hold everyone back, because the service has asked for it."""
        with self._ledger() as ledger:
            now = time.time()
            if not now + seconds < ledger.paused_until <= now + LONGEST_PAUSE:  # the longer holds
                ledger.paused_until = now + seconds

    @contextmanager
    def _ledger(self) -> Iterator[_Ledger]:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(self._path.with_suffix(".lock")):
                try:
                    ledger = _Ledger.model_validate_json(self._path.read_bytes())
                except (FileNotFoundError, ValidationError):
                    ledger = _Ledger()  # the first call, or a writer was killed
                yield ledger
                self._path.write_text(ledger.model_dump_json(), encoding="utf-8")
        except OSError as error:
            raise SourceError(
                f"Cannot write in {self._path.parent}: {error.strerror}. Check the free space and "
                "the permissions there, or set FACTORCAST_HOME to another folder."
            ) from error
