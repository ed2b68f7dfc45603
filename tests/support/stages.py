"""The stages before the models, on data in memory."""

import pandas as pd

from factorcast.flows.stages import prepare
from factorcast.tasks.execution import Executor
from factorcast.tasks.forecast.log import RunLog
from factorcast.tasks.know.calendar import make_calendar
from factorcast.tasks.know.origins import origins_by_year
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.plan.span import span_of


def inputs_of(plan, dataset):
    return Inputs(plan, dataset, pd.DataFrame(), "files", ())


def prepared(inputs, start, end):
    """The log of the pass over a span, and its years of rounds."""
    study = inputs.plan.study
    calendar = make_calendar(inputs.plan, inputs.dataset, span_of(start, end))
    log, years = RunLog(calendar, study), []
    for origins in origins_by_year(calendar, study, lambda day: None):
        gates, year = prepare(origins, inputs, Executor())
        log.add(origins, gates, year)
        years.append(year)
    return log, years
