"""`factorcast fetch`."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from factorcast.data_catalog.errors import InputError

if TYPE_CHECKING:
    from factorcast.data_catalog.catalog import Catalog
    from factorcast.data_catalog.sources.fetched import SeriesStatus


def fetch(
    catalog: str,
    /,
    *,
    as_of: Annotated[date | None, Parameter(metavar="YYYY-MM-DD")] = None,
    history: bool = False,
    files: Annotated[tuple[Path, ...], Parameter(name="--import", consume_multiple=True)] = (),
) -> None:
    """Bring a catalog's series into the vintage store.

    Example: factorcast fetch us-gdp --history

    Parameters
    ----------
    catalog
        A catalog, or a study whose catalog is meant: a name from `factorcast list`, or a file.
    as_of
        Fetch the vintage in force on that day. With --import, the day on which files without a
        date were known.
    history
        Fetch every vintage that the services have.
    files
        Store a file, or a folder or archive of dated vintages, and use no service. May be repeated.
    """
    from factorcast.data_catalog.sources.fetched import FetchError
    from factorcast.data_catalog.sources.publishers import notices
    from factorcast.data_catalog.store.store import VintageStore
    from factorcast.flows.runtime import prefect_api
    from factorcast.tasks.load.fetch import catalog_named

    # Mistakes should show before a server starts.
    loaded = catalog_named(catalog)
    _check(loaded, as_of, history, files)
    store, namesake = VintageStore(), loaded.stored_as.warnings if files else ()
    try:
        with prefect_api("factorcast.flows.fetch"):
            from factorcast.flows.fetch import fetch as flow

            fetched = flow(catalog, as_of, history, files)
    except FetchError as error:
        _show(loaded, error.outcomes)
        raise
    _show(loaded, fetched.outcomes)
    for line in (
        *(f"Warning: {text}" for text in (*namesake, *fetched.warnings)),
        *notices(loaded),
    ):
        print(line)
    news = "New vintages are" if fetched.changed else "Nothing new. The vintages are"
    print(f"{news} in {store.root}")


def _check(catalog: "Catalog", as_of: date | None, history: bool, files: Sequence[Path]) -> None:
    if history and (as_of or files):
        raise InputError("--history fetches every vintage. Give it without --as-of and --import.")
    if as_of and as_of > date.today():
        raise InputError(f"--as-of {as_of} is in the future. Give today or an earlier day.")
    for path in files:
        if not path.expanduser().exists():
            raise InputError(f"There is no file or folder {path}. Check the path after --import.")
    if not files and not any(entry.source for entry in catalog.series.values()):
        raise InputError(
            f"No series of the catalog {catalog.name} has a `source`. Add one, or store files "
            "with --import."
        )


def _show(catalog: "Catalog", outcomes: Sequence["SeriesStatus"]) -> None:
    """A row for each series, then what does not fit in a row."""
    import pandas as pd

    from factorcast.flows.cli.terminal import show_table

    rows = []
    for one in outcomes:
        source = one.source + (" (unverified)" if catalog.series[one.series].unverified else "")
        rows.append((one.series, one.status, one.last, one.vintage, source or "none"))
    show_table(pd.DataFrame(rows, columns=["series", "outcome", "last", "vintage", "source"]))
    counts = Counter(one.status for one in outcomes)
    print(", ".join(f"{count} {status}" for status, count in counts.items()))
    for one in outcomes:
        if one.title and catalog.series[one.series].unverified:
            print(f"Check that {one.series} is: {one.title}")
