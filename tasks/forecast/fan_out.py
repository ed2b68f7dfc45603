"""Running every model over each year of rounds as it arrives, or finding it in the cache."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from factorcast.data_catalog.periods.releases import month_of
from factorcast.models.forecasters import Forecaster
from factorcast.tasks.cache import cache_path, forerunner, recall, remember
from factorcast.tasks.execution import Advance, Executor, Future, Submit
from factorcast.tasks.forecast.answers import Answers
from factorcast.tasks.forecast.log import RunLog
from factorcast.tasks.forecast.unit import Job, Unit, unit_key
from factorcast.tasks.plan.plan import Model, Plan
from factorcast.tasks.transform.rounds import Year

Details = Mapping[str, pd.DataFrame]


class Fitted:
    """What the models returned, by model id. To keep memory flat, states and details are held for
    the recent origins alone, and for each month's last where a model has exhibits."""

    def __init__(self, log: RunLog) -> None:
        self._log = log
        self.rows: dict[str, dict[int, pd.DataFrame]] = defaultdict(dict)
        self.states: dict[str, dict[date, Any]] = defaultdict(dict)
        self.keys: dict[str, dict[int, str]] = defaultdict(dict)
        self.annual: dict[date, dict[str, Answers]] = defaultdict(dict)
        self._details: dict[str, dict[date, Details]] = defaultdict(dict)
        self.units = self.computed = 0

    def add(self, model: Model, year: int, key: str, unit: Unit) -> None:
        self.units += 1
        self.rows[model.id][year], self.keys[model.id][year] = unit.rows, key
        for day, answers in unit.annual.items():
            self.annual[day][model.id] = answers
        keep = set(self._log.recent)
        states = {**self.states[model.id], **unit.states}
        self.states[model.id] = {day: states[day] for day in keep & states.keys()}
        if type(model.forecaster).exhibits is not Forecaster.exhibits:
            keep.update({month_of(day): day for day in self._log.wanted}.values())
        details = {**self._details[model.id], **unit.details}
        self._details[model.id] = {day: details[day] for day in keep & details.keys()}

    def details(self, model: str) -> dict[pd.Period, Details]:
        """Those of each month's last wanted origin, in time order."""
        found = self._details[model]
        return {month_of(day): found[day] for day in self._log.wanted if found.get(day)}


class FanOut:
    """Jobs under way. Each is cached as soon as it is collected, so that a kill loses little."""

    def __init__(
        self, plan: Plan, log: RunLog, submit: Submit, workers: int, advance: Advance
    ) -> None:
        self.fitted = Fitted(log)
        self._plan, self._years = plan, log.calendar.years
        self._submit, self._workers, self._advance = submit, workers, advance
        self._pending: dict[Path, tuple[Job, Future]] = {}
        self._done: SimpleQueue[Path] = SimpleQueue()

    def add(self, year: Year) -> None:
        """Returns once the workers are nearly free, so that few years are in memory."""
        plan = self._plan
        for model in (each for each in plan.models if year.number in self._years[each.id]):
            path = cache_path(plan.name, model.id, year.number, unit_key(model, year))
            if (unit := recall(path)) is not None:
                self._finish(model, year, path, unit)
            else:
                self._start(Job(model, year, forerunner(path)), path)
        self.collect(leaving=2 * self._workers - 1)

    def collect(self, leaving: int) -> None:
        while len(self._pending) > leaving or not self._done.empty():
            path = self._done.get()
            job, future = self._pending.pop(path)
            unit = future.result()
            remember(path, unit)
            self.fitted.computed += 1
            self._finish(job.model, job.year, path, unit)

    def abandon(self) -> None:
        for job, _ in self._pending.values():
            job.abandoned = True

    def _start(self, job: Job, path: Path) -> None:
        future = self._submit(f"{self._plan.name} {job.model.id} {job.year.number}", job)
        self._pending[path] = job, future
        # The callback outlives the job, so it must not hold on to the year's data.
        future.add_done_callback(lambda _: self._done.put(path))

    def _finish(self, model: Model, year: Year, path: Path, unit: Unit) -> None:
        self.fitted.add(model, year.number, path.name, unit)
        self._advance()


@contextmanager
def fan_out(plan: Plan, log: RunLog, executor: Executor) -> Iterator[FanOut]:
    """All years that are added have been fitted when the block ends."""
    title, units = f"{plan.name}: models by year", sum(map(len, log.calendar.years.values()))
    with (
        threadpool_limits(1),
        executor.pool() as submit,
        executor.progress(title, units) as advance,
    ):
        jobs = FanOut(plan, log, submit, executor.workers, advance)
        try:
            yield jobs
            jobs.collect(leaving=0)
        finally:
            jobs.abandon()
