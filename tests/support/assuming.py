"""A run's latest origin, and what assuming a value does to its headline."""

from datetime import date

import pandas as pd

from factorcast.flows.stages import evaluate
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.execution import Executor
from factorcast.tasks.load.inputs import load
from factorcast.tasks.plan.plan import make_plan
from factorcast.tasks.plan.span import span_of
from factorcast.tasks.record.issues import issue_at
from factorcast.tasks.report.changes import leading_request, shares_in
from factorcast.tasks.targets import in_units
from factorcast.tasks.transform.assumed import Value, information_with


def latest_of(inputs):
    day = inputs.dataset.latest
    return evaluate(inputs, span_of(day, day), Executor(1))


def run(study, as_of=None, models=(), **options):
    as_of = as_of and date.fromisoformat(as_of)
    return latest_of(load(make_plan(study, models, None), Executor(1), as_of=as_of, **options))


def moves(results, row, value):
    """By member of the headline, its share times its move once `value` is assumed for `row`."""
    recent, request = results.log.recent[results.as_of], leading_request(results, row.target)
    info, freq = recent.round.info, results.snapshot.panel[row.series].index.freq
    assumed = Value(row.series, pd.Period(row.period, freq), value)
    given = information_with(recent.origin, info, [assumed], results.study)
    shares, found = shares_in(results, issue_at(results, results.as_of), request), {}
    for model in (model for model in results.plan.models if model.id in shares):
        state = results.fitted.states[model.id][results.as_of]
        before, after = (
            in_units(
                model.forecaster.conditional(model.sees(info), state, model.sees(each), [request])
                .predictions[0]
                .mean,
                results.study.targets[row.target],
                months_in(request.period),
                len(request.weights),
            )
            for each in (info, given)
        )
        found[model.id] = shares[model.id] * float(after - before)
    return pd.Series(found)
