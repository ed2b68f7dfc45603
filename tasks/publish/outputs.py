"""The files in `--out`. They are replaced together, or not at all."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock

from factorcast.data_catalog.atomic import write_together
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.home import home
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import to_csv, to_excel, to_latex
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.publish.manifest import FORMAT, manifest
from factorcast.tasks.record.fingerprint import fingerprint
from factorcast.tasks.record.issues import last_issue_id
from factorcast.tasks.report import tables
from factorcast.tasks.report.coming import coming_releases
from factorcast.tasks.report.outlook_tables import outlook_notes

_BY_WEEK = "scores_by_week.csv"


def publish(results: Results, report: str, out: Path, command: str) -> None:
    weekly = {} if results.weekly is None else {"Scores by week": results.weekly.table}
    parts = results.contributions
    latest = {} if parts is None else {"Contributions": parts[parts["as_of"] == str(results.as_of)]}
    annual, annual_scores = results.annual_forecasts, results.annual_scores
    files = {
        "forecasts.parquet": results.forecasts.to_parquet(index=False),
        "forecasts.csv": to_csv(results.forecasts),
        "scores.csv": to_csv(results.scores.table),
        _BY_WEEK: to_csv(results.weekly.table) if results.weekly else None,
        "contributions.csv": None if parts is None else to_csv(parts),
        "outlook.csv": to_csv(results.outlook.table),
        "releases.csv": to_csv(coming_releases(results)),
        "annual_forecasts.csv": None if annual is None else to_csv(annual),
        "annual_scores.csv": None if annual_scores is None else to_csv(annual_scores),
        "report.html": report.encode(),
        "tables.xlsx": to_excel(
            {
                "Latest forecasts": results.latest,
                "Outlook": results.outlook.table,
                **latest,
                "Scores": results.scores.table,
                **weekly,
                "Gates": tables.findings_table(results.findings),
            }
        ),
        "tables.tex": _latex(results).encode(),
        "quality.json": _json(_quality(results)),
        "manifest.json": _json(manifest(results, command)),
    }
    try:
        with FileLock(home() / "publish.lock"):  # two studies may share a folder
            write_together(out, files)
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename2 or error.filename or out} ({error.strerror}), so "
            f"no file in {out} was replaced. Close its files in other programs, free some space, "
            "or choose another --out. The computed work is cached."
        ) from error


def is_published(inputs: Inputs, out: Path) -> bool:
    """Whether `out` holds what a run on `inputs` would publish, and the record ends with it."""
    try:
        written = json.loads((out / "manifest.json").read_bytes())
    except (FileNotFoundError, ValueError):
        return False  # so the run goes ahead, and writes a sound one
    found = [written.get(key) for key in ("command", "fingerprint", "issue")]
    return found == ["run", fingerprint(inputs), last_issue_id(inputs.plan)]


def _quality(results: Results) -> dict[str, Any]:
    by_gate: dict[str, dict[str, Any]] = {}
    for result in results.gates:
        checks = [{"name": c.name, "least": c.least, "most": c.most} for c in result.checks]
        gate = by_gate.setdefault(result.gate, {"checks": checks, "checked": 0, "failed": 0})
        for name, count in result.counts(results.log.wanted).items():
            gate[name] += count
    return {
        "format": FORMAT,
        "gates": by_gate,
        "warnings": results.warnings,
        "outlook_notes": outlook_notes(results),
        "findings": [
            asdict(each)
            | {"first_origin": each.first_as_of[:7], "last_origin": each.last_as_of[:7]}
            for each in results.findings
        ],
    }


def _latex(results: Results) -> str:
    parts = ["% Needs \\usepackage{booktabs}. Stars: Diebold-Mariano at 10, 5 and 1 per cent.\n"]
    benchmark = results.study.evaluation.benchmark
    for target in results.study.targets:
        title = results.title(target)
        caption = f"{title}: forecasts as of {results.as_of}. {tables.unit(results, target)}"
        parts.append(to_latex(caption, tables.latest_by_model(results, target)))
        for sample in tables.samples(results, target):
            caption = f"{title}: MSE relative to {benchmark}, {tables.sample_title(sample)}."
            caption += tables.pandemic_caveat(results, target, sample)
            parts.append(to_latex(caption, tables.leaderboard(results, target, sample)))
    return "\n".join(parts)


def _json(content: dict[str, Any]) -> bytes:
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
