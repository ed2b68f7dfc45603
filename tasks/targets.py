"""What a study forecasts: its requests at an origin, their outcomes, and their units."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from factorcast.data_catalog.study import Study, Target
from factorcast.data_catalog.transforms import DIFFERENCES, LOGGED, apply_code
from factorcast.models.forecasters import Request
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.preparation.frames import months_in


def requests(study: Study, target: str, last: pd.Period, origin: pd.Period) -> Iterator[Request]:
    """The requests in the month `origin`, for a target whose last published period is `last`.

    A study that backcasts goes on doing so for as long as a release is late.
    """
    lowest = min(study.horizons)
    late = range(horizon_of(last + 1, origin), lowest) if lowest < 0 else ()
    for horizon in sorted({*late, *study.horizons}):
        if study.kind == "direct":
            yield request_for(study, target, last + horizon // months_in(last), horizon)
        else:
            period = (origin + horizon).asfreq(last.freqstr)
            if period > last and period.asfreq("M", how="E") == origin + horizon:
                yield request_for(study, target, period, horizon)


def horizon_of(period: pd.Period, origin: pd.Period) -> int:
    """The months from `origin` to the end of `period`."""
    return period.asfreq("M", how="E").ordinal - origin.ordinal


def request_for(study: Study, target: str, period: pd.Period, horizon: int) -> Request:
    steps = horizon // months_in(period) if study.kind == "direct" else 1
    order = DIFFERENCES[study.targets[target].code or 1]
    if order == 0:
        return Request(target, period, horizon, (0.0,) * (steps - 1) + (1.0,))
    weights = ((1 if order == 1 else steps - step) / steps for step in range(steps))
    return Request(target, period, horizon, tuple(weights))


class TargetVintage:
    """The values of requests in one vintage of a target.

    They are worked out from the levels, so a gap within a horizon costs no outcome.
    """

    def __init__(self, levels: pd.Series, code: int) -> None:
        self.levels, self._code = levels, code
        self._order = 0 if code == 7 else DIFFERENCES[code]
        self._values = apply_code(
            levels.to_numpy(dtype=float, copy=True), 7 if code == 7 else 4 if code in LOGGED else 1
        )
        self._first = levels.index[0].ordinal

    def of(self, request: Request) -> float:
        taps, back = _on_levels(request.weights, self._order)
        rows = request.period.ordinal - self._first - back
        if rows[0] < 0 or rows[-1] >= len(self._values):
            return np.nan
        return float(taps @ self._values[rows])

    def jump_off(self, request: Request) -> float:
        """The level (code 2) or growth (codes 3 and 6) from which the request measures a change.

        Just after a gap, the growth is the mean across it.
        """
        past = self._values[
            : max(request.period.ordinal - len(request.weights) - self._first + 1, 0)
        ]
        known = np.flatnonzero(~np.isnan(past))
        if self._code not in (2, 3, 6) or len(known) < 2:
            return np.nan
        if self._code == 2:
            return float(past[-1])
        return float((past[-1] - past[known[-2]]) / (known[-1] - known[-2]))


@cache
def _on_levels(weights: tuple[float, ...], order: int) -> tuple[Floats, Ints]:
    """Weights on differences of `order` as weights on levels, and how far back those lie."""
    taps = np.array(weights)
    for _ in range(order):
        taps = np.convolve(taps, [-1.0, 1.0])
    used = np.flatnonzero(np.abs(taps) > 1e-12)
    return taps[used], len(taps) - 1 - used


def in_units(x: Floats, target: Target, months: Floats | int, steps: Floats | int) -> Floats:
    """Transformed values in the target's units, for `steps` periods of `months` months."""
    per_year = 12 / months
    if target.scale == "compounded":
        with np.errstate(over="ignore"):  # the forecast gate reports what is not finite
            return 100 * np.expm1(per_year * x, dtype=np.float64)
    factors: dict[str, float | Floats] = {
        "none": 1.0,
        "percent": 100.0,
        "annualised": 100 * per_year,
        "total": steps,
    }
    return factors[target.scale] * x


def from_units(shown: Floats, target: Target, months: Floats | int, steps: Floats | int) -> Floats:
    """The inverse of `in_units`."""
    if target.scale == "compounded":
        return np.asarray(np.log1p(shown / 100) * months / 12)
    return shown / in_units(np.ones(1), target, months, steps)
