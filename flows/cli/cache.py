"""`factorcast cache`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.home import home


def cache(
    study: str | None = None,
    /,
    *,
    prune: bool = False,
    idle_days: Annotated[float, Parameter(metavar="N")] = 30,
) -> None:
    """Show or prune the cache of fitted models.

    A unit is one model over one year of origins. What is pruned is computed again
    when it is needed. Fetched data and issued forecasts are never touched.

    Example: factorcast cache us-gdp --prune --idle-days 0

    Parameters
    ----------
    study
        Only this study's units.
    prune
        Delete the units that no run has used for --idle-days days.
    idle_days
        The default is 30, and 0 prunes everything.
    """
    import pandas as pd

    from factorcast.flows.cli.terminal import show_table
    from factorcast.tasks.cache import entries

    if idle_days < 0:
        raise InputError(f"--idle-days {idle_days:g} is negative. Give 0 or more.")
    name = study and Path(study).name.removesuffix(".toml")
    found = [entry for entry in entries() if name in (None, entry.study)]
    if prune:
        idle = [entry for entry in found if entry.idle_days >= idle_days]
        for entry in idle:
            entry.path.unlink(missing_ok=True)
        megabytes = sum(entry.size for entry in idle) / 1e6
        print(f"Deleted {len(idle)} of {len(found)} units, {megabytes:.1f} MB.")
    elif found:
        groups = pd.DataFrame(map(asdict, found)).groupby(["study", "model"])
        table = groups.agg(
            units=("size", "size"), MB=("size", "sum"), idle_days=("idle_days", "max")
        )
        table = table.assign(MB=table["MB"] / 1e6, idle_days=table["idle_days"].astype(int))
        show_table(table.reset_index(), f"Cache in {home() / 'cache'}")
    else:
        print(f"Nothing is cached{f' for {name}' if name else ''} in {home() / 'cache'}.")
