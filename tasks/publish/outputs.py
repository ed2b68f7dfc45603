"""The files in `--out`. They are replaced together, or not at all."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.atomic import write_together
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.home import home
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import to_csv, to_excel, to_latex
from factorcast.tasks.publish.manifest import FORMAT, manifest
from factorcast.tasks.report import tables


@task(name="publish", cache_policy=NO_CACHE)
def publish(results: Results, report: str, out: Path, command: str) -> None:
    files = {
        "forecasts.parquet": results.forecasts.to_parquet(index=False),
        "forecasts.csv": to_csv(results.forecasts),
        "scores.csv": to_csv(results.scores.table),
        "report.html": report.encode(),
        "tables.xlsx": to_excel(
            {
                "Latest forecasts": results.latest,
                "Scores": results.scores.table,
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
            f"Cannot write to {out} ({error.strerror}). Close its files in other programs, "
            "free some space, or choose another --out. The computed work is cached."
        ) from error


def published_fingerprint(out: Path) -> str | None:
    """The fingerprint of the `run` whose outputs are in `out`, if any are."""
    try:
        written = json.loads((out / "manifest.json").read_bytes())
    except (FileNotFoundError, ValueError):
        return None  # so the run goes ahead, and writes a sound one
    return written.get("fingerprint") if written.get("command") == "run" else None


def _quality(results: Results) -> dict[str, Any]:
    by_gate: dict[str, dict[str, Any]] = {}
    for result in results.gates:
        checks = [{"name": c.name, "least": c.least, "most": c.most} for c in result.checks]
        gate = by_gate.setdefault(result.gate, {"checks": checks, "checked": 0, "failed": 0})
        for name, count in result.counts(results.origins.wanted).items():
            gate[name] += count
    return {
        "format": FORMAT,
        "gates": by_gate,
        "warnings": results.warnings,
        "findings": [asdict(finding) for finding in results.findings],
    }


def _latex(results: Results) -> str:
    parts = ["% Needs \\usepackage{booktabs}. Stars: Diebold-Mariano at 10, 5 and 1 per cent.\n"]
    benchmark = results.study.evaluation.benchmark
    for target in results.study.targets:
        title = results.title(target)
        caption = f"{title}: forecasts at {results.origin}. {tables.unit(results, target)}"
        parts.append(to_latex(caption, tables.latest_by_model(results, target)))
        for sample in tables.samples(results, target):
            caption = f"{title}: MSE relative to {benchmark}, {tables.sample_title(sample)}."
            caption += tables.pandemic_caveat(results, target, sample)
            parts.append(to_latex(caption, tables.leaderboard(results, target, sample)))
    return "\n".join(parts)


def _json(content: dict[str, Any]) -> bytes:
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n"
