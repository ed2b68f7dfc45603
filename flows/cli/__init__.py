"""The command line. A command's module is imported only when that command is run."""

import io
import sys
from collections.abc import Sequence
from importlib.metadata import version

from cyclopts import App, CycloptsError, Parameter

from factorcast.data_catalog.errors import GateError, InputError, SourceError

COMMANDS = {
    "run": ("run:run", "Issue the latest forecasts and bring the evaluation up to date."),
    "backfill": ("run:backfill", "Forecast from every origin in a span, and score the results."),
    "simulate": ("simulate:simulate", "Run a Monte Carlo experiment from one of the papers."),
    "inspect": ("inspect:inspect", "Show how a data file is read."),
    "init": ("init:init", "Write a runnable study for your own files."),
    "fetch": ("fetch:fetch", "Bring a catalog's series into the vintage store."),
    "list": ("listing:show", "List the built-in studies, catalogs, methods and experiments."),
    "history": ("history:history", "Show the forecasts that were issued, and how they did."),
    "serve": ("serve:serve", "Run studies on a schedule, with the Prefect UI."),
    "cache": ("cache:cache", "Show or prune the cached units of work."),
}


def application(arguments: Sequence[str]) -> App:
    app = App(
        name="factorcast",
        help="Macro forecasts from factor models, with an honest track record.\n\n"
        "Example: `factorcast run us-gdp --sample`",
        version=lambda: version("factorcast"),
        default_parameter=Parameter(negative=()),
        result_action="return_none",
        suppress_keyboard_interrupt=False,
    )
    for order, (name, (target, summary)) in enumerate(COMMANDS.items()):
        # A summary spares importing every command to list them. The one in use has its docstring.
        listed = None if name in arguments[:1] else summary
        app.command(f"{__name__}.{target}", name=name, help=listed, sort_key=order)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 1 if a gate or a source stopped the run, 2 on wrong input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Users' series may have letters that the locale lacks, as in a pipe on Windows.
        encoding = "utf-8" if "--csv" in arguments else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        application(arguments)(arguments, exit_on_error=False)
    except CycloptsError:
        sys.exit(2)  # cyclopts has printed the cause
    except InputError as error:
        _fail(str(error), 2)
    except (SourceError, GateError) as error:
        _fail(str(error), 1)
    except KeyboardInterrupt:
        _fail("interrupted. Finished work is kept, so the same command resumes it.", 130)


def _fail(message: str, status: int) -> None:
    print(f"factorcast: {message}", file=sys.stderr)
    sys.exit(status)
