"""`factorcast serve`."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.home import home
from factorcast.flows.cli.run import check_data


def serve(
    *studies: str,
    port: Annotated[int, Parameter(metavar="N", show_default=True)] = 4200,
    sample: bool = False,
    data: list[Path] | None = None,
    cron: Annotated[str | None, Parameter(metavar="EXPRESSION")] = None,
    timezone: Annotated[str | None, Parameter(metavar="ZONE")] = None,
) -> None:
    """Run studies on a schedule, with the Prefect UI, until Ctrl-C.

    Example: factorcast serve my.toml --cron "0 9 * * 1-5" --timezone Europe/Oslo

    Parameters
    ----------
    studies
        Built-in names or study files. The default is us-gdp, us-monthly and fi-gdp, and us-tracker
        if a FRED key is set.
    port
        The port of the UI and the reports on 127.0.0.1. A server that PREFECT_API_URL or your
        Prefect profile names is used instead.
    sample
        Use the bundled US sample: no network, no key.
    data
        A file or folder that each run reads afresh, in place of the network. May be repeated.
    cron
        When to look for new data: minute, hour, day, month and weekday. The default is weekday
        mornings.
    timezone
        The time zone of the schedules. The default studies have their own; others use UTC.
    """
    import pandas as pd

    from factorcast.flows import webhook
    from factorcast.flows.access import require_certificates
    from factorcast.flows.cli.terminal import show_table
    from factorcast.flows.runtime import chosen_api, configure, connected, served_address
    from factorcast.flows.server import local_server
    from factorcast.tasks.plan.plan import make_plan

    check_data(sample, data or ())
    webhook.topics()  # a wrong one should show now, and not in each run
    if data and not studies:
        raise InputError("Say which study --data is for: factorcast serve us-gdp --data ...")
    chosen = [str(Path(name).absolute()) if Path(name).is_file() else name for name in studies]
    names = [make_plan(study).name for study in chosen]
    if len(set(names)) < len(names):
        raise InputError("Two of the studies have the same file name. Rename one.")

    configure()
    require_certificates()
    api = chosen_api()
    from factorcast.flows import schedules
    from factorcast.flows.links import ui_address
    from factorcast.flows.orchestration import PrefectExecutor
    from factorcast.tasks.load.fetch import fred_key

    inputs = {"sample": sample, "data": [str(path.absolute()) for path in data or ()]}
    # A wrong schedule should show before a server starts.
    served = schedules.deployments(chosen or list(schedules.UPDATES), inputs, cron, timezone)
    with ExitStack() as stack:
        if not api:
            print("Starting the Prefect server...", flush=True)
            # Prefect would unpack its UI into site-packages, which a service cannot write to.
            os.environ.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(home() / "ui"))
            api = stack.enter_context(local_server(port, ui=True))
            served_address().write_text(api)
            stack.callback(served_address().unlink, missing_ok=True)
        stack.enter_context(connected(api))
        if not chosen:  # only the server can tell whether the key is in a Secret
            chosen, omission = schedules.default_studies(sample, bool(fred_key(PrefectExecutor())))
            served = schedules.deployments(chosen, inputs, cron, timezone)
            if omission:
                print(omission)

        ui = ui_address()

        def ready() -> None:
            rows = [schedules.describe(each) for each in served]
            show_table(pd.DataFrame(rows, columns=["deployment", "when"]))
            print(f"Reports: {home() / 'out'}\nUI: {ui}")
            print("Each run gets a line here as it ends. Stop with Ctrl-C.", flush=True)

        schedules.serve(served, ready)
    print("Stopped. The schedules are paused.")
