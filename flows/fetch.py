"""The flow that brings a catalog's series into the vintage store."""

from factorcast.flows.orchestration import PrefectExecutor, flow  # sets Prefect up

# isort: split
from datetime import date
from pathlib import Path

from prefect.artifacts import create_table_artifact

from factorcast.data_catalog.sources.delivery import Wanted
from factorcast.data_catalog.sources.fetched import Fetched, require
from factorcast.data_catalog.store.store import VintageStore
from factorcast.tasks.formats import markdown_text
from factorcast.tasks.load.fetch import catalog_named, download, import_files


@flow(name="fetch", flow_run_name="{catalog}", persist_result=False)
def fetch(
    catalog: str, as_of: date | None = None, history: bool = False, files: tuple[Path, ...] = ()
) -> Fetched:
    """Fetch from the services, or import `files`. It fails if a required series is not fetched."""
    loaded = catalog_named(catalog)
    if files:
        fetched = import_files(loaded, PrefectExecutor(), files, as_of)
    else:
        fetched = download(VintageStore(), loaded, PrefectExecutor(), Wanted(as_of, history))
    rows = [{key: str(value or "") for key, value in vars(one).items()} for one in fetched.outcomes]
    about = f"The series of {markdown_text(loaded.name)}"
    create_table_artifact(rows, key="fetch-outcomes", description=about)
    require(loaded, fetched, fresh=True)
    return fetched
