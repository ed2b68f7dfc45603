"""The report's page: the headline first, then the evidence."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.sources.publishers import PUBLISHERS, notices
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import shown
from factorcast.tasks.record.issues import Issue
from factorcast.tasks.report import diagnostics, tables
from factorcast.tasks.report.blocks import Block, Section
from factorcast.tasks.report.changes import Change, latest_change, leading_request, moves
from factorcast.tasks.report.outlook import outlook
from factorcast.tasks.report.track_record import preface, track_record

_MOST_REASONS = 4
_SOURCES = {"sample": "the bundled sample", "files": "local files", "services": "the vintage store"}
_BASES = {
    "vintage": "true vintages",
    "lags": "later data cut back by publication lags",
    "mixed": "a mix of the two",
}


@dataclass(frozen=True)
class Card:
    """A target's headline forecast, and how it has changed."""

    title: str
    unit: str
    first: Mapping[Hashable, Any]
    later: list[dict[Hashable, Any]]
    change: str
    reasons: list[tuple[str, str]]
    remark: str


@task(name="report", cache_policy=NO_CACHE)
def report(results: Results, previous: Issue | None = None) -> str:
    """The page as HTML. `previous` is the issue that the latest forecasts are compared with."""
    cards: list[Card] = []
    moved: list[Block] = []
    for target in results.study.targets:
        if request := leading_request(results, target):
            change = latest_change(results, request, previous)
            cards.append(_card(results, target, change))
            moved += moves(results, request, change)
    sections = [Section("Outlook", [*outlook(results)]), Section("What moved it", moved)]
    how_to_read, several = preface(results), len(results.study.targets) > 1
    for target in results.study.targets:
        name = f"Track record: {results.title(target)} ({target})" if several else "Track record"
        sections.append(Section(name, [*track_record(results, target)], how_to_read))
    sections.append(Section("Inside the models", [*diagnostics.models(results)]))
    sections.append(Section("The data", [*diagnostics.data(results)]))

    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["shown"] = shown
    return templates.get_template("page.html").render(
        title=results.study.title or results.plan.name,
        origin=results.origin,
        dateline=_dateline(results),
        warnings=results.warnings,
        cards=cards,
        sections=[section for section in sections if section.blocks],
        footer=_footer(results),
    )


def _card(results: Results, target: str, change: Change | None) -> Card:
    rows = tables.headline(results)
    first, *later = rows[(rows["target"] == target) & (rows["status"] == "ok")].to_dict("records")
    described = (results.title(target), tables.unit(results, target), first, later)
    if change is None:
        return Card(*described, "", [], "")
    move = change.new - change.old
    size = shown(abs(move))
    summary = "Unchanged" if abs(move) < 1e-9 else f"Up {size}" if move > 0 else f"Down {size}"
    parts = change.parts.loc[change.parts.abs().sort_values(ascending=False).index]
    if len(parts) > _MOST_REASONS + 1:
        rest = pd.Series({"All else": parts.iloc[_MOST_REASONS:].sum()})
        parts = pd.concat([parts.iloc[:_MOST_REASONS], rest])
    reasons = [
        (str(name), "+" * (value > 0) + shown(value))
        for name, value in parts.items()
        if abs(value) > 1e-9
    ]
    return Card(*described, f"{summary} since {change.since}", reasons, change.remark)


def _dateline(results: Results) -> str:
    frames = results.snapshot.panel.frames.values()
    last = max(
        frame.dropna(how="all").index.max().end_time for frame in frames if frame.count().any()
    )
    day = results.inputs.dataset.day_of(results.origin)
    return (
        f"As of {day.day} {day:%B %Y}, with data up to {last:%B %Y} from "
        f"{_SOURCES[results.inputs.source]}. Model: {results.plan.headline}. "
        f"Made on {date.today()}."
    )


def _credits(results: Results) -> list[str]:
    """Publishers are credited however their series came. FRED's notice is about its API alone."""
    unused = None if results.inputs.source == "services" else PUBLISHERS["fred"].notice
    return [notice for notice in notices(results.plan.catalog) if notice != unused]


def _footer(results: Results) -> list[str]:
    wanted = results.origins.wanted
    own = results.forecasts[results.forecasts["basis"].isin(_BASES)]
    counts = own.groupby("basis")["origin"].nunique()
    bases = "; ".join(f"{count} on {_BASES[str(basis)]}" for basis, count in counts.items())
    truth = (
        "earliest figures that the data holds"
        if results.study.evaluation.truth == "first"
        else "latest data"
    )
    return [
        results.study.description,
        f"{len(wanted)} origins from {wanted[0]} to {wanted[-1]}: {bases}. "
        f"Outcomes are the {truth}.",
        *_credits(results),
        f"Made by factorcast {version('factorcast')} from the study {results.plan.name}.",
    ]
