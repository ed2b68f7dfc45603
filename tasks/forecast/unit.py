"""The unit of work: one model over one calendar year of rounds."""

import inspect
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

import factorcast.models
from factorcast.data_catalog.errors import InputError
from factorcast.models.forecasters import InformationSet, Outcome, Prediction, Request
from factorcast.models.forecasters.base import Component
from factorcast.tasks.cache import SETTINGS_DIGITS
from factorcast.tasks.forecast.answers import Answers, answers, attempt
from factorcast.tasks.measures import Measures
from factorcast.tasks.plan.plan import Model
from factorcast.tasks.transform.rounds import Round, Year

NUMERICS = ("numpy", "scipy", "pandas", "numba", "statsmodels")


class Row(NamedTuple):
    variant: str
    target: str
    as_of: str
    period: str
    horizon: int
    mean: float
    sd: float
    status: str
    basis: str
    note: str
    components: tuple[Component, ...] = ()


@dataclass(frozen=True)
class Unit:
    """`rows` holds a `Row` for every variant and request, in the transformed target's units.

    `digests` are those of its year.
    """

    rows: pd.DataFrame
    details: Mapping[date, Mapping[str, pd.DataFrame]]
    states: Mapping[date, Any]
    annual: Mapping[date, Answers]
    digests: Mapping[date, str]

    def serves(self, year: Year, day: date) -> bool:
        """Whether it fitted that day of `year` on the same data and from the same start."""
        return self.digests.get(day) == year.digests[day]


class Job:
    """A unit to be run. Once `abandoned`, it stops at its next origin if it is in this process.

    Not a dataclass, since Prefect and Dask take those apart in search of futures.
    """

    def __init__(self, model: Model, year: Year, forerunner: Unit | None = None) -> None:
        self.model, self.year, self.code = model, year, code_version()
        self.forerunner, self.abandoned = forerunner, False
        self.fits = sum(not (forerunner and forerunner.serves(year, day)) for day in year.starts)

    def __call__(self) -> Unit:
        if self.code != code_version():
            raise InputError(
                "A worker has another version of factorcast, or of "
                f"{', '.join(NUMERICS)}, than this machine. Install the same versions on all."
            )
        with _thread_pools(len(sys.modules)).limit(limits=1):
            return run_unit(self.model, self.year, lambda: self.abandoned, self.forerunner)


def run_unit(
    model: Model,
    year: Year,
    abandoned: Callable[[], bool] = lambda: False,
    forerunner: Unit | None = None,
) -> Unit:
    """A fit starts from that of the last month-end before its data came out.

    So it does not depend on which other days are origins, and the same data gives the same fit.
    What the `forerunner` fitted on the same data and from the same start is taken from it.
    """
    rows: list[Row] = []
    details = {}
    states: dict[date, Any] = {}
    annual: dict[date, Answers] = {}
    fitted: InformationSet | None = None
    for each in (each for each in year.rounds if each.requests):
        if abandoned():
            raise CancelledError
        day = each.day
        if forerunner and forerunner.serves(year, day):
            own = forerunner.rows[forerunner.rows["as_of"] == str(day)]
            rows += map(Row._make, own.itertuples(index=False))
            details[day], states[day] = forerunner.details[day], forerunner.states[day]
            annual |= {day: forerunner.annual[day]} if day in forerunner.annual else {}
        else:
            if fitted is not each.info:
                fitted, start = each.info, year.starts[day]
                outcome = attempt(model, fitted, each.requests, states[start] if start else None)
            rows += _rows(model, each, outcome)
            details[day], states[day] = outcome.details, outcome.state
            if each.annual and outcome.predictions:
                annual[day] = answers(model, fitted, outcome.state, fitted, each.annual)
    return Unit(pd.DataFrame(rows, columns=Row._fields), details, states, annual, year.digests)


def unit_key(model: Model, year: Year) -> str:
    """A hash of all that a unit's result depends on: its settings and the code, then its data."""
    settings = sha256(repr((model.settings(), code_version())).encode()).hexdigest()
    return settings[:SETTINGS_DIGITS] + year.digest


@cache
def code_version() -> str:
    """A hash of the source that turns an information set into rows, and of its libraries."""
    models = Path(factorcast.models.__file__).parent
    ours = (Path(inspect.getfile(each)) for each in (Unit, Answers, Measures, Model))
    sources = [*sorted(models.rglob("*.py")), *ours]
    digest = sha256(repr([version(name) for name in NUMERICS]).encode())
    for source in sources:
        digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search for BLAS libraries is slow, and only a new import can add one."""
    return ThreadpoolController()


def _rows(model: Model, round_: Round, outcome: Outcome) -> Iterator[Row]:
    by_request: defaultdict[Request, dict[str, Prediction]] = defaultdict(dict)
    for prediction in outcome.predictions:
        by_request[prediction.request][prediction.variant] = prediction
    day, remarks = str(round_.day), (round_.basis, "; ".join(outcome.notes))
    variants = model.forecaster.variants()
    for request in round_.requests:
        asked = (request.target, day, str(request.period), request.horizon)
        failure = " ".join(outcome.failures.get(request, "the model gave no forecast").split())
        given = by_request[request]
        for variant in variants:
            if answer := given.get(variant):
                yield Row(
                    variant, *asked, answer.mean, answer.sd, "ok", *remarks, answer.components
                )
            else:
                yield Row(variant, *asked, np.nan, np.nan, f"failed: {failure}", *remarks)
