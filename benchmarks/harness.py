"""Timing side by side. A benchmark is a module here whose `run(data)` yields `Comparison`s."""

import multiprocessing
import os
import re
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Comparison:
    """Seconds for the same job, ours and a rival's, measured in one run at equal threads.

    `theirs` is None where the rival was skipped, and `note` then says why.
    `target` is the least acceptable rival / ours. Below 1 it is a cost allowance: 1 / 50 lets
    ours take fifty times the baseline.
    """

    job: str
    ours: float
    rival: str
    theirs: float | None
    target: float | None = None
    note: str = ""

    @property
    def missed(self) -> bool:
        return self.target is not None and not (self.theirs or 0) >= self.target * self.ours

    def __str__(self) -> str:
        line = f"ours {self.ours:.4g} s, {self.rival} "
        if self.theirs is None:
            line += "skipped"
        else:
            line += f"{self.theirs:.4g} s: ratio {self.theirs / self.ours:.4g}"
        if self.target is not None:
            line += f", target {self.target:.3g}: {'MISSED' if self.missed else 'met'}"
        return "\n    ".join(filter(None, [f"  {self.job}", line, self.note]))


def seconds(job: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> float:
    """The least CPU time of `repeats` calls. A first call that is not timed loads the kernels."""
    if warm_up:
        job()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def peak_megabytes(job: Callable[[], object]) -> float:
    """Of what Python and numpy allocate during the job."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


@contextmanager
def empty_home() -> Iterator[None]:
    """So that a job finds nothing in the cache."""
    with TemporaryDirectory() as home:
        os.environ["FACTORCAST_HOME"] = home
        yield


def in_own_process(task: Callable[..., T], *arguments: object) -> tuple[T, str]:
    """The task's result, and the peak memory of a fresh process that ran it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, task, *arguments).result()


def _measured(task: Callable[..., T], *arguments: object) -> tuple[T, str]:
    with warnings.catch_warnings(action="ignore"):  # rivals are stopped early on purpose
        result = task(*arguments)
    # getrusage would not do: its peak is inherited from the parent.
    status = Path("/proc/self/status")
    peak = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    return result, f"{int(peak[1]) / 1024:,.0f} MB" if peak else "unknown"
