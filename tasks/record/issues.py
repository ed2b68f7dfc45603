"""Issuing a run's latest forecasts, and finding the issue before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.study import Study
from factorcast.models.evaluation.record import BOUNDS
from factorcast.models.forecasters import InformationSet
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.cache import cache_path, recall, remember
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.forecast.unit import code_version
from factorcast.tasks.plan.plan import Plan
from factorcast.tasks.record.files import QUANTITY, Record
from factorcast.tasks.record.fingerprint import issue_id
from factorcast.tasks.targets import in_units, request_for

_RECORDED = ["model", "target", "origin", "as_of", "period", "horizon", "forecast", *BOUNDS]
_RECORDED += ["status", "basis", "jump_off"]


@dataclass(frozen=True)
class Fits:
    """All that explaining a move needs of an origin.

    `published` has its levels before the gates and any adjustment. `states` and `settings` are
    by model.
    """

    published: Panel
    info: InformationSet
    states: Mapping[str, Any]
    settings: Mapping[str, str]


@dataclass(frozen=True)
class Issue:
    """Forecasts as they stood at some time. `fits` is None where they can no longer be had."""

    label: str
    rows: pd.DataFrame
    fits: Fits | None


def issue_at(results: Results, day: date) -> Issue:
    """The forecasts of one of the run's recent origins."""
    recent, models = results.log.recent[day], results.plan.models
    fits = Fits(
        recent.origin.snapshot.panel,
        recent.round.info,
        {model.id: results.fitted.states[model.id].get(day) for model in models},
        {model.id: model.settings() for model in models},
    )
    label = f"the end of {day:%Y-%m}" if recent.origin.month_end else str(day)
    return Issue(label, results.table[results.table["as_of"] == str(day)], fits)


def previous_issue(results: Results) -> Issue | None:
    """The last issue of the headline from the same source. A run as of a past day sees no later."""
    issued = _record(results.plan).read("forecasts")
    if issued is None:
        return None
    issued = _comparable(issued, results)
    own = issued[issued["model"] == results.plan.headline]
    if results.inputs.dataset.until:
        own = own[own["as_of"] <= str(results.as_of)]
    if own.empty:
        return None
    last = own.iloc[-1]
    rows = issued[issued["recorded"] == last["recorded"]]
    fits = recall(_fits_path(results.plan, last["issue"], int(last["origin"][:4])))
    made = last["recorded"].to_pydatetime().astimezone().date()
    data = "" if str(made) == last["as_of"] else f", as of {last['as_of']}"
    return Issue(f"the last run ({made}{data})", rows, fits)


def last_issue_id(plan: Plan) -> str | None:
    rows = _record(plan).last_issue()
    return None if rows is None else str(rows["issue"].iloc[0])


def issue(results: Results) -> bool:
    """Add the latest forecasts to the record, unless they are its last, and any new outcomes.

    Returns whether the forecasts were added.
    """
    plan, identity = results.plan, issue_id(results)
    plan.recorded_as.claim()
    record = _record(plan)
    if (issued := record.read("forecasts")) is not None:
        _add_outcomes(record, _comparable(issued, results), results)
    rows = results.latest[_RECORDED]
    if new := last_issue_id(plan) != identity and not rows.empty:
        described = rows.assign(
            issue=identity,
            source=results.inputs.source,
            measure=[_measure(results.study, target) for target in rows["target"]],
            headline=rows["model"] == plan.headline,
        )
        record.append("forecasts", described)
    remember(_fits_path(plan, identity, results.as_of.year), issue_at(results, results.as_of).fits)
    return new


def _record(plan: Plan) -> Record:
    return Record(plan.recorded_as.name)


def _add_outcomes(record: Record, issued: pd.DataFrame, results: Results) -> None:
    study = results.study
    rows = issued[QUANTITY].drop_duplicates()
    values = []
    for target, label, horizon in rows[["target", "period", "horizon"]].to_numpy():
        period = pd.Period(str(label))
        request = request_for(study, target, period, horizon)
        outcome = np.array(results.outcomes.value(request, results.as_of))
        values.append(
            float(in_units(outcome, study.targets[target], months_in(period), len(request.weights)))
        )
    dated = rows.assign(value=values, origin=str(results.origin), as_of=str(results.as_of))
    rows = dated.dropna(subset="value")
    if (seen := record.read("outcomes")) is not None:
        last = seen.sort_values(["as_of", "recorded"]).drop_duplicates(QUANTITY, keep="last")
        before = rows[QUANTITY].merge(last, on=QUANTITY, how="left")["value"].to_numpy()
        rows = rows[rows["value"].to_numpy() != before]
    if len(rows):
        record.append("outcomes", rows)


def _comparable(issued: pd.DataFrame, results: Results) -> pd.DataFrame:
    measures = {target: _measure(results.study, target) for target in results.study.targets}
    same = issued["measure"] == issued["target"].map(measures)
    return issued[same & (issued["source"] == results.inputs.source)]


def _measure(study: Study, target: str) -> str:
    described = study.targets[target]
    return f"{study.kind}, code {described.code}, scale {described.scale}"


def _fits_path(plan: Plan, identity: str, year: int) -> Path:
    """Fits are found again only by the code that made them."""
    key = sha256(f"{identity} {code_version()}".encode()).hexdigest()
    return cache_path(plan.name, "(issued)", year, key)
