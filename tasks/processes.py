"""Worker processes for a long run. Threads would wait for each other between numpy calls."""

import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from factorcast.data_catalog.errors import SourceError

Job = Callable[[], Any]

# A process takes seconds to start, so a short run needs none. These fits also compile the
# kernels, which the processes then find on disk.
_FITS_ON_THREADS = 288
# At Python's default, the garbage collector takes seconds of a run.
OBJECTS_BETWEEN_COLLECTIONS = 50_000
_IDLE_SECONDS = 300


@contextmanager
def spread(workers: int) -> Iterator[Callable[[Job], Job]]:
    """Yields the function that gives each job as a thread is to call it. Its end ends them all.

    A job that makes several `fits` says how many.
    """
    fits = 0
    pools: list[Any] = []

    def placed(job: Job) -> Job:
        nonlocal fits
        fits += getattr(job, "fits", 1)
        if workers == 1 or fits <= _FITS_ON_THREADS:
            return job
        if not pools:
            pools.append(_pool(workers))
        return partial(_in_process, pools[0], job)

    try:
        yield placed
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _pool(workers: int) -> Any:
    """Unlike multiprocessing, loky does not run the user's script again in each process."""
    from loky import ProcessPoolExecutor

    # It replaces a process that has been idle or has grown, and warns of that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    return ProcessPoolExecutor(
        workers, timeout=_IDLE_SECONDS, initializer=_begin, initargs=(os.getpid(),)
    )


def _in_process(pool: Any, job: Job) -> Any:
    from loky.process_executor import TerminatedWorkerError

    try:
        return pool.submit(job).result()
    except TerminatedWorkerError as error:
        raise SourceError(
            "A worker process was killed, perhaps for lack of memory. Run again with fewer "
            "--workers. The finished work is cached."
        ) from error


def _begin(parent: int) -> None:
    def follow_parent() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    threading.Thread(target=follow_parent, daemon=True).start()
