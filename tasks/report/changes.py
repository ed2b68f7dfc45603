"""Why the headline forecast moved: the moves of its members, at their weights."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from factorcast.models.forecasters import Request
from factorcast.tasks.columns import MEMBERS
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.record.issues import Issue, issue_at
from factorcast.tasks.report.releases import DataChange
from factorcast.tasks.report.splits import split_move
from factorcast.tasks.targets import request_for

WEIGHTS, UNSPLIT, SETTINGS = "Weights and the rest", "Models without a breakdown", "New settings"


@dataclass(frozen=True)
class Change:
    """new - old is the sum of `parts`, unless that is empty and `remark` says why.

    `named` has the series behind a part, those that mattered most first. `releases` has the new
    values (series, period, surprise) with their impact.
    """

    since: Issue
    old: float
    new: float
    data: DataChange | None = None
    parts: pd.Series = field(default_factory=pd.Series)
    named: Mapping[str, list[str]] = field(default_factory=dict)
    releases: pd.DataFrame = field(default_factory=pd.DataFrame)
    remark: str = ""

    @property
    def size(self) -> float:
        """How large the forecasts are, which says how many decimals their parts deserve."""
        return max(abs(self.old), abs(self.new))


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
    before, after = (forecast_in(results, each, plan.headline, request) for each in (old, new))
    if np.isnan(before + after):
        return None
    if old.fits is None or new.fits is None:
        remark = "factorcast or its cache has changed since, so the move cannot be split."
        return Change(old, before, after, remark=remark)
    data, shares = DataChange.between(old.fits, new.fits), shares_in(results, new, request)

    def move(name: str) -> float:
        return forecast_in(results, new, name, request) - forecast_in(results, old, name, request)

    causes, releases = [], []
    whole: dict[str, float] = defaultdict(float)
    for model in plan.models:
        own = {name: share for name, share in shares.items() if name.partition(":")[0] == model.id}
        if not own:
            continue
        renewed = old.fits.settings.get(model.id) != new.fits.settings[model.id]
        if not renewed and (split := split_move(results, model, request, old.fits, new.fits, data)):
            share = sum(own.values())
            causes.append(share * split[0])
            releases.append(split[1].assign(impact=share * split[1]["impact"]))
        else:
            moved = (share * np.nan_to_num(move(name)) for name, share in own.items())
            whole[SETTINGS if renewed else UNSPLIT] += sum(moved)
    if not causes:
        remark = "This kind of model does not split a move into news."
        remark = "The model has new settings." if SETTINGS in whole else remark
        return Change(old, before, after, data, remark=remark)

    impacts = pd.concat(causes).groupby(level=[0, 1], sort=False).sum()
    parts = pd.Series({**impacts.groupby(level=0, sort=False).sum(), **whole})
    if abs(rest := after - before - parts.sum()) > 1e-9:
        parts[WEIGHTS] = rest
    ranked = impacts.abs().sort_values(ascending=False, kind="stable").index
    named = {
        kind: [series for cause, series in ranked if cause == kind and series] or names
        for kind, names in data.series.items()
    }
    by_release = pd.concat(releases).astype({"period": str}).groupby(["series", "period"])
    merged = by_release.agg({"surprise": "mean", "impact": "sum"}).reset_index()
    return Change(old, before, after, data, parts, named, merged)


def forecast_in(results: Results, issue: Issue, model: str, request: Request) -> float:
    """NaN if the model gave none."""
    values = _rows(results, issue, model, request)["forecast"]
    return float(values.iloc[-1]) if len(values) else np.nan


def shares_in(
    results: Results, issue: Issue, request: Request, model: str = ""
) -> dict[str, float]:
    """Each model's weight in the headline, through any combinations of combinations."""
    model = model or results.plan.headline
    if model not in results.study.combinations:
        return {model: 1.0}
    shares: dict[str, float] = defaultdict(float)
    for member, share in zip(*_rows(results, issue, model, request)[MEMBERS].iloc[-1], strict=True):
        for name, inner in shares_in(results, issue, request, member).items() if share else ():
            shares[name] += share * inner
    return shares


def _rows(results: Results, issue: Issue, model: str, request: Request) -> pd.DataFrame:
    rows = issue.rows
    same = (rows["target"] == request.target) & (rows["period"] == str(request.period))
    if results.study.kind == "direct":
        same &= rows["horizon"] == request.horizon
    return rows[same & (rows["model"] == model) & (rows["status"] == "ok")]
