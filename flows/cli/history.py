"""`factorcast history`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from factorcast.data_catalog.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 40
_SHOWN = [
    "issued",
    "as_of",
    "source",
    "model",
    "target",
    "period",
    "horizon",
    "forecast",
    "actual",
    "error",
]


def history(
    study: str,
    /,
    *,
    models: Annotated[str | None, Parameter(metavar="A,B")] = None,
    csv: bool = False,
    out: Path | None = None,
) -> None:
    """Show the forecasts that were issued, and how they did.

    Example: factorcast history us-gdp --out issued.xlsx

    Parameters
    ----------
    study
        A name from `factorcast list`, or a study file.
    models
        Only these models, as in ar,ml-dfm. The table shows the headline model by default, and
        an export holds all.
    csv
        Print the record as CSV.
    out
        Write the record to this .csv, .xlsx or .parquet file.
    """
    from factorcast.data_catalog.study import load_study
    from factorcast.tasks.formats import to_csv
    from factorcast.tasks.plan.plan import record_name
    from factorcast.tasks.record.files import Record

    settings, path = load_study(study)
    stored = record_name(settings, path)
    for warning in stored.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    record = Record(stored.name).scored()
    if record is None:
        message = f"{path.stem} has issued no forecasts yet. Issue some: factorcast run {study}"
        if csv or out:
            raise InputError(message)
        print(message)
        return
    actual = record["first_release" if settings.evaluation.truth == "first" else "latest"]
    record = record.assign(actual=actual, error=actual - record["forecast"])
    record.insert(0, "issued", record.pop("recorded").dt.strftime("%Y-%m-%dT%H:%M:%SZ"))
    record["as_of"] = record.pop("as_of")  # last, so that the other columns keep their places
    if models:
        record = _of_models(record, [name.strip() for name in models.split(",")])
    if out:
        _export(record, out)
    if csv:
        print(to_csv(record).decode(), end="")
    elif not out:
        _show(record if models else record[record["headline"]])


def _of_models(record: "pd.DataFrame", names: list[str]) -> "pd.DataFrame":
    from factorcast.data_catalog.schema import choices

    ids = record["model"].str.replace(":.*", "", regex=True)
    for name in set(names) - {*ids, *record["model"]}:
        raise InputError(f"The record has no model '{name}'. {choices(name, ids.unique())}")
    return record[ids.isin(names) | record["model"].isin(names)]


def _show(record: "pd.DataFrame") -> None:
    # An edit to the study issues the other models' forecasts again. Such a repeat counts once.
    quantity = ["source", "measure", "model", "target", "origin", "period", "horizon"]
    record = record[record["forecast"] != record.groupby(quantity)["forecast"].shift()]
    # A target that was measured in several ways gets tables for each, the current way last.
    apart = record.groupby("target")["measure"].transform("nunique") > 1
    measures = record["measure"].where(apart, "")
    for measure in measures.drop_duplicates(keep="last"):
        _show_measure(record[measures == measure], f" ({measure})" if measure else "")


def _show_measure(record: "pd.DataFrame", measure: str) -> None:
    from factorcast.flows.cli.terminal import show_table

    earlier = len(record) - _MOST_ROWS
    rows = record.assign(issued=record["issued"].str[:10])[_SHOWN].tail(_MOST_ROWS)
    # What all rows share goes into the title, so that the table fits 80 columns.
    shared = [name for name in ("target", "model", "source") if rows[name].nunique() == 1]
    title = ", ".join(["Issued forecasts", *(f"{name} {rows[name].iloc[0]}" for name in shared)])
    show_table(rows.drop(columns=shared), title + measure)
    if earlier > 0:
        print(f"--csv has {earlier} earlier ones.\n")
    if len(scored := record.dropna(subset="error")):
        print("The error is the actual less the forecast. A report's bias is the reverse.\n")
        errors = scored.groupby(["source", "model", "target", "horizon"])["error"]
        scores = errors.agg(
            n="size", rmse=lambda e: (e**2).mean() ** 0.5, mae=lambda e: e.abs().mean()
        )
        show_table(scores.reset_index(), f"Scores where the outcome is known{measure}")


def _export(record: "pd.DataFrame", out: Path) -> None:
    from factorcast.data_catalog.atomic import write_atomically
    from factorcast.tasks.formats import to_csv, to_excel

    writers = {
        ".csv": lambda: to_csv(record),
        ".xlsx": lambda: to_excel({"Issued forecasts": record}),
        ".parquet": lambda: record.to_parquet(index=False),
    }
    if out.suffix.lower() not in writers:
        raise InputError(f"Cannot tell the format of {out}. End its name in {', '.join(writers)}.")
    try:
        write_atomically(out, writers[out.suffix.lower()]())
    except OSError as error:
        raise InputError(f"Cannot write {out} ({error.strerror}). Choose another --out.") from error
    print(f"Wrote {len(record):,} forecasts to {out}.", file=sys.stderr)
