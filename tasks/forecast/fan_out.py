"""Running every model over every year of origins, on threads or on a Dask cluster."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import pandas as pd
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner
from prefect.utilities.annotations import quote
from threadpoolctl import threadpool_limits

from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.models.forecasters import Request
from factorcast.tasks.forecast.cache import cache_path, recall, remember
from factorcast.tasks.forecast.unit import Cancellation, Unit, code_version, forecast, unit_key
from factorcast.tasks.gates.suite import Verdict, set_aside
from factorcast.tasks.origins import Origins
from factorcast.tasks.plan import Plan
from factorcast.tasks.prepare import prepare
from factorcast.tasks.progress import progress


@dataclass(frozen=True)
class Work:
    """The units by model and year, what each origin asked for, and a hash of each year's data."""

    units: Mapping[tuple[str, int], Unit]
    requests: Mapping[pd.Period, Sequence[Request]]
    digests: Mapping[int, str]
    computed: int

    def details(self, model: str) -> dict[pd.Period, Mapping[str, pd.DataFrame]]:
        units = (unit for (id_, _), unit in sorted(self.units.items()) if id_ == model)
        return {origin: found for unit in units for origin, found in unit.details.items() if found}


class _InFlight:
    """Submitted units. Each is cached as soon as it is collected, so that a kill loses little."""

    def __init__(self, finish: Callable[[tuple[str, int], Unit], None]) -> None:
        self._finish = finish
        self._done: SimpleQueue[tuple[PrefectFuture[Unit], tuple[str, int], Path]] = SimpleQueue()
        self._count = 0

    def add(self, future: PrefectFuture[Unit], name: tuple[str, int], path: Path) -> None:
        self._count += 1
        future.add_done_callback(lambda _: self._done.put((future, name, path)))

    def collect(self, leaving: int) -> None:
        while self._count > leaving or not self._done.empty():
            future, name, path = self._done.get()
            unit = future.result()
            remember(path, unit)
            self._finish(name, unit)
            self._count -= 1


def fan_out(
    plan: Plan,
    dataset: Dataset,
    origins: Origins,
    verdicts: Sequence[Verdict],
    runner: TaskRunner[Any],
    workers: int,
) -> Work:
    """Years are prepared one at a time, just ahead of the workers, to keep memory flat."""
    years = [list(group) for _, group in groupby(origins.computed, key=lambda origin: origin.year)]
    units: dict[tuple[str, int], Unit] = {}
    requests, digests, computed = {}, {}, 0
    cancellation = Cancellation()
    title = f"{plan.name}: models by year"
    with threadpool_limits(1), runner, progress(title, len(origins.units)) as advance:

        def finish(name: tuple[str, int], unit: Unit) -> None:
            units[name] = unit
            advance()

        in_flight = _InFlight(finish)
        try:
            for months in years:
                year = prepare(
                    dataset, plan.study, months, {m: set_aside(verdicts, m) for m in months}
                )
                requests |= {each.info.origin: each.requests for each in year.occasions}
                digests[year.number] = year.digest
                for model in (m for m in plan.models if (m.id, year.number) in origins.units):
                    path = cache_path(plan.name, model.id, year.number, unit_key(model, year))
                    if (unit := recall(path)) is not None:
                        finish((model.id, year.number), unit)
                        continue
                    in_flight.collect(leaving=3 * workers)
                    arguments = {
                        "name": f"{plan.name} {model.id} {year.number}",
                        "model": quote(model),
                        "year": quote(year),
                        "code": code_version(),
                        "cancellation": cancellation,
                    }
                    in_flight.add(runner.submit(forecast, arguments), (model.id, year.number), path)
                    computed += 1
            in_flight.collect(leaving=0)
        finally:
            cancellation.requested = True
    return Work(units, requests, digests, computed)
