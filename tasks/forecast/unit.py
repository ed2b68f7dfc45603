"""The unit of work: one model over one calendar year of origins."""

import inspect
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cache, lru_cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE
from threadpoolctl import ThreadpoolController

import factorcast.models
from factorcast.data_catalog.errors import InputError
from factorcast.models.errors import ModelError
from factorcast.models.forecasters import Outcome, Prediction, Request
from factorcast.tasks.plan.plan import Model
from factorcast.tasks.transform.information import Occasion, Year

NUMERICS = ("numpy", "scipy", "pandas", "numba", "statsmodels")


class Row(NamedTuple):
    variant: str
    target: str
    origin: str
    period: str
    horizon: int
    mean: float
    sd: float
    status: str
    basis: str
    note: str


@dataclass(frozen=True)
class Unit:
    """`rows` holds a `Row` for every variant and request, in the transformed target's units."""

    rows: pd.DataFrame
    details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]
    states: Mapping[pd.Period, Any]


class Job:
    """A unit to be run. Once `abandoned`, it stops at its next origin if it is in this process.

    Not a dataclass, since Prefect and Dask take those apart in search of futures.
    """

    def __init__(self, model: Model, year: Year) -> None:
        self.model, self.year, self.code = model, year, code_version()
        self.abandoned = False


def run_unit(model: Model, year: Year, abandoned: Callable[[], bool] = lambda: False) -> Unit:
    rows: list[Row] = []
    details, states = {}, {}
    state = None
    for occasion in year.occasions:
        if abandoned():
            raise CancelledError
        if not occasion.requests:
            continue
        outcome = _attempt(model, occasion, state)
        rows += _rows(model, occasion, outcome)
        details[occasion.info.origin] = outcome.details
        states[occasion.info.origin] = state = outcome.state
    return Unit(pd.DataFrame(rows, columns=Row._fields), details, states)


@task(name="forecast", task_run_name="{name}", cache_policy=NO_CACHE)
def forecast(name: str, job: Job) -> Unit:
    if job.code != code_version():
        raise InputError(
            "A worker has another version of factorcast, or of "
            f"{', '.join(NUMERICS)}, than this machine. Install the same versions on all."
        )
    with _thread_pools(len(sys.modules)).limit(limits=1):
        return run_unit(job.model, job.year, lambda: job.abandoned)


def unit_key(model: Model, year: Year) -> str:
    """A hash of all that a unit's result depends on: its data, its settings and the code."""
    method = type(model.forecaster)
    settings = (model.forecaster.model_dump_json(), model.screening, model.series, model.groups)
    parts = (
        year.digest,
        method.__module__,
        method.__qualname__,
        settings,
        model.own_code(),
        code_version(),
    )
    return sha256(repr(parts).encode()).hexdigest()


@cache
def code_version() -> str:
    """A hash of the source that turns an information set into rows, and of its libraries."""
    models = Path(factorcast.models.__file__).parent
    sources = [*sorted(models.rglob("*.py")), Path(__file__), Path(inspect.getfile(Model))]
    digest = sha256(repr([version(name) for name in NUMERICS]).encode())
    for source in sources:
        digest.update(source.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """The search for BLAS libraries is slow, and only a new import can add one."""
    return ThreadpoolController()


def _attempt(model: Model, occasion: Occasion, state: Any) -> Outcome:
    """A model's failure is recorded against its requests, and the other origins go on."""
    targets = [request.target for request in occasion.requests]
    try:
        return model.forecaster.forecast(
            model.sees(occasion.info, targets), occasion.requests, state
        )
    except (MemoryError, OSError):
        raise  # the machine's failure must not be cached as the model's
    except Exception as error:  # noqa: BLE001
        reason = str(error) if isinstance(error, ModelError) else f"{type(error).__name__}: {error}"
        return Outcome([], dict.fromkeys(occasion.requests, reason))


def _rows(model: Model, occasion: Occasion, outcome: Outcome) -> Iterator[Row]:
    answers: defaultdict[Request, dict[str, Prediction]] = defaultdict(dict)
    for prediction in outcome.predictions:
        answers[prediction.request][prediction.variant] = prediction
    origin, remarks = str(occasion.info.origin), (occasion.basis, "; ".join(outcome.notes))
    variants = model.forecaster.variants()
    for request in occasion.requests:
        asked = (request.target, origin, str(request.period), request.horizon)
        failure = " ".join(outcome.failures.get(request, "the model gave no forecast").split())
        given = answers[request]
        for variant in variants:
            if answer := given.get(variant):
                yield Row(variant, *asked, answer.mean, answer.sd, "ok", *remarks)
            else:
                yield Row(variant, *asked, np.nan, np.nan, f"failed: {failure}", *remarks)
