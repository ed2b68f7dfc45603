"""A target's headline forecast and how it has changed, as the top of the report shows it."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from factorcast.models.preparation.frames import months_in
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import abridged, shown, shown_beside
from factorcast.tasks.measures import ANNUAL
from factorcast.tasks.report import tables
from factorcast.tasks.report.changes import SETTINGS, UNSPLIT, WEIGHTS, Change
from factorcast.tasks.report.outlook_tables import annual_table
from factorcast.tasks.report.releases import (
    ADDED,
    DROPPED,
    RECODED,
    RESTORED,
    REVISIONS,
    SET_ASIDE,
    UNFINISHED,
)
from factorcast.tasks.report.splits import REESTIMATION
from factorcast.tasks.report.words import figure, listed, period_name, signed
from factorcast.tasks.targets import in_units, request_for

_MOST_REASONS, _MOST_NAMED = 4, 2
# A cause is told if it is this share of the largest.
_NOTABLE = 0.2
_CAUSES = {
    REVISIONS: "revisions to earlier data",
    UNFINISHED: "more days of an unfinished month",
    RECODED: "a new transformation of a series",
    SET_ASIDE: "setting data aside",
    DROPPED: "the loss of a series",
    RESTORED: "the return of a series",
    ADDED: "a new series",
    REESTIMATION: "estimating the models again",
    SETTINGS: "new settings",
    UNSPLIT: "models that give no breakdown",
    WEIGHTS: "new weights of the models",
}


@dataclass(frozen=True)
class Card:
    title: str
    unit: str
    first: Mapping[Hashable, Any]
    later: list[dict[Hashable, Any]]
    annual: str
    years: list[tuple[str, str]]
    change: str
    reasons: list[tuple[str, str]]
    story: str
    remark: str


def card(results: Results, target: str, change: Change | None) -> Card:
    rows = tables.headline(results)
    first, *later = rows[(rows["target"] == target) & (rows["status"] == "ok")].to_dict("records")
    described = (
        results.title(target),
        tables.unit(results, target),
        first,
        later,
        *_years(results, target),
    )
    if change is None:
        return Card(*described, "", [], "", "")
    move = change.new - change.old
    size, moved = shown_beside(abs(move), change.size), abs(move) > 1e-9
    if not size.strip("0."):
        size = f"less than {size[:-1]}1"
    summary = "Unchanged" if not moved else f"Up {size}" if move > 0 else f"Down {size}"
    remarks = [*_came_out(results, target, change)]
    remarks += change.data.sentences(results.title) if change.data else ()
    remarks += [change.remark] * moved
    since = f"{summary} since {change.since.label}"
    story = " ".join(_story(results, change))
    return Card(*described, since, _reasons(results, change), story, " ".join(remarks).strip())


def _years(results: Results, target: str) -> tuple[str, list[tuple[str, str]]]:
    if (rows := annual_table(results, target)).empty:
        return "", []
    measures = results.outlook.measures[target]
    figures = rows["forecast"].map(figure) + measures.unit(ANNUAL)
    return measures.title(ANNUAL), list(zip(rows["year"], figures, strict=True))


def _reasons(results: Results, change: Change) -> list[tuple[str, str]]:
    def label(part: Hashable) -> str:
        titles = [*map(results.title, change.named.get(str(part), ()))]
        return f"{part}: {abridged(titles, _MOST_NAMED)}" if titles else str(part)

    parts = change.parts[change.parts.abs() > 1e-9]
    parts = parts.loc[parts.abs().sort_values(ascending=False).index]
    if len(parts) > _MOST_REASONS + 1:
        rest = pd.Series({"All else": parts.iloc[_MOST_REASONS:].sum()})
        parts = pd.concat([parts.iloc[:_MOST_REASONS], rest])
    return [(label(part), signed(value, change.size)) for part, value in parts.items()]


def _story(results: Results, change: Change) -> Iterator[str]:
    """What pushed it, what pulled against that, and the release that mattered most."""
    parts, move = change.parts, change.new - change.old
    if not len(parts) or not shown_beside(parts.abs().max(), change.size).strip("0."):
        return
    parts = parts[parts.abs() >= _NOTABLE * parts.abs().max()]
    parts = parts.loc[parts.abs().sort_values(ascending=False).index]
    up, down = ("raised", "lowered") if move > 0 else ("lowered", "raised")
    along = (parts > 0) == (move > 0)
    if along.any():
        yield f"The forecast was {up} mainly by {_causes(parts[along])}."
    if not along.all():
        yield f"It was {down} by {_causes(parts[~along])}."
    if len(releases := change.releases.dropna()):
        top = releases.iloc[int(releases["impact"].abs().argmax())]
        if abs(top["impact"]) >= _NOTABLE * parts.abs().max():
            yield (
                f"The release that mattered most was {results.title(top['series'])} for "
                f"{period_name(top['period'])}, which came in "
                f"{'above' if top['surprise'] > 0 else 'below'} what was expected and "
                f"{'raised' if top['impact'] > 0 else 'lowered'} the forecast."
            )


def _causes(parts: pd.Series) -> str:
    """Any part that is no other cause is the new data of a group or a series."""
    names = list(map(str, parts.index[:_MOST_NAMED]))
    groups = [f"“{name}”" for name in names if name not in _CAUSES]
    news = [f"new data on {listed(groups)}"] if groups else []
    causes = [*news, *(_CAUSES[name] for name in names if name in _CAUSES)]
    return listed(causes[::-1] if names[0] in _CAUSES and news else causes)


def _came_out(results: Results, target: str, change: Change) -> Iterator[str]:
    """The periods that were still being forecast last time, and are now published."""
    study, rows = results.study, change.since.rows
    own = (rows["target"] == target) & (rows["model"] == results.plan.headline)
    rows = rows[own & (rows["status"] == "ok")] if study.kind == "nowcast" else rows.iloc[:0]
    for label, horizon, forecast in rows[["period", "horizon", "forecast"]].to_numpy():
        period = pd.Period(str(label))
        value = results.outcomes.value(request_for(study, target, period, horizon), results.as_of)
        if not np.isnan(value):
            outcome = float(in_units(np.array(value), study.targets[target], months_in(period), 1))
            name = period_name(period)
            yield f"{name} came out at {shown(outcome)}, against a forecast of {shown(forecast)}."
