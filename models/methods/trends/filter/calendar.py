"""The calendar that the filter walks: only the steps on which some period ends.

Nothing is observed between those stops, so the filter crosses each stretch in one move. With
weekly, monthly and quarterly series that is about 60 moves a year instead of 365.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from factorcast.models.methods.trends.steps import freq_of, holding, periods_of, spans, values_at
from factorcast.models.numerics.arrays import Floats, Ints, Mask


class Cumulator(NamedTuple):
    """Sums a component over each period of `freq` (equations 4 to 6), or holds its last step."""

    freq: str
    snapshot: bool


@dataclass(frozen=True)
class Cells:
    """Values of series in the order in which their periods end.

    weight: what turns a cumulator into the period's value, theta of equation 7.
    time: the step that the value is centred on.
    """

    series: Ints
    stop: Ints
    weight: Floats
    time: Floats
    value: Floats


@dataclass(frozen=True)
class Calendar:
    """The stops, what happens on the stretch that leads to each, and the cells.

    restarts: stops by cumulators; true where a new period begins with the stretch.
    """

    base: str
    cumulators: tuple[Cumulator, ...]
    cumulator_of: Ints
    stops: Ints
    stretch: Ints
    restarts: Mask
    volatility: Floats
    cells: Cells

    @classmethod
    def of(
        cls, series: Sequence[pd.Series], snapshots: Sequence[bool], volatility: pd.Series
    ) -> Self:
        """Every row of `series` becomes a cell. A missing value is one that is to be predicted."""
        base = freq_of(volatility)
        own = [Cumulator(freq_of(one), last) for one, last in zip(series, snapshots, strict=True)]
        cumulators = tuple(dict.fromkeys(own))
        first, last = np.hstack([spans(periods_of(one), base) for one in series])
        steps = np.arange(first.min() - 1, last.max() + 2)
        ends = np.column_stack([np.diff(holding(steps, base, freq)) > 0 for freq, _ in cumulators])
        stopping = ends.any(axis=1)  # the first is the eve of the sample
        visited = steps[:-1][stopping]
        stops = visited[1:]

        order = np.argsort(last, kind="stable")
        which = np.repeat(np.arange(len(series)), [len(one) for one in series])
        first = np.where(np.array(snapshots)[which], last, first)
        cells = Cells(
            series=which[order],
            stop=np.searchsorted(stops, last[order]),
            weight=1 / (last - first + 1)[order],
            time=((first + last) / 2)[order],
            value=np.concatenate([one.to_numpy() for one in series])[order],
        )
        return cls(
            base=base,
            cumulators=cumulators,
            cumulator_of=np.array([cumulators.index(one) for one in own]),
            stops=stops,
            stretch=np.diff(visited),
            restarts=ends[stopping][:-1],
            volatility=values_at(volatility, stops, outside=1),
            cells=cells,
        )

    def whole_periods(self, freq: str) -> pd.PeriodIndex:
        """The periods of a cumulator's frequency that lie within the calendar."""
        periods = pd.PeriodIndex.from_ordinals(holding(self.stops, self.base, freq), freq=freq)
        first, last = spans(periods, self.base)
        whole = (last == self.stops) & (first > self.stops[0] - self.stretch[0])
        return pd.PeriodIndex(periods[whole])
