"""`factorcast simulate`."""

from pathlib import Path
from tempfile import TemporaryFile
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from factorcast.data_catalog.errors import InputError
from factorcast.models.simulation.registry import TITLES, registered

if TYPE_CHECKING:
    import pandas as pd


def simulate(
    experiment: str,
    /,
    *,
    replications: Annotated[int | None, Parameter(metavar="N", validator=Number(gte=2))] = None,
    seed: Annotated[int, Parameter(metavar="N", validator=Number(gte=0), show_default=True)] = 0,
    where: Annotated[tuple[str, ...], Parameter(metavar="LABEL=VALUE")] = (),
    out: Annotated[Path, Parameter(metavar="FOLDER", show_default=True)] = Path("simulations"),
    workers: Annotated[int, Parameter(metavar="N", validator=Number(gte=1), show_default=True)] = 1,
) -> None:
    """Run a paper's Monte Carlo experiment, and compare the figures.

    Example: factorcast simulate pls-table-4 --replications 200 --where n=50

    Parameters
    ----------
    experiment
        A name from `factorcast list`.
    replications
        Replications of each cell. Each experiment has its own default.
    seed
        The same seed gives the same table.
    where
        Run only these cells. May be repeated.
    out
        The folder for EXPERIMENT.csv.
    workers
        Threads. Their number does not change the table.
    """
    from factorcast.data_catalog.schema import choices
    from factorcast.flows.runtime import configure, prefect_api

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
    _show(table, f"{TITLES[experiment]}: {table['replications'].iloc[0]} replications, seed {seed}")
    print(registered(experiment).caption)
    print(f"Written to {out / experiment}.csv")


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Choose another folder with --out."
        ) from error


def _show(table: "pd.DataFrame", title: str) -> None:
    """A block of rows for each cell, with its labels on the first."""
    from factorcast.flows.cli.terminal import show_table

    labels = table.iloc[:, : list(table.columns).index("statistic")].map(str)
    labels.loc[labels.duplicated()] = ""
    show_table(labels.join(table[["statistic", "estimate", "std_error", "paper"]]), title, _figure)


def _figure(value: float) -> str:
    return f"{value:.2g}" if 0 < abs(value) < 0.001 else f"{value:.3f}"
