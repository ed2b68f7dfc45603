"""Progress of long work, in the terminal and in the Prefect UI."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import cast
from uuid import UUID

from prefect.artifacts import create_progress_artifact, update_progress_artifact
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_UI_SECONDS = 5
_LOG_SECONDS = 15  # between lines, where the output is not a terminal


@contextmanager
def progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each of `total` steps. Use it inside a flow."""
    console = Console(stderr=True)
    artifact = cast(UUID, create_progress_artifact(0.0, description=title))
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        job = bar.add_task(title, total=total)
        done, shown, logged = 0, time.monotonic(), time.monotonic()

        def advance() -> None:
            nonlocal done, shown, logged
            done, now = done + 1, time.monotonic()
            bar.advance(job)
            if done == total or now - shown > _UI_SECONDS:
                update_progress_artifact(artifact, 100 * done / total)
                shown = now
            if not console.is_terminal and now - logged > _LOG_SECONDS:
                console.print(f"{title}: {done} of {total}", markup=False, highlight=False)
                logged = now

        yield advance
