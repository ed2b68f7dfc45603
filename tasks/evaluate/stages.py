"""The stages after the models: combining their forecasts, and scoring them beside outside ones."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.tasks.evaluate.combine import combine
from factorcast.tasks.evaluate.competitors import enter
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.evaluate.score import score
from factorcast.tasks.forecast.fan_out import Work
from factorcast.tasks.gates.suite import GateResult
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.plan.origins import Origins
from factorcast.tasks.plan.plan import Plan


@task(name="combine", cache_policy=NO_CACHE)
def combined(table: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    return combine(table, plan.combinations, plan.study)


@task(name="score", cache_policy=NO_CACHE)
def scored(
    inputs: Inputs,
    origins: Origins,
    gates: Sequence[GateResult],
    work: Work,
    table: pd.DataFrame,
) -> Results:
    """Only the models that were asked for are reported, though the benchmark is always scored."""
    plan = inputs.plan
    own = origins.select(table)
    outside, warnings = enter(inputs.competitors, own)
    forecasts = pd.concat([own, outside], ignore_index=True)
    unasked = {*plan.study.models, *plan.study.combinations} - set(plan.wanted)
    hidden = [name for name in own["model"].unique() if name.partition(":")[0] in unasked]
    scores = score(forecasts, plan.study)
    reported = scores.table[~scores.table["model"].isin(hidden)].reset_index(drop=True)
    return Results(
        inputs,
        origins,
        gates,
        work,
        table,
        forecasts[~forecasts["model"].isin(hidden)].reset_index(drop=True),
        replace(scores, table=reported),
        tuple(warnings),
    )
