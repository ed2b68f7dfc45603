"""A scenario's assumptions, checked against the data of the latest origin."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import frequency_of
from factorcast.data_catalog.periods import period_labels
from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.schema import choices
from factorcast.data_catalog.study import ASSUMED, Study
from factorcast.models.forecasters import SeriesInfo
from factorcast.models.preparation.weeks import is_fine
from factorcast.tasks.know.anomalies import is_accepted, out_of_line
from factorcast.tasks.know.calendar import Calendar
from factorcast.tasks.know.origins import under_codes
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.plan.scenarios import Assumption, Assumptions
from factorcast.tasks.transform.assumed import Value, holding


@dataclass(frozen=True)
class Checked:
    """`values` are those still to come. `warnings` tell of the others."""

    id: str
    title: str
    values: list[Value]
    warnings: list[str]


def assumptions(inputs: Inputs, calendar: Calendar) -> list[Checked]:
    """Scenarios start from the newest data, so a span that ends earlier has none.

    A run as of a past day has only its own, since the standing ones were written for later data.
    """
    plan, dataset = inputs.plan, inputs.dataset
    own = [each for each in plan.scenarios if each.id == ASSUMED]
    if calendar.latest is None:
        if own:
            raise InputError(
                f"Assumptions start from the newest data, of {dataset.latest}, and the span ends "
                "before that. Leave out its end."
            )
        return []
    snapshot = under_codes(dataset.known_at(calendar.latest), plan.study)
    past = dataset.until and dataset.until < dataset.today
    return [_checked(each, snapshot, plan.study) for each in (own if past else plan.scenarios)]


def _checked(scenario: Assumptions, snapshot: Snapshot, study: Study) -> Checked:
    """A standing scenario outlives its assumptions, so one that has come out is no error there."""
    pending: dict[Value, Assumption] = {}
    warnings = []
    for each in scenario.each:
        value = _value(each, snapshot)
        last = snapshot.panel.last_period(each.series)
        if any(value[:2] == other[:2] for other in pending):
            raise InputError(f"{each.where}: that period is assumed twice. Keep one value.")
        if last is None or value.period > last:
            pending[value] = each
        elif scenario.id == ASSUMED:
            raise InputError(
                f"{each.where}: {each.series} is published up to {label(last)}. Assume a later "
                f"period, such as {label(last + 1)}."
            )
        else:
            name = snapshot.entries[each.series].title or each.series
            warnings.append(
                f"The scenario '{scenario.title}' no longer assumes {name} for "
                f"{label(value.period)}, which has been published."
            )
    for value, problem in _problems(list(pending), snapshot, study):
        raise InputError(f"{pending[value].where}: {problem}")
    return Checked(scenario.id, scenario.title, list(pending), warnings)


def label(period: pd.Period) -> str:
    return period_labels(pd.PeriodIndex([period]))[0]


def _value(assumption: Assumption, snapshot: Snapshot) -> Value:
    name, where = assumption.series, assumption.where
    if name not in snapshot.entries or snapshot.panel.last_period(name) is None:
        others = [each for each in snapshot.entries if each != name]
        raise InputError(f"{where}: the data has no series '{name}'. {choices(name, others)}")
    index = pd.PeriodIndex(snapshot.panel[name].index)
    assumption.require_frequency(frequency_of(index))
    if assumption.day.year > (end := snapshot.month.year + 1):
        raise InputError(f"{where}: the outlook ends with {end}. Assume an earlier period.")
    return Value(name, pd.Period(assumption.day, index.freqstr), assumption.value)


def _problems(
    values: Sequence[Value], snapshot: Snapshot, study: Study
) -> Iterator[tuple[Value, str]]:
    knowing = holding(snapshot, values)
    for name in dict.fromkeys(each.series for each in values):
        own = {each.period: each for each in values if each.series == name}
        entry, published = snapshot.entries[name], snapshot.panel[name].dropna()
        last, info = published.index[-1], SeriesInfo(entry.code)
        as_published = (
            f"Give it as it is published, {f'in {entry.unit}' if entry.unit else 'as a level'}: "
            f"its value for {label(last)} is {published.iloc[-1]:.10g}."
        )
        for period, value in sorted(own.items()):
            chained = (info.differenced or name in study.targets) and not is_fine(period.freqstr)
            if chained and period - 1 != last and period - 1 not in own:
                missing = f"{name} is published up to {last}, and its path cannot skip a period."
                yield value, f"{missing} Assume {period - 1} too."
            if info.logged and value.value <= 0:
                yield value, f"{name} is always above zero. {as_published}"
        for anomaly in out_of_line(knowing, name, min(own)):
            if anomaly.period in own and not is_accepted(anomaly, study.gates.accept):
                accept = json.dumps(anomaly.label, ensure_ascii=False)
                yield (
                    own[anomaly.period],
                    f"that is far out of line for {name}, and may be in another unit. "
                    f"{as_published} If it is meant, add accept = [{accept}] under [gates].",
                )
