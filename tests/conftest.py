import os
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from factorcast.flows.runtime import configure

SHARED = Path(__file__).parents[2] / "shared" / "data"
CLOSED_PORT = "http://127.0.0.1:9"

# No test may reach a real service or the developer's Prefect, whatever the environment holds.
for service in ("FRED", "FREDMD", "STATFIN", "EUROSTAT", "ECB", "OECD", "BIS", "SDMX"):
    os.environ[f"FACTORCAST_{service}_URL"] = CLOSED_PORT
for name in ("FRED_API_KEY", "FACTORCAST_WEBHOOK_URL", "PREFECT_API_URL", "PREFECT_API_KEY"):
    os.environ.pop(name, None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["FACTORCAST_HOME"] = SCRATCH = tempfile.mkdtemp(prefix="factorcast-tests-")
os.environ["PREFECT_HOME"] = str(Path(SCRATCH, "prefect"))
configure()


def pytest_unconfigure():
    shutil.rmtree(SCRATCH, ignore_errors=True)


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is not part of the repository."""
    if SHARED.is_dir():
        return SHARED
    reason = "needs the real data in ../shared/data"
    return pytest.fail(reason) if os.environ.get("FACTORCAST_NEED_DATA") else pytest.skip(reason)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test has its own FACTORCAST_HOME."""
    monkeypatch.setenv("FACTORCAST_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(scope="session")
def prefect_server():
    """The API's address of a real Prefect server on loopback."""
    from factorcast.flows.runtime import connected, wait_until_recorded
    from factorcast.flows.server import local_server

    with local_server() as api:
        yield api
        with connected(api):
            wait_until_recorded()


@pytest.fixture
def prefect_api(prefect_server, monkeypatch):
    """Flows, and commands in this process or in a child, report to the test server."""
    from factorcast.flows.runtime import connected

    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    with connected(prefect_server):
        yield prefect_server


class Exit(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder. A flow also needs `prefect_api`."""
    from factorcast.flows.cli import main

    def command(*arguments):
        capsys.readouterr()
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as end:
            status = end.code or 0
        return Exit(status, *capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return command
