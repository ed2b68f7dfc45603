"""Where units run: on this process's threads, or on a Dask cluster."""

from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from factorcast.data_catalog.errors import InputError, SourceError

_CONNECT_SECONDS = 10


def task_runner(threads: int, dask: str | None) -> tuple[TaskRunner[Any], int]:
    """A runner, and how many units it can work on at once."""
    if dask is None:
        return ThreadPoolTaskRunner(max_workers=threads), threads
    try:
        from distributed import Client
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError as error:
        raise InputError('--dask needs the `dask` extra: pip install ".[dask]"') from error
    try:
        with Client(dask, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            threads = sum(client.nthreads().values())
    except (OSError, ValueError) as error:
        raise SourceError(
            f"No Dask scheduler answers at {dask} ({error}). Check the address, or omit --dask."
        ) from error
    if not threads:
        raise SourceError(f"The cluster at {dask} has no workers. Start one: dask worker {dask}")
    return DaskTaskRunner(address=dask), threads
