"""A run's results in the Prefect UI."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from prefect.artifacts import create_image_artifact, create_markdown_artifact

from factorcast.models.evaluation.record import BOUNDS
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.forecast.log import RunLog
from factorcast.tasks.formats import markdown_text, to_markdown
from factorcast.tasks.gates.suite import GateResult
from factorcast.tasks.report import tables
from factorcast.tasks.report.outlook import fan_chart

_MOST_ROWS = 25


def show_gates(study: str, log: RunLog, later: Sequence[GateResult]) -> None:
    """Also for a run that a gate then stops. `later` has the gate on forecasts."""
    data, days = log.gates(), log.wanted
    counts = pd.DataFrame(
        {"gate": each.gate, **each.counts(days)} for each in (*data.results, *later)
    )
    findings = [*data.findings(days), *(found for each in later for found in each.findings(days))]
    parts = ["# Gates", to_markdown(counts)]
    if findings:
        parts += [_abridged(tables.findings_table(findings))]
    create_markdown_artifact("\n\n".join(parts), _key(study, "gates"), "What the gates found")


def show_results(results: Results, out: Path) -> None:
    name, benchmark = results.plan.name, markdown_text(results.study.evaluation.benchmark)
    latest = [f"# Forecasts as of {results.as_of}"]
    latest += [f"**Warning:** {markdown_text(warning)}" for warning in results.warnings]
    scores = [f"# MSE relative to {benchmark}"]
    headline = tables.headline(results)
    for target in results.study.targets:
        title = f"## {markdown_text(results.title(target))}"
        own = headline[headline["target"] == target]
        latest += [
            title,
            markdown_text(f"{results.plan.headline}. {tables.unit(results, target)}"),
            to_markdown(own[["period", "forecast", *BOUNDS]]),
            _abridged(tables.latest_by_model(results, target)),
        ]
        for sample in tables.samples(results, target):
            board = tables.leaderboard(results, target, sample)
            caveat = markdown_text(tables.pandemic_caveat(results, target, sample))
            periods = markdown_text(tables.sample_title(sample))
            scores += [f"{title}: {periods}", _abridged(board), caveat]
    latest.append(f"The full report is {markdown_text(out / 'report.html')}")
    create_markdown_artifact("\n\n".join(latest), _key(name, "forecasts"), "The latest forecasts")
    create_markdown_artifact("\n\n".join(scores), _key(name, "scores"), "The track record")
    target = next(iter(results.study.targets))
    if picture := fan_chart(results, target):
        create_image_artifact(picture, _key(name, "chart"), markdown_text(results.title(target)))


def _abridged(table: pd.DataFrame) -> str:
    more = len(table) - _MOST_ROWS
    return to_markdown(table.head(_MOST_ROWS)) + (
        f"\n\n{more} more rows are in the outputs." * (more > 0)
    )


def _key(study: str, what: str) -> str:
    """Keys take only lower-case letters, digits and dashes."""
    return re.sub(r"[^a-z0-9]+", "-", f"{study}-{what}".lower()).strip("-")
