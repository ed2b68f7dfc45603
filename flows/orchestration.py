"""Prefect as the flows use it: set up as a command would, with each stage as a task."""

from factorcast.flows.runtime import configure, connected, prefect_api

configure()  # Prefect reads its settings when it is imported

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, ParamSpec, TypeVar, cast
from uuid import UUID

from prefect import Flow, Task, get_run_logger
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.blocks.system import Secret
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run, task_run
from prefect.settings import get_current_settings

from factorcast.flows.narration import tell
from factorcast.flows.runners import task_runner
from factorcast.tasks.execution import Advance, Executor, Submit
from factorcast.tasks.formats import markdown_text, unlinked
from factorcast.tasks.processes import spread

P = ParamSpec("P")
T = TypeVar("T")

_UI_SECONDS = 5


class _OwnFlow(Flow[P, T]):
    """Called with no server to report to, it gets the one that a command would."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        api = get_current_settings().api.url
        with connected(api) if api else prefect_api():
            return super().__call__(*args, **kwargs)


def flow(**options: Any) -> Callable[[Callable[P, T]], Flow[P, T]]:
    return lambda function: _OwnFlow(function, **options)


def parameters() -> dict[str, Any]:
    """Those of the flow that is running."""
    return dict(flow_run.parameters)


class PrefectExecutor(Executor):
    """Use it inside a flow. Models run here, or on the Dask cluster at the address `dask`."""

    def __init__(self, workers: int | None = None, dask: str | None = None) -> None:
        super().__init__(workers)
        self._runner, available = task_runner(self.workers, dask)
        self.workers = workers or available
        self._local_workers = 1 if dask else self.workers

    def stage(self, name: str, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        # Inside a partial, the arguments are spared Prefect's search for futures.
        return cast(T, _task(name.split()[0])(name, partial(function, *args, **kwargs)))

    def log(self, message: str, warning: bool = False) -> None:
        # The UI does not show which task a line is from.
        line = f"{task_run.name}: {message}" if task_run.name else message
        get_run_logger().log(logging.WARNING if warning else logging.INFO, "%s", unlinked(line))

    def secret(self, name: str) -> str:
        try:
            return str(cast("Secret[str]", Secret.load(name)).get()).strip()
        except ValueError:  # there is no such block
            return ""

    @contextmanager
    def pool(self) -> Iterator[Submit]:
        task = _task("forecast")
        with self._runner as runner, spread(self._local_workers) as placed:
            yield lambda name, job: runner.submit(task, {"name": name, "job": placed(job)})

    @contextmanager
    def progress(self, title: str, total: int) -> Iterator[Advance]:
        artifact = cast(UUID, create_progress_artifact(0.0, description=markdown_text(title)))
        done, shown = 0, time.monotonic()
        with super().progress(title, total) as advance_here:

            def advance() -> None:
                nonlocal done, shown
                done += 1
                advance_here()
                if time.monotonic() - shown > _UI_SECONDS:
                    update_progress_artifact(artifact, 100 * done / total)
                    shown = time.monotonic()

            yield advance
        update_progress_artifact(artifact, 100)


@cache
def _task(stage: str) -> Task[[str, Callable[[], Any]], Any]:
    def call(name: str, job: Callable[[], Any]) -> Any:
        result = job()
        tell(stage, name, result)
        return result

    call.__qualname__ = stage  # Prefect makes a task's key of it
    return Task(call, name=stage, task_run_name="{name}", cache_policy=NO_CACHE)
