"""`factorcast init`."""

import shlex
from pathlib import Path

from factorcast.data_catalog.atomic import write_together
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.proposal.design import Design, design
from factorcast.data_catalog.proposal.survey import survey
from factorcast.data_catalog.proposal.writing import catalog_beside, documents
from factorcast.flows.cli.inspect import ReadFlags


def init(
    *files: Path, target: str, out: Path, force: bool = False, flags: ReadFlags | None = None
) -> None:
    """Write a runnable study for your own files, and its catalog beside it.

    Example: `factorcast init monthly.csv quarterly.xlsx --target gdp --out study.toml`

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
    if not files:
        raise InputError(
            "Name at least one file: factorcast init FILE --target SERIES --out STUDY.toml"
        )
    out = out.expanduser()
    _check_free(out, force)
    proposal = design(survey(files, target, (flags or ReadFlags()).options()))
    try:
        write_together(out.parent, documents(proposal, out))
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from error
    _summarise(proposal)
    print(f"Wrote {out} and {catalog_beside(out)}. Check the codes and lags, then:")
    print(f"    factorcast run {shlex.quote(str(out))}")


def _check_free(out: Path, force: bool) -> None:
    if out.suffix.lower() != ".toml" or out.is_dir():
        raise InputError(f"--out {out} must name a TOML file, such as study.toml.")
    for path in out, catalog_beside(out):
        if path.exists() and not force:
            raise InputError(f"{path} exists. Choose another --out, or replace it with --force.")


def _summarise(proposal: Design) -> None:
    target, entries = proposal.survey.target, proposal.entries
    print(f"Target:      {target.found.name}, {target.frequency}, code {entries[0].code.code}")
    monthly = sum(one.frequency == "monthly" for one in proposal.survey.predictors)
    print(f"Predictors:  {monthly} monthly, {len(entries) - 1 - monthly} quarterly")
    if seasonal := [entry.candidate.found.name for entry in entries if entry.seasonal]:
        print(f"Seasonal:    {', '.join(seasonal)}")
    print(f"Origins:     {proposal.evaluation_start} to {proposal.survey.origin}")
    print(f"Models:      {', '.join(model.name for model in proposal.models)}")
    for note in proposal.survey.notes:
        print(f"Note:        {note}")
    for gate in proposal.gates:
        print(f"Note:        {gate.reason} gates.{gate.name} allows for it.")
