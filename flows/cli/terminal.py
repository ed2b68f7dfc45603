"""Tables and summaries in the terminal."""

from collections.abc import Callable
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from factorcast.tasks.formats import shown, shown_beside

if TYPE_CHECKING:
    from factorcast.tasks.evaluate.results import Results

_MOST_MODELS, _MOST_RELEASES = 12, 5


def show_table(
    table: pd.DataFrame,
    title: str = "",
    figure: Callable[[float], str] = shown,
    bold: str | None = None,
) -> None:
    """Print `table` without its empty columns. The row whose first cell is `bold` stands out."""

    def text(cell: object) -> str:
        return figure(cell) if isinstance(cell, float) and not isnan(cell) else shown(cell)

    cells = table.astype(object).map(text)
    cells = cells.loc[:, (cells != "").any()]
    view = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for name in cells.columns:
        numeric = pd.api.types.is_numeric_dtype(table[name])
        view.add_column(Text(str(name)), justify="right" if numeric else "left", overflow="fold")
    for row in cells.itertuples(index=False):
        view.add_row(*map(Text, row), style="bold" if row[0] == bold else None)
    console = Console()
    if not console.is_terminal:
        console.width = 200  # a file or a pipe has no right edge
    with console.capture() as drawn:  # rich itself would answer a closed pipe with exit status 1
        if title:
            console.print(Text(title, style="bold"), soft_wrap=True)
        console.print(view)
    print(drawn.get())


def show_forecasts(results: "Results") -> None:
    from factorcast.tasks.report import tables
    from factorcast.tasks.report.outlook_tables import outlook_notes

    lead, headline = results.plan.headline, tables.headline(results)
    for target in results.latest["target"].unique():
        table = tables.latest_by_model(results, target)
        if len(table) * len(results.study.targets) > 2 * _MOST_MODELS:
            table = table[table["model"].isin([lead, results.study.evaluation.benchmark])]
        table = pd.concat([table[table["model"] != lead], table[table["model"] == lead]])
        bounds = headline[headline["target"] == target].set_index("period")[
            ["lower_68", "upper_68"]
        ]
        bounds = bounds.T.set_axis(["  68% from", "  68% to"]).reset_index(names="model")
        unit = tables.unit(results, target)
        title = f"{results.title(target)}{f', {unit}' if unit else ''}, as of {results.as_of}"
        show_table(pd.concat([table, bounds]), title, bold=lead)
        _show_outlook(results, target)
        _show_coming(results, target)
    for note in outlook_notes(results):
        print(note)


def _show_outlook(results: "Results", target: str) -> None:
    from factorcast.tasks.measures import ANNUAL
    from factorcast.tasks.report import outlook_tables as tables

    rows, lead = results.outlook.table, results.plan.headline
    if not ((rows["target"] == target) & (rows["model"] == lead)).any():
        return
    name = results.title(target)
    show_table(tables.outlook_table(results, target), f"{name}: the outlook of {lead}")
    if len(annual := tables.annual_table(results, target)):
        show_table(annual, tables.measure_label(results, target, ANNUAL))
    if results.outlook.scenarios:
        leading = tables.measure_label(results, target, tables.leading_measure(results, target))
        title = f"Scenarios. {leading}; the years are annual averages"
        table = tables.scenario_table(results, target)
        size = table.iloc[0, 1:].abs().max()
        show_table(table, title, lambda value: shown_beside(value, size))


def _show_coming(results: "Results", target: str) -> None:
    from factorcast.tasks.report.coming import coming_releases

    rows = coming_releases(results).dropna(subset="impact")
    if len(rows := rows[(rows["target"] == target) & (rows["series"] != target)]):
        rows = rows.loc[rows["impact"].abs().nlargest(_MOST_RELEASES).index].sort_index()
        title = (
            "The coming releases that matter most. The impact is that of a usual surprise on the "
            f"forecast for {rows['target_period'].iloc[0]}"
        )
        show_table(rows[["date", "series", "period", "expected", "surprise", "impact"]], title)


def show_scores(results: "Results") -> None:
    """Each target's best models, over all of the periods."""
    from factorcast.tasks.report.tables import pandemic_caveat

    scores, benchmark = results.scores.table, results.study.evaluation.benchmark
    scores = scores[(scores["sample"] == "full") & ~scores["hindsight"]]
    for target, rows in scores.dropna(subset="relative_mse").groupby("target", sort=False):
        table = rows.pivot(index="model", columns="horizon", values="relative_mse")
        best = table.loc[table.mean(axis=1).nsmallest(_MOST_MODELS).index]
        title = f"{results.title(str(target))}: MSE relative to {benchmark}, by horizon in months"
        show_table(best.reset_index(), title, bold=results.plan.headline)
        if caveat := pandemic_caveat(results, str(target), "full"):
            print(caveat.strip())


def show_ending(results: "Results", out: Path) -> None:
    for warning in results.warnings:
        Console(stderr=True).print(Text(f"Warning: {warning}", style="yellow"), soft_wrap=True)
    if results.left_out:
        print(f"{results.left_out} quality.json says why.")
    fitted, failed = results.fitted, int((results.forecasts["status"] != "ok").sum())
    print(
        f"{len(results.origins)} origins, {len(results.forecasts):,} forecasts, "
        f"{failed:,} failed. {fitted.computed} units computed, "
        f"{fitted.units - fitted.computed} from the cache."
    )
    print(f"Report: {out / 'report.html'}")
