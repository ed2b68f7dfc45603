"""Why the headline forecast moved: releases by group, other changes of data, and re-estimation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from factorcast.models.forecasters import Request
from factorcast.models.forecasters.mixed.state_space import StateSpaceForecaster
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.forecast.unit import attempt
from factorcast.tasks.plan.plan import Model
from factorcast.tasks.record.issues import Fits, Issue, issue_at
from factorcast.tasks.report import charts
from factorcast.tasks.report.blocks import Block, Picture, Table
from factorcast.tasks.report.releases import ADDED, RESTORED, DataChange
from factorcast.tasks.targets import in_units, request_for
from factorcast.tasks.transform.information import without

REESTIMATION, WEIGHTS = "Re-estimation", "Weights and the rest"
_MOST_RELEASES, _MOST_GROUPS = 10, 8


@dataclass(frozen=True)
class Change:
    """new - old is the sum of `parts`, unless that is empty and `remark` says why.

    `named` has the series behind a part, those that mattered most first. `releases` has the new
    values (series, period, actual, expected) with their impact.
    """

    since: Issue
    old: float
    new: float
    data: DataChange | None = None
    parts: pd.Series = field(default_factory=pd.Series)
    named: Mapping[str, list[str]] = field(default_factory=dict)
    releases: pd.DataFrame = field(default_factory=pd.DataFrame)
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
    now = issue_at(results, results.as_of)
    if previous and (change := explain(results, request, previous, now)):
        return change
    before = [day for day in results.log.recent if day < results.as_of]
    return explain(results, request, issue_at(results, before[-1]), now) if before else None


def explain(results: Results, request: Request, old: Issue, new: Issue) -> Change | None:
    """None unless the headline model forecast `request` both times."""
    plan = results.plan
    before, after = (_forecast(results, each, plan.headline, request) for each in (old, new))
    if np.isnan(before + after):
        return None
    if old.fits is None or new.fits is None:
        remark = "factorcast or its cache has changed since, so the move cannot be split."
        return Change(old, before, after, remark=remark)
    data, members = DataChange.between(old.fits, new.fits), plan.headline_models
    causes, releases, whole = [], [], {}
    for model in (each for each in plan.models if each.id in members):
        if old.fits.settings.get(model.id) != new.fits.settings[model.id]:
            whole[model.id] = f"New settings of {model.id}"
        elif split := _split(results, model, request, old.fits, new.fits, data):
            causes.append(split[0])
            releases.append(split[1])
        else:
            whole[model.id] = f"The model {model.id}"
    if not causes:
        changed = [name for name in whole.values() if name.startswith("New")]
        remark = f"{changed[0]}." if changed else "Only state-space models split a move into news."
        return Change(old, before, after, data, remark=remark)

    impacts = pd.concat(causes).groupby(level=[0, 1], sort=False).sum() / len(members)
    parts = impacts.groupby(level=0, sort=False).sum()
    for id_, name in whole.items():
        moved = _forecast(results, new, id_, request) - _forecast(results, old, id_, request)
        parts[name] = np.nan_to_num(moved) / len(members)
    if abs(rest := after - before - parts.sum()) > 1e-9:
        parts[WEIGHTS] = rest
    ranked = impacts.abs().sort_values(ascending=False, kind="stable").index
    named = {
        kind: [series for cause, series in ranked if cause == kind and series] or names
        for kind, names in data.series.items()
    }
    by_release = pd.concat(releases).astype({"period": str}).groupby(["series", "period"])
    merged = by_release.agg({"actual": "first", "expected": "mean", "impact": "sum"}).reset_index()
    merged["impact"] /= len(members)
    return Change(old, before, after, data, parts, named, merged)


def moves(results: Results, request: Request, change: Change | None) -> Iterator[Block]:
    """The forecast's path over its last origins, and the releases behind the latest change."""
    issues = {day: issue_at(results, day) for day in results.log.recent}
    values = [_forecast(results, each, results.plan.headline, request) for each in issues.values()]
    path = pd.Series(values, list(issues)).dropna()
    if len(path) > 1:
        changes = (explain(results, request, issues[a], issues[b]) for a, b in pairwise(path.index))
        path.index = pd.Index([f"{day.day} {day:%b %y}" for day in path.index])
        parts = pd.DataFrame([each.parts for each in changes if each], path.index[1:])
        parts = parts.loc[:, parts.abs().max() > 1e-9]
        caption = "The forecast at each origin. The bars sum to its change from the one before."
        title = f"{results.title(request.target)}, {request.period}"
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
            f"The releases that mattered since {change.since.label}",
            table[["series", "period", "surprise", "impact"]],
            "The surprise is the value less what the model expected, in percentage points for "
            "growth rates. The impact is on the forecast.",
        )


def _split(
    results: Results, model: Model, request: Request, old: Fits, new: Fits, data: DataChange
) -> tuple[pd.Series, pd.DataFrame] | None:
    """One model's change by cause and series, and its releases, in the target's units."""
    before, after = old.states.get(model.id), new.states.get(model.id)
    if not isinstance(model.forecaster, StateSpaceForecaster) or before is None or after is None:
        return None  # a failure is reported elsewhere
    was, now = (model.sees(fits.info) for fits in (old, new))
    news = model.forecaster.news(was, before, now, after, request)
    groups = {name: series.group or "Releases" for name, series in new.info.series.items()}
    if len(set(groups.values())) == 1 and len(groups) <= _MOST_GROUPS:
        groups = {name: results.title(name) for name in groups}
    by_group = news.releases["impact"].groupby(news.releases["series"].map(groups)).sum()
    impacts = {(str(group), ""): impact for group, impact in by_group.items()}
    rest = news.reestimation
    for name, impact in news.revisions.items():
        if cause := data.cause(str(name)):
            impacts[cause, str(name)] = impact
        else:
            rest += impact
    # A series that the old fit lacked counts for what a fit without it misses.
    info, mean = new.info, news.new
    for kind in ADDED, RESTORED:
        if names := set(data.series[kind]).intersection(now.series) - {request.target}:
            info = without(info, names)
            for smaller in attempt(model, info, [request], before).predictions:
                impacts[kind, ""], mean = mean - smaller.mean, smaller.mean
    impacts[REESTIMATION, ""] = rest - (news.new - mean)

    # Compounding is not linear. Along its chord the parts still sum to the published change.
    ends = np.array([news.old, news.new if abs(news.new - news.old) > 1e-9 else news.old + 1e-9])
    target = results.study.targets[request.target]
    published = in_units(ends, target, months_in(request.period), len(request.weights))
    slope = float(np.diff(published)[0] / np.diff(ends)[0])
    return slope * pd.Series(impacts), news.releases.assign(impact=slope * news.releases["impact"])


def _forecast(results: Results, issue: Issue, model: str, request: Request) -> float:
    rows = issue.rows
    same = (rows["target"] == request.target) & (rows["period"] == str(request.period))
    if results.study.kind == "direct":
        same &= rows["horizon"] == request.horizon
    values = rows["forecast"][same & (rows["model"] == model) & (rows["status"] == "ok")]
    return float(values.iloc[-1]) if len(values) else np.nan
