"""The real command in a child process, and waiting for things that it does."""

import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

FACTORCAST = [sys.executable, "-P", "-c", "from factorcast.flows.cli import main; main()"]


@contextmanager
def running(*command, log, **options):
    """A child that writes to the file `log`, and is ended on leaving if it still runs."""
    with log.open("w") as output:
        child = subprocess.Popen(
            [str(part) for part in command],
            stdout=output,
            stderr=subprocess.STDOUT,
            # As in a terminal, also where the tests run as a background job.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **options,
        )
    try:
        yield child
    finally:
        child.send_signal(signal.SIGINT)
        try:
            child.wait(60)
        except subprocess.TimeoutExpired:
            child.kill()
            child.wait()


def eventually(condition, seconds=300):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.2)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
