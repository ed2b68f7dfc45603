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
from factorcast.models.forecasters import Outcome, Prediction, Request
from factorcast.models.forecasters.base import Component
from factorcast.tasks.forecast.answers import Answers, answers, attempt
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
    """`rows` holds a `Row` for every variant and request, in the transformed target's units."""

    rows: pd.DataFrame
    details: Mapping[date, Mapping[str, pd.DataFrame]]
    states: Mapping[date, Any]
    annual: Mapping[date, Answers]


class Job:
    """A unit to be run. Once `abandoned`, it stops at its next origin if it is in this process.

    Not a dataclass, since Prefect and Dask take those apart in search of futures.
    """

    def __init__(self, model: Model, year: Year) -> None:
        self.model, self.year, self.code = model, year, code_version()
        self.abandoned = False

    def __call__(self) -> Unit:
        if self.code != code_version():
            raise InputError(
                "A worker has another version of factorcast, or of "
                f"{', '.join(NUMERICS)}, than this machine. Install the same versions on all."
            )
        with _thread_pools(len(sys.modules)).limit(limits=1):
            return run_unit(self.model, self.year, lambda: self.abandoned)


def run_unit(model: Model, year: Year, abandoned: Callable[[], bool] = lambda: False) -> Unit:
    """A fit starts from that of the last month-end before its data came out.

    So it does not depend on which other days are origins, and the same data gives the same fit.
    """
    rows: list[Row] = []
    details, states, annual = {}, {}, {}
    starts: dict[pd.Period, Any] = {}  # the month-ends' states, by the month of their news
    previous: Round | None = None
    for each in (each for each in year.rounds if each.requests):
        if abandoned():
            raise CancelledError
        if not (previous and previous.info is each.info):
            earlier = [state for news, state in starts.items() if news < each.news]
            outcome = attempt(model, each.info, each.requests, earlier[-1] if earlier else None)
        previous = each
        rows += _rows(model, each, outcome)
        details[each.day], states[each.day] = outcome.details, outcome.state
        if each.annual and outcome.predictions:
            annual[each.day] = answers(model, each.info, outcome.state, each.info, each.annual)
        if each.month_end:
            starts[each.news] = outcome.state
    return Unit(pd.DataFrame(rows, columns=Row._fields), details, states, annual)


def unit_key(model: Model, year: Year) -> str:
    """A hash of all that a unit's result depends on: its data, its settings and the code."""
    return sha256(repr((year.digest, model.settings(), code_version())).encode()).hexdigest()


@cache
def code_version() -> str:
    """A hash of the source that turns an information set into rows, and of its libraries."""
    models = Path(factorcast.models.__file__).parent
    ours = (Path(inspect.getfile(each)) for each in (Unit, Answers, Model))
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
