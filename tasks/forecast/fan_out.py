"""Running every model over every year of origins, on threads or on a Dask cluster."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import pandas as pd
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner
from threadpoolctl import threadpool_limits

from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.models.forecasters import Request
from factorcast.tasks.forecast.cache import cache_path, recall, remember
from factorcast.tasks.forecast.unit import Job, Unit, forecast, unit_key
from factorcast.tasks.gates.suite import GateResult, set_aside
from factorcast.tasks.plan.origins import Origins
from factorcast.tasks.plan.plan import Model, Plan
from factorcast.tasks.progress import progress
from factorcast.tasks.targets import Outcomes
from factorcast.tasks.transform.information import Year, prepare


class Work:
    """The units by model and year, what each origin asked and knew, and each year's hash.

    Not a dataclass: Prefect would search all of it for futures at each later task, for seconds.
    """

    def __init__(self) -> None:
        self.units: dict[tuple[str, int], Unit] = {}
        self.requests: dict[pd.Period, Sequence[Request]] = {}
        self.outcomes: dict[pd.Period, Mapping[str, Outcomes]] = {}
        self.digests: dict[int, str] = {}
        self.computed = 0

    def units_of(self, model: str) -> list[Unit]:
        return [unit for (id_, _), unit in sorted(self.units.items()) if id_ == model]

    def details(self, model: str) -> dict[pd.Period, Mapping[str, pd.DataFrame]]:
        units = self.units_of(model)
        return {origin: found for unit in units for origin, found in unit.details.items() if found}


class _InFlight:
    """Submitted jobs. Each is cached as soon as it is collected, so that a kill loses little."""

    def __init__(self, finish: Callable[[Model, Year, Unit], None]) -> None:
        self._finish = finish
        self._paths: dict[Job, Path] = {}
        self._done: SimpleQueue[tuple[Job, PrefectFuture[Unit]]] = SimpleQueue()

    def add(self, job: Job, future: PrefectFuture[Unit], path: Path) -> None:
        self._paths[job] = path
        future.add_done_callback(lambda _: self._done.put((job, future)))

    def collect(self, leaving: int) -> None:
        while len(self._paths) > leaving or not self._done.empty():
            job, future = self._done.get()
            unit = future.result()
            remember(self._paths.pop(job), unit)
            self._finish(job.model, job.year, unit)

    def abandon(self) -> None:
        for job in self._paths:
            job.abandoned = True


def fan_out(
    plan: Plan,
    dataset: Dataset,
    origins: Origins,
    gates: Sequence[GateResult],
    runner: TaskRunner[Any],
    workers: int,
) -> Work:
    """Years are prepared one at a time, just ahead of the workers, to keep memory flat."""
    work, title = Work(), f"{plan.name}: models by year"
    with threadpool_limits(1), runner, progress(title, len(origins.units)) as advance:

        def finish(model: Model, year: Year, unit: Unit) -> None:
            work.units[model.id, year.number] = unit
            advance()

        in_flight = _InFlight(finish)
        try:
            for _, group in groupby(origins.computed, key=lambda origin: origin.year):
                aside = {origin: set_aside(gates, origin) for origin in group}
                year = prepare(dataset, plan.study, list(aside), aside)
                work.requests |= {each.info.origin: each.requests for each in year.occasions}
                work.outcomes |= year.outcomes
                work.digests[year.number] = year.digest
                for model in (m for m in plan.models if (m.id, year.number) in origins.units):
                    path = cache_path(plan.name, model.id, year.number, unit_key(model, year))
                    if (unit := recall(path)) is not None:
                        finish(model, year, unit)
                        continue
                    in_flight.collect(leaving=3 * workers)
                    job, name = Job(model, year), f"{plan.name} {model.id} {year.number}"
                    in_flight.add(job, runner.submit(forecast, {"name": name, "job": job}), path)
                    work.computed += 1
            in_flight.collect(leaving=0)
        finally:
            in_flight.abandon()
    return work
