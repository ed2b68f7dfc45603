"""What each stage did, as a line in a run's log."""

import logging
from typing import Any

import pandas as pd
from prefect import get_run_logger
from prefect.runtime import task_run

from factorcast.tasks.formats import abridged, unlinked
from factorcast.tasks.gates.suite import GateResult

_MOST_NAMED = 5
_told: set[str] = set()  # task runs that have had their line, and are about to end


def tell(stage: str, name: str, result: Any) -> None:
    """Call it in the task `name`. The line takes the place of "Finished in state Completed()"."""
    logging.getLogger("prefect.task_runs").addFilter(_is_news)  # here, since it may be on a worker
    _told.add(str(task_run.id))
    if stage != "fetch":  # which logs its own
        get_run_logger().info("%s", unlinked(f"{name}: {_what_it_did(stage, result)}."))


def _is_news(record: logging.LogRecord) -> bool:
    run = getattr(record, "task_run_id", "")
    if run in _told and record.getMessage().startswith("Finished in state Completed"):
        _told.remove(run)
        return False
    return True


def _what_it_did(stage: str, result: Any) -> str:
    match stage, result:
        case "load", inputs:
            day = inputs.dataset.latest
            return f"read {len(inputs.dataset.known_at(day).entries)} series, as of {day}"
        case "import", added:
            return f"read {len(added)} series, {sum(map(bool, added.values()))} with new vintages"
        case "know", None:
            return "no origins are left"
        case "know", origins:
            days = f"{origins[0].day} to {origins[-1].day}"
            return f"rebuilt what was known at {_count(len(origins), 'origin')}, {days}"
        case "gate", GateResult() as gate:
            return _verdict(f"{max(gate.subjects, default=0)} series", gate)
        case "gate", (table, gate):
            return _verdict(_count(len(table), "forecast"), gate)
        case "transform", infos:
            most = max(len(info.series) for info in infos.values())
            return f"prepared up to {most} series for {_count(len(infos), 'origin')}"
        case "forecast", unit:
            return f"made {_forecasts(unit.rows)}"
        case "tabulate", table:
            return f"gathered {_forecasts(table)}"
        case "combine", table:
            return f"made {_forecasts(table)} for {_names(table['model'])}"
        case "outlook", outlook:
            scenarios = _count(len(outlook.scenarios), "scenario")
            return f"gave {_count(len(outlook.table), 'figure')} for the baseline and {scenarios}"
        case "score", results:
            fitted, known = results.fitted, int(results.forecasts["actual"].notna().sum())
            return (
                f"compared {_count(known, 'forecast')} with what came out. Of "
                f"{_count(fitted.units, 'unit')}, {fitted.units - fitted.computed} were cached"
            )
        case "report", page:
            return f"drew a page of {len(page) / 1000:,.0f} kB"
        case "publish", _:
            return "wrote the report and the other outputs"
        case "record", new:
            return "issued the latest forecasts" if new else "these forecasts were issued before"
    return "done"


def _verdict(checked: str, gate: GateResult) -> str:
    origins, failed = _count(len(gate.subjects), "origin"), _names(gate.failures["subject"])
    return f"checked {checked} at {origins}. " + (f"Failed: {failed}" if failed else "All passed")


def _forecasts(rows: pd.DataFrame) -> str:
    made = f"{_count(len(rows), 'forecast')} from {_count(rows['as_of'].nunique(), 'origin')}"
    failed = int((rows["status"] != "ok").sum())
    return f"{made} ({failed:,} failed)" if failed else made


def _names(column: pd.Series) -> str:
    return abridged(sorted(set(column)), _MOST_NAMED)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
