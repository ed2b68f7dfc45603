"""Which origins a run reports, and which it must compute for that."""

from dataclasses import dataclass

import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.tasks.plan.plan import Plan

Span = tuple[pd.Period, pd.Period]


@dataclass(frozen=True)
class Origins:
    """`computed` adds to `wanted` the past that combinations learn from, and the rest of each
    year: a unit is a whole year whatever was asked for, so no forecast depends on the span."""

    wanted: tuple[pd.Period, ...]
    computed: tuple[pd.Period, ...]
    # By model and year. Only a combination's members need its past.
    units: frozenset[tuple[str, int]]

    @property
    def last(self) -> pd.Period:
        return self.wanted[-1]

    def select(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["origin"].isin([str(origin) for origin in self.wanted])]


def span_of(start: str, end: str) -> Span:
    first, last = pd.Period(start, "M"), pd.Period(end, "M")
    if first > last:
        raise InputError(f"The first origin, {first}, is after the last, {last}. Swap them.")
    return first, last


def choose_origins(plan: Plan, latest: pd.Period, span: Span | None) -> Origins:
    """The origins in `span`, or else those of the study's evaluation and the latest."""
    evaluation = plan.study.evaluation
    start = pd.Period(evaluation.start, "M")

    def between(first: pd.Period, last: pd.Period) -> list[pd.Period]:
        months = pd.period_range(first, min(last, latest))
        return [month for month in months if month.month in evaluation.months or month == latest]

    if span is None:
        wanted = sorted({*between(start, pd.Period(evaluation.end or latest, "M")), latest})
    elif not (wanted := between(*span)):
        raise InputError(
            f"The study has no origin from {span[0]} to {span[1]}. Its data reaches the origin "
            f"{latest}, and its origins are the ends of the months {list(evaluation.months)}."
        )
    units = {
        (model.id, year)
        for model in plan.models
        for history in [plan.combinations.history(model.id)]
        for origin in wanted
        for year in range(min(max(origin - history, start), origin).year, origin.year + 1)
    }
    computed = [
        month
        for year in sorted({year for _, year in units})
        for month in between(pd.Period(f"{year}-01", "M"), pd.Period(f"{year}-12", "M"))
    ]
    return Origins(tuple(wanted), tuple(computed), frozenset(units))
