"""Why the headline forecast moved: releases by group, revisions and re-estimation."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from factorcast.models.forecasters import Request
from factorcast.models.forecasters.mixed.state_space import StateSpaceForecaster
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.plan.plan import Model, Plan
from factorcast.tasks.record.issues import Fits, Issue, standing_at
from factorcast.tasks.report import charts
from factorcast.tasks.report.blocks import Block, Picture, Table
from factorcast.tasks.targets import in_units, request_for

REVISIONS, REESTIMATION, WEIGHTS = "Revisions", "Re-estimation", "Weights and the rest"
_PATH_ORIGINS, _MOST_RELEASES, _MOST_GROUPS = 6, 10, 8


@dataclass(frozen=True)
class Change:
    """new - old is the sum of `parts`, unless that is empty and `remark` says why.

    `releases` has the new values (series, period, actual, expected) with their impact.
    """

    since: str
    old: float
    new: float
    parts: pd.Series
    releases: pd.DataFrame
    remark: str = ""


def leading_request(results: Results, target: str) -> Request | None:
    """What the headline model forecasts for the target's nearest period."""
    rows = results.latest
    rows = rows[(rows["model"] == results.plan.headline) & (rows["target"] == target)]
    if (rows := rows[rows["status"] == "ok"]).empty:
        return None
    first = rows.iloc[0]
    return request_for(results.study, target, pd.Period(first["period"]), int(first["horizon"]))


def latest_change(results: Results, request: Request, previous: Issue | None) -> Change | None:
    """The change since the previous issue, or else since the origin before."""
    now = standing_at(results, results.origin)
    if previous and (change := explain(results, request, previous, now)):
        return change
    before = [origin for origin in results.origins.computed if origin < results.origin]
    return explain(results, request, standing_at(results, before[-1]), now) if before else None


def explain(results: Results, request: Request, old: Issue, new: Issue) -> Change | None:
    """None unless the headline model forecast `request` both times."""
    values = [_forecast(results, each, results.plan.headline, request) for each in (old, new)]
    if np.isnan(values).any():
        return None
    parts, releases, split_models = [], [], []
    remark = "Only state-space models split a change into news."
    for model, share in _shares(results.plan):
        if old.fits is None or new.fits is None:
            remark = "The study, the code or the cache has changed since, so there is no split."
        elif split := _split(results, model, request, old.fits, new.fits):
            split_models.append(model.id)
            parts.append(share * split[0])
            releases.append(split[1].assign(impact=share * split[1]["impact"]))
    if not parts:
        return Change(old.label, values[0], values[1], pd.Series(), pd.DataFrame(), remark)
    total = pd.concat(parts).groupby(level=0, sort=False).sum()
    if results.plan.headline in results.study.combinations:
        members = results.plan.headline_models
        for id_ in (id_ for id_ in members if id_ not in split_models):
            before, after = (_forecast(results, each, id_, request) for each in (old, new))
            total[f"The model {id_}"] = np.nan_to_num(after - before) / len(members)
        if abs(rest := values[1] - values[0] - total.sum()) > 1e-9:
            total[WEIGHTS] = rest
    by_release = pd.concat(releases).astype({"period": str}).groupby(["series", "period"])
    merged = by_release.agg({"actual": "first", "expected": "mean", "impact": "sum"}).reset_index()
    return Change(old.label, values[0], values[1], total, merged)


def moves(results: Results, request: Request, change: Change | None) -> Iterator[Block]:
    """The forecast's path over its last origins, and the releases behind the latest change."""
    title = f"{results.title(request.target)}, {request.period}"
    rows = _rows(results, results.table, results.plan.headline, request).tail(_PATH_ORIGINS)
    path = rows["forecast"].set_axis(pd.PeriodIndex(rows["origin"], freq="M"))
    if len(path) > 1:
        standings = [standing_at(results, origin) for origin in path.index]
        changes = (explain(results, request, *pair) for pair in pairwise(standings))
        parts = pd.DataFrame([each.parts for each in changes if each], path.index[1:])
        caption = (
            "The forecast at each month's end. The bars sum to its change from the one before."
        )
        yield Picture(title, charts.path_with_news(path, parts), caption if parts.size else "")
    if change and len(change.releases):
        top = change.releases.loc[change.releases["impact"].abs().nlargest(_MOST_RELEASES).index]
        table = top.assign(
            series=top["series"].map(results.title), surprise=top["actual"] - top["expected"]
        )
        # Log changes read best in percent.
        logged = top["series"].map(lambda name: results.snapshot.entries[name].code >= 5)
        table["surprise"] *= np.where(logged, 100, 1)
        yield Table(
            f"The releases that mattered since {change.since}",
            table[["series", "period", "surprise", "impact"]],
            "The surprise is the value less what the model expected, in percentage points for "
            "growth rates. The impact is on the forecast.",
        )


def _shares(plan: Plan) -> Iterator[tuple[Model, float]]:
    """The state-space models in the headline. Those of a combination count equally."""
    members = plan.headline_models
    for model in plan.models:
        if model.id in members and isinstance(model.forecaster, StateSpaceForecaster):
            yield model, 1 / len(members)


def _split(
    results: Results, model: Model, request: Request, old: Fits, new: Fits
) -> tuple[pd.Series, pd.DataFrame] | None:
    """One model's change by cause, and its releases, in the target's units."""
    assert isinstance(model.forecaster, StateSpaceForecaster)
    if old.states.get(model.id) is None or new.states.get(model.id) is None:
        return None  # it failed there, which the report says elsewhere
    targets = list(results.study.targets)
    before, after = (model.sees(fits.info, targets) for fits in (old, new))
    news = model.forecaster.news(before, old.states[model.id], after, new.states[model.id], request)
    # Compounding is not linear. Along its chord the parts still sum to the published change.
    ends = np.array([news.old, news.new if abs(news.new - news.old) > 1e-9 else news.old + 1e-9])
    target = results.study.targets[request.target]
    published = in_units(ends, target, months_in(request.period), len(request.weights))
    slope = float(np.diff(published)[0] / np.diff(ends)[0])
    releases = news.releases.assign(impact=slope * news.releases["impact"])
    groups = {name: series.group or "Releases" for name, series in new.info.series.items()}
    if len(set(groups.values())) == 1 and len(groups) <= _MOST_GROUPS:
        groups = {name: results.title(name) for name in groups}
    by_group = releases["impact"].groupby(releases["series"].map(groups)).sum()
    rest = slope * pd.Series({REVISIONS: news.revisions.sum(), REESTIMATION: news.reestimation})
    return pd.concat([by_group, rest]), releases


def _rows(results: Results, table: pd.DataFrame, model: str, request: Request) -> pd.DataFrame:
    same = (table["target"] == request.target) & (table["period"] == str(request.period))
    if results.study.kind == "direct":
        same &= table["horizon"] == request.horizon
    known = (table["origin"] <= str(results.origin)) & (table["status"] == "ok")
    return table[same & known & (table["model"] == model)].sort_values("origin")


def _forecast(results: Results, standing: Issue, model: str, request: Request) -> float:
    rows = _rows(results, standing.rows, model, request)
    return float(rows["forecast"].iloc[-1]) if len(rows) else np.nan
