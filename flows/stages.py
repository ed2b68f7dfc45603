"""The stages from a run's inputs to its scores, in one pass:

[ per year of origins: know -> GATE -> transform -> GATE -> fit and forecast ] -> GATE
    -> combine -> outlook -> score

The executor decides whether they are Prefect tasks.
"""

from collections.abc import Callable, Sequence

import pandas as pd

from factorcast.tasks.evaluate.combine import combine
from factorcast.tasks.evaluate.results import Results, Run, scored, wanted_rows
from factorcast.tasks.execution import Executor
from factorcast.tasks.forecast.fan_out import fan_out
from factorcast.tasks.forecast.log import RunLog
from factorcast.tasks.forecast.table import tabulate
from factorcast.tasks.gates.fetched import gate_fetched
from factorcast.tasks.gates.forecasts import gate_forecasts
from factorcast.tasks.gates.policy import DataGates, require_forecasts
from factorcast.tasks.gates.suite import GateResult, by_gate
from factorcast.tasks.gates.transformed import gate_transformed
from factorcast.tasks.know.calendar import make_calendar, no_origin
from factorcast.tasks.know.origins import Origin, origins_by_year
from factorcast.tasks.know.outcomes import Outcomes
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.outlook.assumptions import assumptions
from factorcast.tasks.outlook.latest import make_outlook
from factorcast.tasks.plan.span import Span
from factorcast.tasks.transform.information import information_sets
from factorcast.tasks.transform.rounds import Year, year_of_rounds

ShowGates = Callable[[RunLog, Sequence[GateResult]], object]


def evaluate(
    inputs: Inputs, span: Span | None, executor: Executor, show: ShowGates = lambda *_: None
) -> Results:
    """`show` gets the gate on forecasts, if that was reached. It is called even if a gate stops."""
    plan, study, stage = inputs.plan, inputs.plan.study, executor.stage
    calendar = make_calendar(plan, inputs.dataset, span)
    log, outcomes = RunLog(calendar, study), Outcomes(inputs.dataset, study)
    assumed = assumptions(inputs, calendar)
    years = origins_by_year(calendar, study, seen=outcomes.at)
    with fan_out(plan, log, executor) as models:
        while origins := stage("know", lambda: next(years, None)):
            gates, year = prepare(origins, inputs, executor)
            log.add(origins, gates, year)
            models.add(year)
            del origins, year  # before the next year is read
    if not log.wanted:
        raise no_origin(plan, inputs.dataset, span)

    gates, checked = log.gates(), []
    try:
        gates.require(log.wanted, calendar.latest)
        log.require_requests()
        table = stage("tabulate", tabulate, plan, log, models.fitted, outcomes)
        table, result = stage("gate on forecasts", gate_forecasts, table)
        checked.append(result)
        if plan.combinations.each:
            rows = stage("combine", combine, table, plan.combinations, study)
            rows, result = stage("gate on combinations", gate_forecasts, rows)
            table = pd.concat([table, rows], ignore_index=True)
            checked.append(result)
        require_forecasts(wanted_rows(table, log))
    finally:
        show(log, by_gate(checked))
    run = Run(inputs, log, outcomes, models.fitted, gates, by_gate(checked)[0], table)
    latest = log.recent[run.as_of]
    outlook = stage("outlook", make_outlook, plan, latest, models.fitted, table, assumed)
    return stage("score", scored, run, outlook)


def prepare(
    origins: Sequence[Origin], inputs: Inputs, executor: Executor
) -> tuple[DataGates, Year]:
    """From what a year's origins knew, through both gates on data, to their forecast rounds."""
    study, stage, year = inputs.plan.study, executor.stage, origins[0].news.year
    fetched = stage(f"gate on fetched data, {year}", gate_fetched, origins, inputs)
    infos = stage(f"transform {year}", information_sets, origins, study, fetched.failing)
    transformed = stage(f"gate on transformed data, {year}", gate_transformed, infos, study)
    gates = DataGates((fetched, transformed), study)
    return gates, year_of_rounds(origins, infos, study, gates.failed)
