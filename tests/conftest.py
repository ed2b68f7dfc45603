import os
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[2] / "shared" / "data"
CLOSED_PORT = "http://127.0.0.1:9"

# No test may reach a real service, whatever the developer's environment holds.
for service in ("FRED", "FREDMD", "STATFIN", "EUROSTAT"):
    os.environ[f"FACTORCAST_{service}_URL"] = CLOSED_PORT
os.environ.pop("FRED_API_KEY", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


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
