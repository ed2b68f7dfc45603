"""How stages are run and their progress is shown. The flows extend this with Prefect."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from html import escape
from typing import Any, ParamSpec, Protocol, TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from factorcast.tasks.processes import spread

P = ParamSpec("P")
T = TypeVar("T")

Advance = Callable[[], None]
_LOG_SECONDS = 15  # between lines, where the output is not a terminal


class Future(Protocol):
    def add_done_callback(self, callback: Callable[[Any], None], /) -> None: ...

    def result(self) -> Any: ...


Submit = Callable[[str, Callable[[], Any]], Future]


class Executor:
    """Runs stages in this process, and `workers` models at a time: by default one a core."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or _cores()

    def stage(self, name: str, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Call `function`. The first word of `name` is the stage, and the rest is for a reader."""
        return function(*args, **kwargs)

    def log(self, message: str, warning: bool = False) -> None:
        """A line for whoever follows a run. Warnings reach the results in any case."""
        logging.getLogger("factorcast").debug(message)

    def secret(self, name: str) -> str:
        """A secret that is kept with the orchestrator, if there is one."""
        return ""

    @contextmanager
    def pool(self) -> Iterator[Submit]:
        """Yields the function that starts a named job."""
        with ThreadPoolExecutor(self.workers) as threads, spread(self.workers) as placed:
            yield lambda name, job: threads.submit(placed(job))

    @contextmanager
    def progress(self, title: str, total: int) -> Iterator[Advance]:
        """Yields the function to call after each of `total` steps."""
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        with (_in_notebook if hasattr(shell, "kernel") else _in_terminal)(title, total) as advance:
            yield advance


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _in_terminal(title: str, total: int) -> Iterator[Advance]:
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        job = bar.add_task(title, total=total)
        done, logged = 0, time.monotonic()

        def advance() -> None:
            nonlocal done, logged
            done += 1
            bar.advance(job)
            if not console.is_terminal and time.monotonic() - logged > _LOG_SECONDS:
                console.print(f"{title}: {done} of {total}", markup=False, highlight=False)
                logged = time.monotonic()

        yield advance


@contextmanager
def _in_notebook(title: str, total: int) -> Iterator[Advance]:
    """A plain HTML bar, which needs no widgets."""
    done = 0

    def bar() -> dict[str, str]:
        text = f"{title}: {done} of {total}"
        element = f'<progress value="{done}" max="{total}"></progress>'
        return {"text/plain": text, "text/html": f"{element} {escape(text)}"}

    shown = sys.modules["IPython"].display.display(bar(), raw=True, display_id=True)

    def advance() -> None:
        nonlocal done
        done += 1
        shown.update(bar(), raw=True)

    yield advance
