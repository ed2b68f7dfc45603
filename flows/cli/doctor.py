"""`factorcast doctor`."""

import os
import sys
from typing import TYPE_CHECKING

from factorcast.data_catalog.errors import InputError

if TYPE_CHECKING:
    from factorcast.data_catalog.catalog import Catalog


def doctor(study: str = "us-gdp", /) -> None:
    """Check the installation, the network and a study's services, and say how to mend them.

    It changes nothing that is stored, and prints no key or password.

    Example: factorcast doctor fi-gdp

    Parameters
    ----------
    study
        A name from `factorcast list`, or a study or catalog file. The default is us-gdp.
    """
    from factorcast.flows.doctor import connections, installation, storage
    from factorcast.flows.doctor.findings import Chart, attempt

    chart, keys = Chart(), [os.environ.get("FRED_API_KEY", "").strip()]
    catalogs: list[Catalog] = []
    chart.show(attempt("Python", installation.python))
    chart.show(attempt("Dependencies", installation.dependencies))
    chart.show(attempt("Extras", installation.extras))
    chart.show(attempt("Kernels", installation.kernels))
    chart.show(attempt("Home", storage.folder))
    chart.show(attempt("Store", storage.store))
    chart.show(attempt("Record", storage.record))
    chart.show(attempt("Study", _read, study, catalogs))
    chart.show(attempt("Proxy", connections.proxy))
    chart.show(attempt("Certificates", connections.certificates))
    chart.show(attempt("Prefect server", connections.server, keys.append, chart.hide))
    chart.show(attempt("Webhook", connections.webhook))
    key = next(filter(None, keys), "")
    chart.hide(key)
    for catalog in catalogs:
        chart.show(attempt("Services", connections.services, catalog, key))
    print(f"{chart.failures} check(s) failed." if chart.failures else "No check failed.")
    if chart.failures:
        sys.exit(1)


def _read(study: str, catalogs: list["Catalog"]) -> str:
    """The catalog joins `catalogs` first, so that its services are checked whatever else fails."""
    from factorcast.data_catalog.home import built_in
    from factorcast.tasks.load.fetch import catalog_named, names_study
    from factorcast.tasks.plan.plan import make_plan

    catalogs.append(catalog := catalog_named(study))
    if study in built_in("studies") or names_study(study):
        make_plan(study)
    if missing := [str(file.path) for file in catalog.files if not file.path.exists()]:
        raise InputError(f"There is no {', '.join(missing)}. Correct `files` in {catalog.path}.")
    return f"{study} is valid, and its catalog has {len(catalog.series)} series."
