"""A forecast round: an origin's information set, and what is asked of the models there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256

import pandas as pd

from factorcast.data_catalog.study import Study
from factorcast.models.forecasters import InformationSet, Request
from factorcast.tasks.know.origins import Origin
from factorcast.tasks.targets import requests
from factorcast.tasks.transform.information import SetAside, without


@dataclass(frozen=True, eq=False)
class Round:
    """`info` is before any model's screening. `news` and `month_end` are the origin's."""

    day: date
    news: pd.Period
    month_end: bool
    basis: str
    info: InformationSet
    requests: tuple[Request, ...]


@dataclass(frozen=True, eq=False)
class Year:
    """The rounds whose data came out in one calendar year."""

    rounds: tuple[Round, ...]

    @property
    def number(self) -> int:
        return self.rounds[0].news.year

    @cached_property
    def digest(self) -> str:
        """A hash of all that the rounds hold."""
        digest, previous = sha256(), None
        for each in self.rounds:
            about = each.day, each.news, each.month_end, each.basis, each.requests
            digest.update(repr(about).encode())
            if each.info is not previous:
                series = [(name, *vars(info).values()) for name, info in each.info.series.items()]
                digest.update(repr((series, sorted(each.info.targets))).encode())
                for frame in (*each.info.levels.values(), *each.info.transformed.values()):
                    digest.update(repr((frame.index[0], frame.shape)).encode())
                    digest.update(frame.to_numpy().tobytes())
            previous = each.info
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
        basis = origin.snapshot.basis
        rounds.append(Round(origin.day, origin.news, origin.month_end, basis, info, asked))
    return Year(tuple(rounds))
