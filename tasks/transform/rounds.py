"""A forecast round: an origin's information set, and what is asked of the models there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from hashlib import sha256

import pandas as pd

from factorcast.data_catalog.study import Study
from factorcast.models.forecasters import InformationSet, Request
from factorcast.tasks.know.origins import Origin
from factorcast.tasks.measures import ANNUAL, Measures
from factorcast.tasks.targets import requests
from factorcast.tasks.transform.information import SetAside, without


@dataclass(frozen=True, eq=False)
class Round:
    """`info` is before any model's screening. `news` and `month_end` are the origin's.

    `annual` has the targets' annual averages, at the origins from which those are scored.
    """

    day: date
    news: pd.Period
    month_end: bool
    basis: str
    info: InformationSet
    requests: tuple[Request, ...]
    annual: tuple[Measures, ...] = ()


@dataclass(frozen=True, eq=False)
class Year:
    """The rounds whose data came out in one calendar year."""

    rounds: tuple[Round, ...]

    @property
    def number(self) -> int:
        return self.rounds[0].news.year

    @cached_property
    def starts(self) -> dict[date, date | None]:
        """For each round that asks something, the last such month-end before its data came out."""
        ends: dict[pd.Period, date] = {}
        found = {}
        for each in (each for each in self.rounds if each.requests):
            earlier = (day for news, day in ends.items() if news < each.news)
            found[each.day] = max(earlier, default=None)
            if each.month_end:
                ends[each.news] = each.day
        return found

    @cached_property
    def digests(self) -> dict[date, str]:
        """By day, a hash of all that the round holds, and of the rounds that it starts from."""
        infos = {id(each.info): each.info for each in self.rounds}
        of_info = {key: digest_of(info) for key, info in infos.items()}
        found: dict[date, str] = {}
        for each in self.rounds:
            when = each.day, each.news, each.month_end, each.basis
            start = self.starts.get(each.day)
            asked = each.requests, [one.sums for one in each.annual]
            about = when, asked, of_info[id(each.info)], start and found[start]
            found[each.day] = sha256(repr(about).encode()).hexdigest()
        return found

    @cached_property
    def digest(self) -> str:
        return sha256("".join(self.digests.values()).encode()).hexdigest()


def digest_of(info: InformationSet) -> str:
    """A hash of an information set that is not yet screened."""
    series = [(name, *vars(each).values()) for name, each in info.series.items()]
    digest = sha256(repr((info.origin, series, sorted(info.targets))).encode())
    for frame in (*info.levels.values(), *info.transformed.values()):
        digest.update(repr((frame.index[0], frame.shape)).encode())
        digest.update(frame.to_numpy().tobytes())
    return digest.hexdigest()


def year_of_rounds(
    origins: Sequence[Origin], infos: Mapping[date, InformationSet], study: Study, failed: SetAside
) -> Year:
    """The series that have `failed` a gate are not shown, and such a target is not asked for."""
    rounds: list[Round] = []
    previous = None
    for origin in origins:
        given, names = infos[origin.day], failed(origin.day)
        if previous != (id(given), names):
            info = without(given, names) if names & given.series.keys() else given
            asked = tuple(
                request
                for target in study.targets
                if target in info.series and (last := origin.snapshot.panel.last_period(target))
                for request in requests(study, target, last, info.origin)
            )
        previous = id(given), names
        when = origin.day, origin.news, origin.month_end, origin.snapshot.basis
        targets = {request.target: None for request in asked if _scores_annual(origin, study)}
        annual = (replace(Measures.of(study, name, info), wanted=[ANNUAL]) for name in targets)
        rounds.append(Round(*when, info, asked, tuple(annual)))
    return Year(tuple(rounds))


def _scores_annual(origin: Origin, study: Study) -> bool:
    """At the last month-end origin of each quarter."""
    last_months = {(month - 1) // 3: month for month in sorted(study.evaluation.months)}
    return study.evaluation.annual and origin.month_end and origin.day.month in last_months.values()
