"""The targets as each day knew them, and the day on which an outcome first came out."""

from bisect import bisect_left
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from factorcast.data_catalog.periods.releases import DAY, month_end, month_of
from factorcast.data_catalog.realtime.dataset import Dataset, Snapshot
from factorcast.data_catalog.study import Study
from factorcast.models.forecasters import Request
from factorcast.models.forecasters.information import only
from factorcast.tasks.know.anomalies import anomalies
from factorcast.tasks.know.origins import adjusted, under_codes
from factorcast.tasks.targets import TargetVintage


class Outcomes:
    """The whole history of each target, by day. An implausible value is no outcome."""

    def __init__(self, dataset: Dataset, study: Study) -> None:
        self._dataset, self._study = dataset, study
        self._by_day: dict[date, Mapping[str, TargetVintage]] = {}
        self._by_digest: dict[str, Mapping[str, TargetVintage]] = {}
        self._first: dict[tuple[str, pd.Period, tuple[float, ...]], tuple[float, date | None]] = {}

    def at(self, day: date) -> Mapping[str, TargetVintage]:
        if day not in self._by_day:
            snapshot = self._dataset.known_at(day)
            if snapshot.digest not in self._by_digest:
                self._by_digest[snapshot.digest] = self._read(under_codes(snapshot, self._study))
            self._by_day[day] = self._by_digest[snapshot.digest]
        return self._by_day[day]

    def value(self, request: Request, day: date) -> float:
        known = self.at(day)
        return known[request.target].of(request) if request.target in known else np.nan

    def first_release(self, request: Request, after: date) -> tuple[float, date | None]:
        """The first value that came out `after` an origin, and its day. Ask in time order."""
        key = request.target, request.period, request.weights
        if key not in self._first or (self._first[key][1] or date.max) <= after:
            day = self._first_day(request, after)
            self._first[key] = (self.value(request, day) if day else np.nan), day
        return self._first[key]

    def _first_day(self, request: Request, after: date) -> date | None:
        def is_out(day: date) -> bool:
            return day > after and bool(np.isfinite(self.value(request, day)))

        latest = self._dataset.latest
        month = max(month_of(after), request.period.asfreq("M", how="E"))
        while month <= month_of(latest):
            if is_out(end := min(month_end(month), latest)):
                days = [*self._dataset.release_days(month.start_time.date(), end - DAY), end]
                return days[bisect_left(days, True, key=is_out)]
            month += 1
        return None

    def _read(self, snapshot: Snapshot) -> dict[str, TargetVintage]:
        targets, known = self._study.targets, {}
        wrong = anomalies(snapshot, self._study.gates.accept, among=targets)
        for frame in only(snapshot.panel.frames, targets).values():
            for each in wrong:
                if each.series in frame.columns:
                    frame.loc[each.period, each.series] = np.nan
            for name, levels in adjusted(frame, snapshot).items():
                known[str(name)] = TargetVintage(levels, snapshot.entries[str(name)].code)
        return known
