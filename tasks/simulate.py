"""The stages of a Monte Carlo experiment: choose cells, replicate them, publish the table."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from prefect import task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.atomic import write_atomically
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.schema import choices
from factorcast.models.simulation.experiment import Cell, Draw
from factorcast.models.simulation.registry import TITLES, registered

# Tasks per cell: enough to show progress and to share out a single cell.
_BATCHES = 10


def chosen_cells(experiment: str, where: Sequence[str]) -> dict[int, Cell]:
    """The cells, by position, that match `LABEL=VALUE` conditions: any value of every label."""
    cells = registered(experiment).cells
    wanted: dict[str, set[str]] = {}
    for condition in where:
        label, _, value = condition.partition("=")
        if label not in cells[0].labels:
            raise InputError(
                f"--where {condition}: write LABEL=VALUE. {choices(label, cells[0].labels)}"
            )
        values = dict.fromkeys(str(cell.labels[label]) for cell in cells)
        if value not in values:
            raise InputError(f"No cell has {label}={value}. {choices(value, values)}")
        wanted.setdefault(label, set()).add(value)
    chosen = {
        position: cell
        for position, cell in enumerate(cells)
        if all(str(cell.labels[label]) in allowed for label, allowed in wanted.items())
    }
    if not chosen:
        raise InputError(f"No cell has all of {', '.join(where)}. Leave one condition out.")
    return chosen


def batches(experiment: str, replications: int | None) -> list[tuple[int, int]]:
    """Where each task's replications start and stop."""
    count = registered(experiment).replications if replications is None else replications
    size = max(-(-count // _BATCHES), 10)
    return [(start, min(start + size, count)) for start in range(0, count, size)]


@task(cache_policy=NO_CACHE, task_run_name="cell {cell}, replications {start} to {stop}")
def replicate(experiment: str, cell: int, seed: int, start: int, stop: int) -> list[Draw]:
    """The draws numbered from `start` up to `stop`, of the cell at position `cell`."""
    return registered(experiment).cells[cell].draw(seed, range(start, stop))


@task(cache_policy=NO_CACHE)
def publish(experiment: str, table: pd.DataFrame, out: Path) -> None:
    """Write the table as a CSV file, and as an artifact of the run."""
    write_atomically(out / f"{experiment}.csv", table.to_csv(index=False).encode())
    rows = table.round(5).astype(object).where(table.notna(), None)
    create_table_artifact(
        {str(name): column.tolist() for name, column in rows.items()},
        key=experiment,
        description=f"{TITLES[experiment]}. {registered(experiment).caption}",
    )
