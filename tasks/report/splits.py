"""Why one model's forecast moved: releases by group, other changes of data, and re-estimation."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import InformationSet, Request
from factorcast.models.forecasters.mixed.news import NewsForecaster
from factorcast.models.methods.dfm.news import News
from factorcast.models.preparation.frames import months_in, ordinals
from factorcast.tasks.cache import cached
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.forecast.answers import attempt
from factorcast.tasks.forecast.unit import code_version
from factorcast.tasks.plan.plan import Model
from factorcast.tasks.record.issues import Fits
from factorcast.tasks.report.releases import ADDED, RELEASES, RESTORED, DataChange
from factorcast.tasks.targets import in_units
from factorcast.tasks.transform.information import without
from factorcast.tasks.transform.rounds import digest_of

REESTIMATION = "Re-estimation"
_MOST_GROUPS = 8
_NO_RELEASES = pd.DataFrame({"series": "", "period": "", "surprise": 0.0, "impact": 0.0}, [])
_SOURCE = sha256(Path(__file__).read_bytes()).hexdigest()

Impacts = dict[tuple[str, str], float]


def split_move(
    results: Results, model: Model, request: Request, old: Fits, new: Fits, data: DataChange
) -> tuple[pd.Series, pd.DataFrame] | None:
    """The move by cause and series, and its releases, in the target's units.

    None if the model cannot split it, or failed at the earlier origin, where that is reported.
    """
    groups = {name: series.group or "Releases" for name, series in new.info.series.items()}
    if len(set(groups.values())) == 1 and len(groups) <= _MOST_GROUPS:
        groups = {name: results.title(name) for name in groups}
    if not (isinstance(model.forecaster, NewsForecaster) or model.forecaster.quick_to_refit):
        return None
    split = partial(_split, model, request, old, new, data, groups)
    try:
        if any(each.states.get(model.id) is not None for each in (old, new)):
            start, impacts, releases = split()
        else:  # the data decides all, and each run's path repeats most steps of the last one's
            about = digest_of(old.info), digest_of(new.info), data, groups, request
            code = model.settings(), code_version(), _SOURCE
            start, impacts, releases = cached(results.plan.name, "news", (about, code), split)
    except ModelError:
        return None

    # Compounding is not linear. Along its chord the parts still sum to the published change.
    move = sum(impacts.values())
    ends = start + np.array([0, move if abs(move) > 1e-9 else 1e-9])
    target = results.study.targets[request.target]
    published = in_units(ends, target, months_in(request.period), len(request.weights))
    slope = float(np.diff(published)[0] / np.diff(ends)[0])
    return slope * pd.Series(impacts), releases.assign(impact=slope * releases["impact"])


def _split(
    model: Model,
    request: Request,
    old: Fits,
    new: Fits,
    data: DataChange,
    groups: Mapping[str, str],
) -> tuple[float, Impacts, pd.DataFrame]:
    """The old mean, the impacts and the releases, in the units of the transformed target."""
    if not isinstance(model.forecaster, NewsForecaster):
        start = _mean(model, old.info, request)
        return start, _by_refits(start, model, request, old, new, data, groups), _NO_RELEASES
    was, now = ((model.sees(each.info), each.states.get(model.id)) for each in (old, new))
    news = model.forecaster.news(*was, *now, request)
    return news.old, _by_news(news, model, request, old, new, data, groups), news.releases


def _by_news(
    news: News,
    model: Model,
    request: Request,
    old: Fits,
    new: Fits,
    data: DataChange,
    groups: Mapping[str, str],
) -> Impacts:
    by_group = news.releases["impact"].groupby(news.releases["series"].map(groups)).sum()
    impacts = {(str(group), ""): impact for group, impact in by_group.items()}
    rest = news.reestimation
    for name, impact in news.revisions.items():
        if cause := data.cause(str(name)):
            impacts[cause, str(name)] = impact
        else:
            rest += impact
    # A series that the old fit lacked counts for what a fit without it misses.
    info, mean, seen = new.info, news.new, model.sees(new.info).series
    for kind in ADDED, RESTORED:
        if names := set(data.series[kind]).intersection(seen) - {request.target}:
            info = without(info, names)
            for smaller in attempt(model, info, [request], old.states.get(model.id)).predictions:
                impacts[kind, ""], mean = mean - smaller.mean, smaller.mean
    impacts[REESTIMATION, ""] = rest - (news.new - mean)
    return impacts


def _by_refits(
    start: float,
    model: Model,
    request: Request,
    old: Fits,
    new: Fits,
    data: DataChange,
    groups: Mapping[str, str],
) -> Impacts:
    """First all else changes, and then the groups' releases come in, one after another."""
    held = set(data.series[RELEASES])
    others = (kind for kind, names in reversed(data.series.items()) if names and kind != RELEASES)
    impacts, mean = {}, start
    for cause in next(others, REESTIMATION), *sorted({groups[name] for name in held}):
        held = {name for name in held if groups[name] != cause}
        before, mean = mean, _mean(model, _cut_back(new.info, old.info, held), request)
        impacts[cause, ""] = mean - before
    return impacts


def _cut_back(info: InformationSet, old: InformationSet, names: Collection[str]) -> InformationSet:
    """An unscreened information set in which some series end where they did in `old`."""

    def cut(frame: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
        known = earlier.reindex(columns=frame.columns).notna().to_numpy()
        last = ordinals(earlier.index)[len(known) - 1 - known[::-1].argmax(axis=0)]
        return frame.mask((ordinals(frame.index)[:, None] > last) & frame.columns.isin(names))

    levels, transformed = (
        {freq: cut(frame, was.get(freq, frame)) for freq, frame in now.items()}
        for now, was in ((info.levels, old.levels), (info.transformed, old.transformed))
    )
    return replace(info, levels=levels, transformed=transformed, screened=transformed)


def _mean(model: Model, info: InformationSet, request: Request) -> float:
    outcome = attempt(model, info, [request], None)
    if not outcome.predictions:
        raise ModelError(outcome.failures[request])
    return outcome.predictions[0].mean
