"""The flow that runs a Monte Carlo experiment."""

from factorcast.flows.orchestration import PrefectExecutor, flow  # sets Prefect up

# isort: split
from pathlib import Path

import pandas as pd
from prefect.futures import as_completed

from factorcast.tasks.simulate import batches, chosen_cells, publish, replicate


@flow(name="simulate", flow_run_name="{experiment}")
def simulate(
    experiment: str,
    out: Path,
    replications: int | None = None,
    seed: int = 0,
    where: tuple[str, ...] = (),
) -> pd.DataFrame:
    """Replicate the cells that `where` selects, and write their table to `out`/EXPERIMENT.csv."""
    cells = chosen_cells(experiment, where)
    spans = batches(experiment, replications)
    runs = {
        position: [replicate.submit(experiment, position, seed, *span) for span in spans]
        for position in cells
    }
    with PrefectExecutor().progress(experiment, len(cells) * len(spans)) as advance:
        for finished in as_completed([run for cell in runs.values() for run in cell]):
            finished.result()  # stop at the first failure
            advance()
    table = pd.concat(
        [
            cell.tabulate([draw for run in runs[position] for draw in run.result()])
            for position, cell in cells.items()
        ],
        ignore_index=True,
    ).assign(seed=seed)
    publish(experiment, table, out)
    return table
