"""The annual averages that past origins forecast, in the form of any other forecasts."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from factorcast.models.evaluation.record import BOUNDS
from factorcast.models.forecasters import Request
from factorcast.tasks.forecast.fan_out import Fitted
from factorcast.tasks.forecast.log import RunLog
from factorcast.tasks.know.outcomes import Outcomes
from factorcast.tasks.measures import ANNUAL, Measures
from factorcast.tasks.outlook.projections import ISSUED, Pool, projections
from factorcast.tasks.plan.plan import Plan
from factorcast.tasks.targets import horizon_of

COLUMNS = [
    *("model", "target", "as_of", "period", "horizon", "forecast", *BOUNDS),
    *("actual", "first_release", "released_on"),
]


def annual_forecasts(
    plan: Plan, log: RunLog, fitted: Fitted, outcomes: Outcomes, table: pd.DataFrame
) -> pd.DataFrame:
    """`table` has the origins' other forecasts."""
    calendar, found = log.calendar, []
    days = [day for day in sorted(fitted.annual) if calendar.first <= day <= calendar.last]
    issued = table[table["as_of"].isin([*map(str, days)]) & (table["status"] == "ok")]
    cells = issued.reindex(columns=ISSUED).to_numpy()
    by_origin = issued.groupby(["as_of", "target"]).indices
    outcome = _AnnualOutcomes(outcomes, calendar.dataset.latest)
    for day in days:
        for measures in log.asked[day].annual:
            pools = Pool.each(plan, cells[by_origin.get((str(day), measures.name), [])].tolist())
            about = list(_years(measures, day, outcome))
            for model, each in projections(plan, measures, fitted.annual[day], pools).items():
                for (question, answer), figures in zip(about, each.figures.T, strict=True):
                    found.append((model, *question, *figures.tolist(), *answer))
    rows = pd.DataFrame(found, columns=COLUMNS).astype({"released_on": "str"})
    if plan.study.evaluation.truth == "first":
        rows["actual"] = rows["first_release"]
    return rows.assign(status=np.where(rows["forecast"].notna(), "ok", "failed"))


class _AnnualOutcomes:
    def __init__(self, outcomes: Outcomes, latest: date) -> None:
        self._outcomes, self._latest = outcomes, latest
        self._histories: dict[tuple[str, date], pd.Series] = {}

    def of(self, measures: Measures, year: pd.Period, origin: date) -> tuple[Any, ...]:
        """As known now, as first known, and the day of that."""
        last = Request(measures.name, year.asfreq(measures.first.freqstr, how="E"), 0)
        day = self._outcomes.first_release(last, origin)[1]
        first = self._value(measures, year, day) if day else np.nan
        return self._value(measures, year, self._latest), first, day and str(day)

    def _value(self, measures: Measures, year: pd.Period, day: date) -> float:
        known = self._outcomes.at(day)
        if measures.name not in known:
            return np.nan
        if (key := (measures.name, day)) not in self._histories:
            levels = known[measures.name].levels
            levels = levels.loc[: levels.last_valid_index()]
            self._histories[key] = replace(measures, levels=levels).history(ANNUAL)
        return float(self._histories[key].get(year, np.nan))


def _years(
    measures: Measures, day: date, outcomes: _AnnualOutcomes
) -> Iterator[tuple[tuple[Any, ...], tuple[Any, ...]]]:
    for _, year in measures.figures:
        question = measures.name, str(day), str(year), horizon_of(year, measures.origin)
        yield question, outcomes.of(measures, year, day)
