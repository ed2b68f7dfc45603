"""`factorcast run` and `factorcast backfill`."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter
from cyclopts.validators import Number

from factorcast.data_catalog.errors import InputError

if TYPE_CHECKING:
    from factorcast.tasks.evaluate.results import Results

_STARTING = "Starting. The first run also compiles the models, which takes a minute or so."


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Options:
    """The options that both commands take.

    Parameters
    ----------
    sample
        Use the bundled FRED-MD and GDP sample: no network, no key.
    data
        A file, or a folder or archive of dated vintages, in place of the network. May be repeated.
    models
        Only these models, as in ar,ml-dfm. The benchmark is always run.
    every
        Origins are month-ends, Fridays, or the days on which the data changed. The default is the
        study's own.
    competitor
        Outside forecasts to score: the SPF, GDPNow, the New York Fed's nowcast, or a table of
        origin, period and forecast. May be repeated.
    out
        The folder for the outputs. The default is out/STUDY, or out/STUDY-backfill.
    workers
        How many models are fitted at a time. The default is one for each core.
    dask
        The address of a Dask scheduler whose workers fit the models.
    """

    sample: bool = False
    data: list[Path] | None = None
    models: Annotated[str | None, Parameter(metavar="A,B")] = None
    every: Literal["month", "week", "release"] | None = None
    competitor: list[Path] | None = None
    out: Annotated[Path | None, Parameter(metavar="FOLDER")] = None
    workers: Annotated[int | None, Parameter(metavar="N", validator=Number(gte=1))] = None
    dask: Annotated[str | None, Parameter(metavar="ADDRESS")] = None


def run(
    study: str = "us-gdp",
    /,
    *,
    as_of: Annotated[str | None, Parameter(metavar="DATE")] = None,
    no_record: bool = False,
    assume: Annotated[list[str] | None, Parameter(metavar="SERIES:PERIOD=VALUE")] = None,
    options: Options | None = None,
) -> None:
    """Issue the latest forecasts and bring the evaluation up to date.

    Example: factorcast run us-gdp --sample

    Parameters
    ----------
    study
        A name from `factorcast list`, or a study file. The default is us-gdp.
    as_of
        Use only what was published by this day (YYYY-MM-DD) or by the end of this month (YYYY-MM).
    no_record
        Write the outputs, but add nothing to the record and store no vintage.
    assume
        Show what a coming value would do, given as the series is published: UNRATE:2025-06=4.5.
        May be repeated. Implies --no-record.
    """
    from factorcast.tasks.plan.span import days_of

    day = days_of(as_of, "--as-of")[1] if as_of else None
    given = {"as_of": day, "record": not no_record, "assume": assume or ()}
    _launch("run", study, options or Options(), **given)


def backfill(
    study: str,
    /,
    *,
    start: Annotated[str, Parameter(name="--from", metavar="DATE")],
    end: Annotated[str, Parameter(name="--to", metavar="DATE")],
    options: Options | None = None,
) -> None:
    """Forecast from every origin in a span, and score the results.

    Example: factorcast backfill us-gdp --from 2015-01 --to 2019-12 --sample

    Parameters
    ----------
    study
        A name from `factorcast list`, or a study file.
    start
        The first month (YYYY-MM) or day (YYYY-MM-DD) of the span.
    end
        Its last month or day.
    """
    from factorcast.tasks.plan.span import span_of

    span_of(start, end)
    _launch("backfill", study, options or Options(), start=start, end=end)


def _launch(command: str, study: str, options: Options, **parameters: Any) -> None:
    """Whatever can be checked without data is checked before Prefect starts."""
    from factorcast.flows.cli import terminal
    from factorcast.flows.runtime import prefect_api
    from factorcast.tasks.plan.plan import make_plan

    models = [name.strip() for name in (options.models or "").split(",") if name.strip()]
    name = make_plan(study, models, assume=parameters.get("assume", ())).name
    out = options.out or Path("out", name if command == "run" else f"{name}-{command}")
    _check(options, out)
    if sys.stderr.isatty():
        print(_STARTING, file=sys.stderr)
    with prefect_api("factorcast.flows.pipeline", "great_expectations"):
        from factorcast.flows import pipeline

        flow: Callable[..., Results] = getattr(pipeline, command)
        results = flow(
            study=study,
            sample=options.sample,
            data=options.data or (),
            competitors=options.competitor or (),
            models=models,
            every=options.every,
            out=out.absolute(),
            workers=options.workers,
            dask=options.dask,
            **parameters,
        )
        (terminal.show_forecasts if command == "run" else terminal.show_scores)(results)
        terminal.show_ending(results, out)


def _check(options: Options, out: Path) -> None:
    check_data(options.sample, options.data or ())
    existing = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, so --out cannot be {out}. Name a folder.")


def check_data(sample: bool, data: Sequence[Path]) -> None:
    if sample and data:
        raise InputError("--sample and --data exclude each other. Give one of them.")
    for path in data:
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the path given to --data.")
