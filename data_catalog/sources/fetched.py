"""What the store holds for a catalog after a fetch, and what became of each series."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Literal

import pandas as pd

from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.panel import Panel, Vintages
from factorcast.data_catalog.realtime.matching import catalog_ids
from factorcast.data_catalog.sources.clients.network import SEE_DOCTOR
from factorcast.data_catalog.sources.collector import Update
from factorcast.data_catalog.sources.publications import (
    DATABASES,
    Publication,
    View,
    columns_for,
    imported_name,
    publications,
    renamed,
)
from factorcast.data_catalog.store.store import VintageStore

# stale: the fetch failed and stored vintages stand in. failed: it failed and there are none.
# absent: the newest vintage lacks the series, or nothing is stored and nothing was asked for.
Status = Literal["new", "unchanged", "stale", "failed", "absent", "defined"]

_MOST_NAMED = 10


@dataclass(frozen=True)
class SeriesStatus:
    """`vintage` is the newest that is stored, and `last` is that vintage's last period."""

    series: str
    source: str
    status: Status
    vintage: date | None = None
    last: str = ""
    # Why the series is stale or failed, or how it falls short of what was asked for.
    problem: str = ""
    # The publisher's words for the selection, by which to check a label or an unverified code.
    title: str = ""


@dataclass(frozen=True)
class Fetched:
    """Each publication's whole stored history, with series named by catalog id or alias.

    `changed` says whether this fetch stored anything.
    """

    vintages: tuple[Vintages, ...]
    warnings: tuple[str, ...]
    outcomes: tuple[SeriesStatus, ...]
    changed: bool


class FetchError(SourceError):
    """A catalog cannot do without what could not be fetched. The other series did get stored."""

    def __init__(self, message: str, outcomes: Sequence[SeriesStatus] = ()) -> None:
        super().__init__(message)
        self.outcomes = tuple(outcomes)


@dataclass(frozen=True)
class _Holding:
    """A publication that has something in the store."""

    vintages: Vintages
    label: str
    series: tuple[str, ...]


def take_stock(store: VintageStore, catalog: Catalog, updates: Mapping[str, Update]) -> Fetched:
    """`updates` says how each series' fetch or import went, by catalog id."""
    holdings = list(_holdings(store, catalog))
    outcomes = _outcomes(catalog, holdings, updates)
    return Fetched(
        vintages=tuple(one.vintages for one in holdings),
        warnings=tuple(_warnings(catalog, outcomes)),
        outcomes=outcomes,
        changed=any(update.added for update in updates.values()),
    )


def require(catalog: Catalog, fetched: Fetched, fresh: bool = False) -> None:
    """Raise unless each required series is in the store, or with `fresh` was just fetched."""
    unwanted = ("failed", "stale") if fresh else ("failed",)
    lacking = [outcome for outcome in fetched.outcomes if outcome.status in unwanted]
    reached = {outcome.status for outcome in fetched.outcomes} - {*unwanted, "absent", "defined"}
    if reached or (catalog.files and not fresh):
        lacking = [outcome for outcome in lacking if not catalog.series[outcome.series].optional]
    if lacking:
        causes = [f"{_named(group)}: {cause}" for cause, group in _by_problem(lacking).items()]
        remedy = (
            "What was stored before is kept. Runs use it, and say so."
            if all(outcome.status == "stale" for outcome in lacking)
            else f"Nothing is stored. To run without the service, use {_ways_out(catalog)}."
        )
        lines = ["Could not fetch", *causes, f"{remedy} {SEE_DOCTOR}"]
        raise FetchError("\n".join(lines), fetched.outcomes)


def _ways_out(catalog: Catalog) -> str:
    """The sample is FRED-MD and real GDP, so it serves only a catalog that is built on FRED-MD."""
    providers = {entry.source.provider for entry in catalog.series.values() if entry.source}
    sample = "--sample for the US sample data or " if "fred-md" in providers else ""
    return f"{sample}--data for your own files"


def _holdings(store: VintageStore, catalog: Catalog) -> Iterator[_Holding]:
    fetched_on: dict[str, Mapping[date, Panel]] = {}
    for publication in publications(catalog):
        history = store.history(publication.name)
        fetched_on |= dict.fromkeys(publication.series, history)
        if history:
            view = _view(catalog, publication, history)
            archived = publication.source.history and bool(store.settled(publication.name))
            vintages = Vintages(publication.label, view, archived=archived)
            yield _Holding(vintages, publication.label, publication.series)
    for id_ in catalog.series:
        history = store.history(imported_name(catalog, id_))
        # On a date that both have, the service knows better than a file.
        if view := View(history, partial(renamed, (id_,)), without=fetched_on.get(id_, ())):
            yield _Holding(Vintages(f"imported {id_}", view), "imported", (id_,))


def _view(catalog: Catalog, publication: Publication, stored: Mapping[date, Panel]) -> View:
    if publication.name in DATABASES:
        return View(stored, partial(columns_for, catalog, publication))
    return View(stored, partial(renamed, publication.series))


def _outcomes(
    catalog: Catalog, holdings: Sequence[_Holding], updates: Mapping[str, Update]
) -> tuple[SeriesStatus, ...]:
    ids = catalog_ids(catalog)
    labels = {id_: one.label for one in publications(catalog) for id_ in one.series}
    held = {id_: max(holding.vintages.panels) for holding in holdings for id_ in holding.series}
    newest: dict[str, tuple[str, date, pd.Series, str]] = {}
    for holding in sorted(holdings, key=lambda holding: max(holding.vintages.panels)):
        vintage = max(holding.vintages.panels)
        panel = holding.vintages.panels[vintage]
        for name in panel.names:
            if name.casefold() in ids and (values := panel[name].dropna()).size:
                title = panel.titles.get(name, "")
                newest[ids[name.casefold()]] = holding.label, vintage, values, title

    def outcome(id_: str) -> SeriesStatus:
        update = updates.get(id_, Update())
        problem = update.failure or update.warning
        status: Status
        if id_ in newest:
            label, vintage, values, title = newest[id_]
            status = "stale" if update.failure else "new" if update.added else "unchanged"
            return SeriesStatus(id_, label, status, vintage, str(values.index[-1]), problem, title)
        if id_ in held:
            return SeriesStatus(id_, labels[id_], "absent", held[id_])
        defined = catalog.series[id_].definition
        status = "failed" if problem else "defined" if defined else "absent"
        return SeriesStatus(id_, labels.get(id_, ""), status, problem=problem)

    return tuple(map(outcome, catalog.series))


def _warnings(catalog: Catalog, outcomes: Sequence[SeriesStatus]) -> Iterator[str]:
    for problem, group in _by_problem(outcomes).items():
        if stale := [outcome for outcome in group if outcome.status == "stale"]:
            days = sorted({str(outcome.vintage) for outcome in stale})
            when = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
            yield f"Using the last good vintage ({when}) of {_named(stale)}. {problem}"
        if failed := [outcome.series for outcome in group if outcome.status == "failed"]:
            yield f"Left out: {', '.join(failed)}. {problem}"
        if others := [outcome for outcome in group if outcome.status in ("new", "unchanged")]:
            yield f"{_named(others)}: {problem}"
    # Optional columns that a database dropped years ago are no news.
    gone = [
        outcome.series
        for outcome in outcomes
        if outcome.status == "absent" and outcome.vintage
        if not catalog.series[outcome.series].optional
    ]
    if gone:
        yield f"Not in the newest vintage: {', '.join(gone)}. If renamed, add to its `aliases`."


def _by_problem(outcomes: Sequence[SeriesStatus]) -> dict[str, list[SeriesStatus]]:
    groups = defaultdict(list)
    for outcome in outcomes:
        if outcome.problem:
            groups[outcome.problem].append(outcome)
    return groups


def _named(outcomes: Sequence[SeriesStatus]) -> str:
    if len(outcomes) <= _MOST_NAMED:
        return ", ".join(outcome.series for outcome in outcomes)
    sources = sorted({outcome.source for outcome in outcomes})
    return f"{len(outcomes)} series" + (f" of {sources[0]}" if len(sources) == 1 else "")
