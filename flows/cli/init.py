"""`factorcast init`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from factorcast.data_catalog.errors import InputError
from factorcast.flows.cli.inspect import ReadFlags

if TYPE_CHECKING:
    from factorcast.data_catalog.proposal.design import Design


def init(
    *files: Path,
    target: Annotated[str, Parameter(metavar="SERIES")],
    out: Annotated[Path, Parameter(metavar="STUDY.toml")],
    force: bool = False,
    flags: ReadFlags | None = None,
) -> None:
    """Write a runnable study and its catalog for your own files.

    Example: factorcast init monthly.csv gdp.xlsx --target gdp --out gdp.toml

    Parameters
    ----------
    files
        CSV, TSV, Excel or Parquet files, or folders or archives of dated vintages.
    target
        The series to forecast, as `factorcast inspect` names it.
    out
        The study file to write.
    force
        Replace the study and its catalog if they exist.
    """
    from factorcast.data_catalog.atomic import write_together
    from factorcast.data_catalog.proposal.design import design
    from factorcast.data_catalog.proposal.survey import survey
    from factorcast.data_catalog.proposal.writing import catalog_beside, documents

    if not files:
        raise InputError(
            "Name at least one file: factorcast init FILE --target SERIES --out STUDY.toml"
        )
    out = out.expanduser()
    if out.suffix.lower() != ".toml" or out.is_dir():
        raise InputError(f"--out {out} must name a TOML file, such as study.toml.")
    for path in out, catalog_beside(out):
        if path.exists() and not force:
            raise InputError(f"{path} exists. Choose another --out, or replace it with --force.")
    proposal = design(survey(files, target, (flags or ReadFlags()).options()))
    try:
        write_together(out.parent, documents(proposal, out))
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from error
    _summarise(proposal)
    print(f"Wrote {out} and {catalog_beside(out)}. Check the codes and lags, then:")
    print(f"    factorcast run {shlex.quote(str(out))}")


def _summarise(proposal: "Design") -> None:
    """The series as a table, since their codes and lags are what the user must check."""
    import pandas as pd

    from factorcast.data_catalog.proposal.writing import CODES
    from factorcast.flows.cli.terminal import show_table

    rows = [
        {
            "series": entry.candidate.found.name,
            "frequency": entry.candidate.frequency,
            "code": f"{entry.code.code} {CODES[entry.code.code]}",
            "lag": entry.candidate.lag,
            "seasonally adjust": "yes" if entry.seasonal else "",
        }
        for entry in proposal.entries
    ]
    show_table(pd.DataFrame(rows))
    print(f"Target:  {proposal.survey.target.found.name}")
    print(f"Origins: {proposal.evaluation_start} to {proposal.survey.origin}")
    print(f"Models:  {', '.join(model.name for model in proposal.models)}")
    for note in proposal.survey.notes:
        print(f"Note:    {note}")
    for gate in proposal.gates:
        print(f"Note:    {gate.reason} gates.{gate.name} allows for it.")
