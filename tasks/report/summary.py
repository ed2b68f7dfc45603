"""A run in a few lines, as text and as HTML, for a notebook."""

from collections.abc import Iterator, Sequence
from html import escape

import pandas as pd

from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import shown
from factorcast.tasks.report import tables
from factorcast.tasks.report.outlook import fan_chart

_MOST_MODELS = 15


def summary_text(results: Results, warnings: Sequence[str]) -> str:
    parts = [_heading(results), *(f"Warning: {warning}" for warning in warnings)]
    for target in results.study.targets:
        parts += [
            f"{title}\n{table.to_string(index=False)}" for title, table in _tables(results, target)
        ]
    return "\n\n".join(parts)


def summary_html(results: Results, warnings: Sequence[str]) -> str:
    parts = [f"<p><b>{escape(_heading(results))}</b></p>"]
    parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings]
    for target in results.study.targets:
        for title, table in _tables(results, target):
            parts += [f"<p>{escape(title)}</p>", table.to_html(index=False, border=0)]
        if picture := fan_chart(results, target):
            name = escape(f"{results.title(target)}: the last forecasts of {results.plan.headline}")
            parts.append(f'<p>{name}</p><img src="{picture}" alt="{name}" width="520">')
    return "\n".join(parts)


def _heading(results: Results) -> str:
    days = results.origins
    return (
        f"{results.study.title or results.plan.name}: {len(results.forecasts):,} forecasts from "
        f"{len(days)} origins, {days[0]} to {days[-1]}"
    )


def _tables(results: Results, target: str) -> Iterator[tuple[str, pd.DataFrame]]:
    title, benchmark = results.title(target), results.study.evaluation.benchmark
    for sample in tables.samples(results, target):
        yield (
            f"{title}: mean squared error relative to {benchmark}, by horizon in months, "
            f"{tables.sample_title(sample)}. Below 1 is better, and stars mark a difference at the "
            f"10, 5 and 1% levels.{tables.pandemic_caveat(results, target, sample)}",
            tables.leaderboard(results, target, sample).head(_MOST_MODELS),
        )
    if len(latest := tables.latest_by_model(results, target)):
        about = ", ".join(filter(None, [title, tables.unit(results, target)]))
        yield f"{about}: forecasts as of {results.as_of}", latest.head(_MOST_MODELS).map(shown)
