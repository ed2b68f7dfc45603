"""Timing side by side. A benchmark is a module here whose `run(data)` yields `Comparison`s."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    """Seconds for the same job, ours and a rival's, measured in one run on one thread.

    `target` is the least acceptable rival / ours. Below 1 it is a cost allowance: 1 / 50 lets
    ours take fifty times the baseline.
    """

    job: str
    ours: float
    rival: str
    theirs: float
    target: float | None = None
    note: str = ""

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours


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
