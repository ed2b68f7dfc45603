"""What is kept of each year once its information sets have gone to the models."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.study import Study
from factorcast.models.forecasters import Request
from factorcast.tasks.gates.policy import DataGates
from factorcast.tasks.gates.suite import GateResult, by_gate
from factorcast.tasks.know.calendar import Calendar
from factorcast.tasks.know.origins import Origin
from factorcast.tasks.measures import Measures
from factorcast.tasks.transform.rounds import Round, Year

# How many origins the report follows a forecast through: half a year, or a quarter of weeks.
_RECENT = {"month": 6, "week": 14, "release": 14}


class Asked(NamedTuple):
    news: pd.Period
    month_end: bool
    requests: Sequence[Request]
    annual: Sequence[Measures]


@dataclass(frozen=True)
class Recent:
    """One of the last origins, whose data stays at hand for the report."""

    origin: Origin
    round: Round


class RunLog:
    def __init__(self, calendar: Calendar, study: Study) -> None:
        self.calendar, self._study = calendar, study
        self.wanted: list[date] = []
        self.asked: dict[date, Asked] = {}
        self.recent: dict[date, Recent] = {}
        self.digests: dict[int, str] = {}
        self._gates: list[GateResult] = []

    def add(self, origins: Sequence[Origin], gates: DataGates, year: Year) -> None:
        calendar = self.calendar
        self._gates += gates.results
        self.digests[year.number] = year.digest
        for origin, each in zip(origins, year.rounds, strict=True):
            self.asked[each.day] = Asked(each.news, each.month_end, each.requests, each.annual)
            self.wanted += [each.day] * origin.wanted
            before = each.day < calendar.first or calendar.last < each.day < calendar.end
            if (origin.wanted or before) and self._study.targets.keys() - gates.left_out(each.day):
                self.recent[each.day] = Recent(origin, each)
        self.wanted.sort()
        self.recent = dict(sorted(self.recent.items())[-_RECENT[calendar.evaluation.every] :])

    def gates(self) -> DataGates:
        return DataGates(by_gate(self._gates), self._study)

    def require_requests(self) -> None:
        """Raise `InputError` if there was nothing to forecast at the wanted origins."""
        if not any(self.asked[day].requests for day in self.wanted):
            raise InputError(
                f"From {self.wanted[0]} to {self.wanted[-1]}, no unpublished period of a target "
                f"ends at one of the horizons {list(self._study.horizons)}. Widen the span, or "
                "add horizons."
            )
