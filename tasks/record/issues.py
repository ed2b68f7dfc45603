"""Issuing a run's latest forecasts, and finding the issue before it."""

from collections.abc import Mapping
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.study import Study
from factorcast.models.evaluation.record import BOUNDS
from factorcast.models.forecasters import InformationSet
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.columns import KEY
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.forecast.cache import cache_path, recall, remember
from factorcast.tasks.record.files import QUANTITY, Record
from factorcast.tasks.record.fingerprint import fingerprint, settings_hash
from factorcast.tasks.targets import in_units, request_for


@dataclass(frozen=True)
class Fits:
    """What an origin knew, and each model's state there: all that news needs."""

    info: InformationSet
    states: Mapping[str, Any]


@dataclass(frozen=True)
class Issue:
    """Forecasts as they stood at some time. `fits` is None where they can no longer be had."""

    label: str
    rows: pd.DataFrame
    fits: Fits | None


def standing_at(results: Results, origin: pd.Period) -> Issue:
    states = {
        model: unit.states.get(origin)
        for (model, year), unit in results.work.units.items()
        if year == origin.year
    }
    rows = results.table[results.table["origin"] == str(origin)]
    return Issue(f"the end of {origin}", rows, Fits(results.occasion(origin).info, states))


def previous_issue(results: Results) -> Issue | None:
    """The last issue from the same source that is not this one, nor from a later origin."""
    issued = Record(results.plan.name).read("forecasts")
    if issued is None:
        return None
    issued = _comparable(issued, results)
    issued = issued[
        (issued["issue"] != fingerprint(results.inputs)) & (issued["origin"] <= str(results.origin))
    ]
    if issued.empty:
        return None
    last = issued.iloc[-1]
    rows = issued[issued["recorded"] == last["recorded"]]
    fits = recall(_fits_path(results, last["issue"], int(last["origin"][:4])))
    return Issue(f"the last run ({last['recorded']:%Y-%m-%d}, origin {last['origin']})", rows, fits)


@task(name="record", cache_policy=NO_CACHE)
def issue(results: Results) -> None:
    """Add the latest forecasts to the record, unless they are its last, and any new outcomes."""
    record, study, identity = Record(results.plan.name), results.study, fingerprint(results.inputs)
    issued = record.read("forecasts")
    if issued is not None:
        _add_outcomes(record, _comparable(issued, results), results)
    remember(
        _fits_path(results, identity, results.origin.year),
        standing_at(results, results.origin).fits,
    )
    if issued is None or issued["issue"].iloc[-1] != identity:
        rows = results.latest[[*KEY, "forecast", *BOUNDS, "status", "basis", "jump_off"]]
        described = rows.assign(
            issue=identity,
            source=results.inputs.source,
            measure=[_measure(study, target) for target in rows["target"]],
            headline=rows["model"] == results.plan.headline,
        )
        record.append("forecasts", described)


def _add_outcomes(record: Record, issued: pd.DataFrame, results: Results) -> None:
    study = results.study
    known = results.work.outcomes[results.origin]
    rows = issued[QUANTITY].drop_duplicates()
    values = []
    for target, label, horizon in rows[["target", "period", "horizon"]].to_numpy():
        period = pd.Period(str(label))
        request = request_for(study, target, period, horizon)
        outcome = np.array(known[target].of(request))
        values.append(
            float(in_units(outcome, study.targets[target], months_in(period), len(request.weights)))
        )
    rows = rows.assign(value=values, origin=str(results.origin)).dropna(subset="value")
    if (seen := record.read("outcomes")) is not None:
        last = seen.sort_values(["origin", "recorded"]).drop_duplicates(QUANTITY, keep="last")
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


def _fits_path(results: Results, identity: str, year: int) -> Path:
    """Fits are found again only by the code and the settings that made them."""
    key = sha256((identity + settings_hash(results.plan)).encode()).hexdigest()
    return cache_path(results.plan.name, "(issued)", year, key)
