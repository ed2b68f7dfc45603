"""The units' rows as the forecasts table: in the targets' units, with intervals and outcomes."""

from statistics import NormalDist

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.study import Study
from factorcast.models.evaluation.record import BOUNDS, LEVELS
from factorcast.models.forecasters import Request
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.columns import COLUMNS, KEY
from factorcast.tasks.forecast.fan_out import Work
from factorcast.tasks.plan.plan import Plan
from factorcast.tasks.targets import in_units
from factorcast.tasks.transform.information import known_outcomes


@task(name="tabulate", cache_policy=NO_CACHE)
def tabulate(plan: Plan, dataset: Dataset, work: Work) -> pd.DataFrame:
    parts = []
    for model in plan.models:
        rows = pd.concat(unit.rows for unit in work.units_of(model.id) if len(unit.rows))
        ids = {variant: model.output_id(variant) for variant in model.forecaster.variants()}
        parts.append(rows.assign(model=rows["variant"].map(ids)))
    rows = pd.concat(parts)
    table = rows.merge(outcomes(dataset, plan.study, work), on=KEY[1:], how="left")
    table["forecast"] = table["mean"]
    for level in LEVELS:
        reach = NormalDist().inv_cdf(0.5 + level / 200) * table["sd"]
        table[f"lower_{level}"], table[f"upper_{level}"] = (
            table["mean"] - reach,
            table["mean"] + reach,
        )
    for name, target in plan.study.targets.items():
        own = table["target"] == name
        months, steps = (table.loc[own, [column]].to_numpy(float) for column in ("months", "steps"))
        values = ["forecast", *BOUNDS, "latest", "first_release"]
        table.loc[own, values] = in_units(table.loc[own, values].to_numpy(), target, months, steps)
        jump_off = table.loc[own, ["jump_off"]].to_numpy()
        table.loc[own, ["jump_off"]] = in_units(jump_off, target, months, np.ones_like(steps))
    table["actual"] = table["first_release" if plan.study.evaluation.truth == "first" else "latest"]
    return table[COLUMNS]


def outcomes(dataset: Dataset, study: Study, work: Work) -> pd.DataFrame:
    """For each request: its jump-off, its outcome as first known and when, and as known now."""
    first: dict[Request, tuple[float, str]] = {}
    jump_offs: dict[tuple[pd.Period, Request], float] = {}
    awaited: dict[Request, int] = {}  # with the month in which its period ends
    for origin in pd.period_range(min(work.requests), dataset.latest_origin):
        due = [request for request, end in awaited.items() if end <= origin.ordinal]
        asked = work.requests.get(origin, ())
        if not (due or asked):
            continue
        known = work.outcomes.get(origin) or known_outcomes(dataset, study, origin)
        for request in due:
            if request.target in known and np.isfinite(value := known[request.target].of(request)):
                first[request] = value, str(origin)
                del awaited[request]
        for request in asked:
            jump_offs[origin, request] = known[request.target].jump_off(request)
            if request not in first:
                awaited[request] = request.period.asfreq("M", how="E").ordinal
    latest = known_outcomes(dataset, study, dataset.latest_origin)
    return pd.DataFrame(
        {
            "target": request.target,
            "origin": str(origin),
            "period": str(request.period),
            "horizon": request.horizon,
            "months": months_in(request.period),
            "steps": len(request.weights),
            "jump_off": jump_off if study.kind == "direct" else np.nan,
            "latest": latest[request.target].of(request) if request.target in latest else np.nan,
            "first_release": first.get(request, (np.nan, None))[0],
            "released": first.get(request, (np.nan, None))[1],
        }
        for (origin, request), jump_off in jump_offs.items()
    ).astype({"released": "str"})
