"""`factorcast simulate`."""

from math import isnan
from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter
from cyclopts.validators import Number
from rich import box
from rich.console import Console
from rich.table import Table

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.schema import choices
from factorcast.flows.runtime import configure, prefect_api
from factorcast.models.simulation.registry import TITLES, registered

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    experiment: str,
    /,
    *,
    replications: Annotated[int | None, Parameter(validator=Number(gte=2))] = None,
    seed: Annotated[int, Parameter(validator=Number(gte=0))] = 0,
    where: tuple[str, ...] = (),
    out: Path = Path("simulations"),
    workers: Annotated[int, Parameter(validator=Number(gte=1))] = 1,
) -> None:
    """Run a Monte Carlo experiment, and show its figures beside the paper's.

    Example: `factorcast simulate pls-table-4 --replications 200 --where n=50 --where T=100`

    Parameters
    ----------
    experiment
        A name from `factorcast list`.
    replications
        Replications of each cell. Each experiment has its own default.
    seed
        The same seed gives the same table.
    where
        LABEL=VALUE: run only these cells. It may be repeated.
    out
        The folder for EXPERIMENT.csv.
    workers
        Threads. Their number does not change the table.
    """
    if experiment not in TITLES:
        raise InputError(f"There is no experiment '{experiment}'. {choices(experiment, TITLES)}")
    configure()
    from prefect.task_runners import ThreadPoolTaskRunner
    from threadpoolctl import threadpool_limits

    from factorcast.flows.simulate import simulate as flow
    from factorcast.tasks.simulate import chosen_cells

    chosen_cells(experiment, where)  # mistakes should show before a server starts
    _check_writable(out)
    with prefect_api(), threadpool_limits(1):
        threaded = flow.with_options(task_runner=ThreadPoolTaskRunner(max_workers=workers))
        table = threaded(experiment, out, replications, seed, where)
    console = Console(markup=False, highlight=False)
    console.print(_rendered(table, TITLES[experiment]))
    console.print(registered(experiment).caption)
    console.print(f"Written to {out / experiment}.csv", soft_wrap=True)


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Choose another folder with --out."
        ) from error


def _rendered(table: "pd.DataFrame", title: str) -> Table:
    """A block of rows for each cell, with its labels on the first."""
    labels = list(table.columns[: list(table.columns).index("statistic")])
    caption = f"{table['replications'].iloc[0]} replications, seed {table['seed'].iloc[0]}"
    shown = Table(title=title, caption=caption, box=box.SIMPLE_HEAD, collapse_padding=True)
    for name in (*labels, "statistic"):
        shown.add_column(name, overflow="fold")
    for name in ("estimate", "std. error", "paper"):
        shown.add_column(name, justify="right", no_wrap=True)
    previous: list[str] = []
    for row in table.to_dict("records"):
        cell = [str(row[label]) for label in labels]
        figures = [_figure(row[name]) for name in ("estimate", "std_error", "paper")]
        shown.add_row(*(cell if cell != previous else [""] * len(cell)), row["statistic"], *figures)
        previous = cell
    return shown


def _figure(value: float) -> str:
    if isnan(value):
        return ""
    return f"{value:.2g}" if 0 < abs(value) < 0.001 else f"{value:.3f}"
