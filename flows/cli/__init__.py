"""The command line.

Every command's module is imported at the start, so each imports pandas, pydantic, Prefect and
whatever needs them inside its functions. That keeps `--help` and `list` quick.
"""

import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from cyclopts import App, CycloptsError, Group, Parameter

from factorcast.data_catalog.errors import GateError, InputError, SourceError
from factorcast.flows.cli import (
    cache,
    doctor,
    fetch,
    history,
    init,
    inspect,
    listing,
    run,
    serve,
    simulate,
)

COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.run,
    "backfill": run.backfill,
    "history": history.history,
    "serve": serve.serve,
    "inspect": inspect.inspect,
    "init": init.init,
    "fetch": fetch.fetch,
    "simulate": simulate.simulate,
    "list": listing.show,
    "cache": cache.cache,
    "doctor": doctor.doctor,
}


def application() -> App:
    app = App(
        name="factorcast",
        help="Macro forecasts from factor models, with an honest track record.\n\n"
        "Example: factorcast run us-gdp --sample",
        help_format="plaintext",  # Markdown needs a renderer that is slow to load
        version=_version,
        default_parameter=Parameter(negative=(), show_default=False),
        group_parameters=Group("Options"),
        result_action="return_none",
        suppress_keyboard_interrupt=False,
    )
    for order, (name, command) in enumerate(COMMANDS.items()):
        app.command(command, name=name, sort_key=order)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 when done, 1 if a gate or a source stopped the run, 2 on wrong input."""
    arguments = sys.argv[1:] if arguments is None else arguments
    command = arguments[0] if arguments and arguments[0] in COMMANDS else "COMMAND"
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Users' series may have letters that the locale lacks, as in a pipe on Windows.
        encoding = "utf-8" if "--csv" in arguments else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        application()(arguments, exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except CycloptsError as error:
        _fail(f"{error}\nSee factorcast {command} --help.", 2)
    except InputError as error:
        _fail(str(error), 2)
    except (SourceError, GateError) as error:
        _fail(str(error), 1)
    except BrokenPipeError:  # as under `| head`, where other tools also end quietly with 141
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(141)
    except OSError as error:
        if isinstance(error, PermissionError) and error.errno is None:  # it names its own remedy
            _fail(str(error), 1)
        if error.filename is None:
            raise
        remedy = "Check that path, or choose another with FACTORCAST_HOME or --out."
        _fail(f"Cannot use {error.filename}: {error.strerror}. {remedy}", 1)
    except KeyboardInterrupt:
        resumable = " Finished work is kept, so the same command resumes it."
        _fail(f"interrupted.{resumable if command in ('run', 'backfill') else ''}", 130)


def _version() -> str:
    from importlib.metadata import version

    return version("factorcast")


def _fail(message: str, status: int) -> NoReturn:
    print(f"factorcast: {message}", file=sys.stderr)
    sys.exit(status)
