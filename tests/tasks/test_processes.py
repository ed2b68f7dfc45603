"""A run that is long enough for worker processes."""

import os
import signal
import subprocess
import sys

import own_model
import pandas as pd
import psutil
import pytest
from economy import MODELS, Economy
from processes import FACTORCAST, eventually, running

from factorcast.flows import backtest

SPAN = "2005-01", "2014-12"
SCRIPT = """
from factorcast.flows import backtest
print("the script runs")
backtest("economy.toml", start="2005-01", end="2014-12", workers=2).forecasts.to_pickle("two")
"""


def held_study(folder, pause):
    """Its own model is in a process by 2013, and says which."""
    (folder / "hold").touch()
    own = own_model.beside(folder, hold_in=2013, hold_file=str(folder / "hold"), pause=pause)
    return Economy.simulate().study(folder, MODELS + own, start="2005-01")


def holder(folder):
    reached = folder / "hold.reached"
    return int(eventually(lambda: reached.exists() and reached.read_text()))


def test_a_plain_script_gets_the_forecasts_of_one_worker(tmp_path, monkeypatch):
    study = held_study(tmp_path, pause=0)
    (tmp_path / "script.py").write_text(SCRIPT)
    script = subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, stdout=subprocess.PIPE)
    assert (script.communicate()[0], script.returncode) == (b"the script runs\n", 0)
    assert holder(tmp_path) != script.pid

    monkeypatch.setenv("FACTORCAST_HOME", str(tmp_path / "another"))
    one = backtest(study, start=SPAN[0], end=SPAN[1], workers=1).forecasts
    pd.testing.assert_frame_equal(pd.read_pickle(tmp_path / "two"), one, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("victim", "stop", "status"),
    [("run", signal.SIGINT, 130), ("run", signal.SIGKILL, -9), ("worker", signal.SIGKILL, 1)],
)
def test_no_process_outlives_a_run_that_is_stopped(victim, stop, status, tmp_path, prefect_api):
    study, log = held_study(tmp_path, pause=600), tmp_path / "log"
    command = "backfill", study, "--from", SPAN[0], "--to", SPAN[1], "--workers", "2"
    with running(*FACTORCAST, *command, log=log) as child:
        worker = psutil.Process(holder(tmp_path))
        assert worker.ppid() == child.pid
        os.kill(child.pid if victim == "run" else worker.pid, stop)
        assert child.wait(120) == status
    eventually(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE, 20)
    assert "Traceback" not in log.read_text()
    assert ("fewer --workers" in log.read_text()) == (victim == "worker")
