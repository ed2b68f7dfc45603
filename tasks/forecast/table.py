"""The units' rows as the forecasts table: in the targets' units, with intervals and outcomes."""

import numpy as np
import pandas as pd

from factorcast.data_catalog.study import Study, Target
from factorcast.models.evaluation.record import BOUNDS, LEVELS
from factorcast.models.forecasters.base import Component
from factorcast.models.numerics.intervals import central_interval
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.columns import COLUMNS, COMPONENTS, KEY, TIMING
from factorcast.tasks.forecast.fan_out import Fitted
from factorcast.tasks.forecast.log import RunLog
from factorcast.tasks.know.outcomes import Outcomes
from factorcast.tasks.plan.plan import Plan
from factorcast.tasks.targets import in_units


def tabulate(plan: Plan, log: RunLog, fitted: Fitted, outcomes: Outcomes) -> pd.DataFrame:
    parts = []
    for model in plan.models:
        years = sorted(fitted.rows[model.id].items())
        rows = pd.concat(rows for _, rows in years if len(rows)).sort_values("as_of", kind="stable")
        ids = {variant: model.output_id(variant) for variant in model.forecaster.variants()}
        parts.append(rows.assign(model=rows["variant"].map(ids)))
    table = pd.concat(parts).merge(_questions(plan.study, log, outcomes), on=KEY[1:], how="left")
    table["forecast"] = table["mean"]
    mean, sd = (table[name].to_numpy(float) for name in ("mean", "sd"))
    for level in LEVELS:
        table[f"lower_{level}"], table[f"upper_{level}"] = central_interval(mean, sd, level / 100)
    for name, target in plan.study.targets.items():
        own = table["target"] == name
        months, steps = (table.loc[own, [column]].to_numpy(float) for column in ("months", "steps"))
        values = ["forecast", *BOUNDS, "latest", "first_release"]
        table.loc[own, values] = in_units(table.loc[own, values].to_numpy(), target, months, steps)
        jump_off = table.loc[own, ["jump_off"]].to_numpy()
        table.loc[own, ["jump_off"]] = in_units(jump_off, target, months, np.ones_like(steps))
    table["actual"] = table["first_release" if plan.study.evaluation.truth == "first" else "latest"]
    targets, made_of = plan.study.targets, [COMPONENTS, "target", "months", "steps"]
    scaled = [
        _components_in_units(components, targets[name], months, steps) if components else ()
        for components, name, months, steps in zip(*(table[each] for each in made_of), strict=True)
    ]
    table[COMPONENTS] = pd.Series(scaled, table.index, dtype=object)
    return table[[*COLUMNS, *TIMING, COMPONENTS]]


def _components_in_units(
    components: tuple[Component, ...], target: Target, months: int, steps: int
) -> tuple[Component, ...]:
    """Compounding is not linear. Scaled alike, the contributions still sum to the forecast."""
    names, growth, shares = zip(*components, strict=True)
    mean = sum(shares) or 1e-300
    *own, forecast = in_units(np.array([*growth, mean]), target, months, steps).tolist()
    return tuple(map(Component, names, own, (each * (forecast / mean) for each in shares)))


def _questions(study: Study, log: RunLog, outcomes: Outcomes) -> pd.DataFrame:
    """For each request: its jump-off, its outcome as first known and when, and as known now."""
    latest, direct = log.calendar.dataset.latest, study.kind == "direct"
    table = pd.DataFrame(
        {
            "target": request.target,
            "as_of": str(day),
            "period": str(request.period),
            "horizon": request.horizon,
            "news": asked.news.ordinal,
            "month_end": asked.month_end,
            "months": months_in(request.period),
            "steps": len(request.weights),
            "jump_off": outcomes.at(day)[request.target].jump_off(request) if direct else np.nan,
            "latest": outcomes.value(request, latest),
            "first_release": value,
            "released_on": released and str(released),
        }
        for day, asked in sorted(log.asked.items())
        for request in asked.requests
        for value, released in [outcomes.first_release(request, day)]
    ).astype({"released_on": "str"})
    return table.assign(origin=table["as_of"].str[:7], released=table["released_on"].str[:7])
