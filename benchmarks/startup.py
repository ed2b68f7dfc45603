"""How long the command line takes to answer on the wall clock, where a second is allowed."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import Comparison
from factorcast.flows.cli import COMMANDS

ALLOWANCE = 1.0
FACTORCAST = Path(sys.executable).with_name("factorcast")


def wall(*command: str | Path, repeats: int = 5) -> float:
    """The median, since a user waits for the usual start and not for the best one."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return sorted(times)[repeats // 2]


def run(data: Path) -> Iterator[Comparison]:
    note = f"`python -c pass` takes {wall(sys.executable, '-c', 'pass'):.3f} s"
    times = {word: wall(FACTORCAST, word) for word in ("--help", "list")}
    slowest, name = max((wall(FACTORCAST, name, "--help"), name) for name in COMMANDS)
    times[f"{name} --help, the slowest command's"] = slowest
    for job, seconds in times.items():
        yield Comparison(f"factorcast {job}", seconds, "the allowance", ALLOWANCE, 1, note)
