"""The outlook of the latest origin: its baseline, and each scenario at the same parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from factorcast.data_catalog.study import BASELINE
from factorcast.models.evaluation.record import BOUNDS
from factorcast.models.forecasters import Forecaster, InformationSet
from factorcast.tasks.cache import cached
from factorcast.tasks.forecast.answers import Answers, answers
from factorcast.tasks.forecast.fan_out import Fitted
from factorcast.tasks.forecast.log import Recent
from factorcast.tasks.measures import Measures, published_levels
from factorcast.tasks.outlook.assumptions import Checked
from factorcast.tasks.outlook.projections import ISSUED, Pool, projections, rows
from factorcast.tasks.plan.plan import Model, Plan
from factorcast.tasks.transform.assumed import Value, information_with
from factorcast.tasks.transform.rounds import digest_of

FIGURE = ["target", "measure", "period"]
COLUMNS = ["scenario", "model", *FIGURE, "forecast", *BOUNDS]


@dataclass(frozen=True)
class Scenario:
    """What a scenario assumed, and what that did.

    effects: what each series adds to each of the headline's figures, given the series before it.
    unused: by model, the series whose values it cannot use.
    refitted: the models that cannot hold their parameters, and were fitted again.
    """

    id: str
    title: str
    values: Sequence[Value]
    effects: pd.DataFrame
    unused: Mapping[str, Sequence[str]]
    refitted: Sequence[str]


@dataclass(frozen=True, repr=False)
class Outlook:
    """`table` is outlook.csv. `failures` says, by model, why some of its figures are missing."""

    table: pd.DataFrame
    measures: Mapping[str, Measures]
    scenarios: Sequence[Scenario]
    failures: Mapping[str, str]
    warnings: Sequence[str]


@dataclass(frozen=True)
class _View:
    """The answers of all models from one information set."""

    measures: Sequence[Measures]
    answers: Mapping[str, Answers]


def make_outlook(
    plan: Plan, at: Recent, fitted: Fitted, table: pd.DataFrame, assumed: Sequence[Checked]
) -> Outlook:
    """`table` has the forecasts of the origin `at`, and maybe others."""
    asker = _Asker(plan, at, fitted, table)
    baseline = asker.view(at.round.info, None)
    unassumed = asker.table(baseline)
    parts = [unassumed.assign(scenario=BASELINE)]
    scenarios, warnings = [], [warning for each in assumed for warning in each.warnings]
    for each in (each for each in assumed if each.values and baseline.answers):
        scenario, figures = _scenario(each, asker, baseline, unassumed)
        scenarios.append(scenario)
        parts.append(figures.assign(scenario=each.id))
        warnings += _without_effect(scenario, plan, at)
    whole = pd.concat(parts, ignore_index=True)[COLUMNS]
    wanted = whole["model"].str.partition(":").iloc[:, :1].isin(plan.wanted).any(axis=1)
    failures = {id_: each.failure for id_, each in baseline.answers.items() if each.failure}
    measures = {each.name: each for each in baseline.measures}
    return Outlook(whole[wanted].reset_index(drop=True), measures, scenarios, failures, warnings)


class _Asker:
    """The models that made a forecast at an origin, and the combinations of them."""

    def __init__(self, plan: Plan, at: Recent, fitted: Fitted, table: pd.DataFrame) -> None:
        self.plan, self.at = plan, at
        day = at.round.day
        issued = table[(table["as_of"] == str(day)) & (table["status"] == "ok")]
        answered = {name.partition(":")[0] for name in issued["model"].unique()}
        self.models = [model for model in plan.models if model.id in answered]
        self._states = {model.id: fitted.states[model.id].get(day) for model in self.models}
        self._fits = [fitted.keys[model.id][at.round.news.year] for model in self.models]
        self._pools = {
            str(target): Pool.each(plan, own.reindex(columns=ISSUED).to_numpy().tolist())
            for target, own in issued.groupby("target", sort=False)
        }
        self._measures = [
            Measures.of(plan.study, name, at.round.info)
            for name in plan.study.targets
            if name in self._pools
        ]

    def view(self, given: InformationSet, before: _View | None) -> _View:
        """A model that fails with `given` keeps its answers from `before`."""
        measures = [
            replace(each, levels=published_levels(given, each.name)) for each in self._measures
        ]
        info = self.at.round.info

        def ask() -> dict[str, Answers]:
            with threadpool_limits(1):
                return {
                    model.id: answers(model, info, self._states[model.id], given, measures)
                    for model in self.models
                }

        asked = [(each.issued, each.path, each.sums) for each in measures]
        about = self.at.round.day, self._fits, digest_of(given), asked
        found = cached(self.plan.name, "outlook", about, ask)
        for id_, earlier in before.answers.items() if before else ():
            if found[id_].failure and not earlier.failure and _alike(found[id_], earlier):
                found[id_] = earlier
        return _View(measures, found)

    def table(self, view: _View) -> pd.DataFrame:
        found = [
            (model, each.name, *row)
            for each in view.measures
            for model, projection in projections(
                self.plan, each, view.answers, self._pools[each.name]
            ).items()
            for row in rows(each, projection)
        ]
        types = dict.fromkeys(["model", *FIGURE], "str") | dict.fromkeys(COLUMNS[-5:], "float")
        return pd.DataFrame(found, columns=list(types)).astype(types)


def _scenario(
    assumed: Checked, asker: _Asker, view: _View, figures: pd.DataFrame
) -> tuple[Scenario, pd.DataFrame]:
    """The series join the baseline's `view` one by one, so that their effects sum to the whole."""
    plan, at = asker.plan, asker.at
    effects = []
    unused: dict[str, list[str]] = {}
    values: list[Value] = []
    for series in dict.fromkeys(each.series for each in assumed.values):
        values += [each for each in assumed.values if each.series == series]
        before, was = view, _of(figures, plan.headline)
        view = asker.view(information_with(at.origin, at.round.info, values, plan.study), before)
        figures = asker.table(view)
        effect = (_of(figures, plan.headline) - was).dropna().rename("effect")
        effects.append(effect.reset_index().assign(series=series))
        for id_, now in view.answers.items():
            if _same(now, before.answers[id_]):
                unused.setdefault(id_, []).append(series)
    count = len(effects)
    refitted = [m.id for m in asker.models if _refits(m) and len(unused.get(m.id, ())) < count]
    by_series = pd.concat(effects, ignore_index=True)[["series", *FIGURE, "effect"]]
    return Scenario(assumed.id, assumed.title, values, by_series, unused, refitted), figures


def _without_effect(scenario: Scenario, plan: Plan, at: Recent) -> Iterator[str]:
    moves = scenario.effects["effect"].ne(0).groupby(scenario.effects["series"]).any()
    for series in dict.fromkeys(each.series for each in scenario.values):
        ignored = all(series in scenario.unused.get(id_, ()) for id_ in plan.headline_models)
        if ignored or not moves.get(series, True):
            title = at.origin.snapshot.entries[series].title or series
            yield (
                f"In the scenario '{scenario.title}', the forecast cannot use the assumed values "
                f"of {title}: its models do not read them, or take them for outliers."
            )


def _of(figures: pd.DataFrame, model: str) -> pd.Series:
    return figures[figures["model"] == model].set_index(FIGURE)["forecast"]


def _alike(one: Answers, other: Answers) -> bool:
    """Whether they are of the same periods, as they are unless a target was assumed."""
    return all(path.shape == other.paths[name].shape for name, path in one.paths.items())


def _same(one: Answers, other: Answers) -> bool:
    pairs = (one.paths, other.paths), (one.sd, other.sd)
    return _alike(one, other) and all(
        np.allclose(first[name], second[name], rtol=1e-10, atol=0, equal_nan=True)
        for first, second in pairs
        for name in first
    )


def _refits(model: Model) -> bool:
    return type(model.forecaster).conditional is Forecaster.conditional
