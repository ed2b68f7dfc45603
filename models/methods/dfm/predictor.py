"""What every fitted model of monthly and quarterly series can be asked."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self
from warnings import warn

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError, require_count, require_series
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.models.numerics.arrays import Ints
from factorcast.models.numerics.columns import summarise
from factorcast.models.numerics.intervals import central_interval
from factorcast.models.preparation.duplicates import Copy, duplicates
from factorcast.models.preparation.frames import as_period, last_months


class Predictor(ABC):
    """A fit that answers for any series and period. `names` has the monthly series first."""

    if TYPE_CHECKING:  # a subclass may supply each as a field or as a property

        @property
        def panel(self) -> MixedPanel: ...
        @property
        def names(self) -> tuple[str, ...]: ...
        @property
        def n_monthly(self) -> int: ...
        @property
        def dropped(self) -> Mapping[str, str]: ...
        @property
        def flags(self) -> tuple[str, ...]: ...
        @property
        def converged(self) -> bool: ...
        @property
        def n_iter(self) -> int: ...
        @property
        def factors(self) -> pd.DataFrame: ...
        @property
        def loadings(self) -> pd.DataFrame: ...
        @property
        def diagnostics(self) -> Mapping[str, pd.DataFrame]: ...

    def __repr__(self) -> str:
        months, n_quarterly = self.panel.months, len(self.names) - self.n_monthly
        return (
            f"{type(self).__name__}({self.n_monthly} monthly and {n_quarterly} quarterly series, "
            f"{months[0]} to {months[-1]}, {self.loadings.shape[1]} factor(s), "
            f"converged={self.converged}, n_iter={self.n_iter}, dropped={dict(self.dropped)}, "
            f"flags={self.flags})"
        )

    @abstractmethod
    def moments(
        self, series: str, period: object, weights: Sequence[float] = (1.0,)
    ) -> tuple[float, float]:
        """The mean and standard deviation of a weighted sum of successive periods of a series.

        `period` is the last of them: `weights=[1 / 12] * 12` is the mean of the twelve months up
        to it. Published values count as known.
        """

    def predict(self, series: str, period: object) -> float:
        """The backcast, nowcast or forecast of a series in a period, given all the data.

        A date stands for the series' month or quarter that holds it. A label such as "2025Q1" is
        read as the quarterly data's own are, which may be of a fiscal year.
        """
        return self.moments(series, period)[0]

    def interval(self, series: str, period: object, coverage: float = 0.9) -> tuple[float, float]:
        """The central interval around `predict`."""
        return central_interval(*self.moments(series, period), coverage)

    def locate(self, series: str, period: object, count: int = 1) -> tuple[int, Ints]:
        """A series' column, and the ordinals of the last months of `count` periods to `period`."""
        column = self._column(series)
        if count < 1:
            raise ModelError("weights is empty. Give one weight for each period of the sum.")
        freq = "M" if column < self.n_monthly else "Q"
        last = self._period(series, period, freq)
        if last is not period and _is_longer(period, freq):
            raise ModelError(
                f"{period} is longer than one period of '{series}'. Name one period, such as "
                f"{last}; `moments` takes weights for a mean over several."
            )
        months = last_months(last, count)
        if months[0] < self.panel.start:
            raise ModelError(
                f"The data starts in {self.panel.months[0]}, too late for {period}. "
                "Ask for a later period."
            )
        return column, months

    def assuming(self, panel: MixedPanel) -> Self:
        """The same fit on its own data and further values, which count in full.

        They move no weight that the fit gave to a month or value, so forecasts are linear in them.
        """
        fit = self._holding(panel)
        vars(fit)["_rescaled"] = self._rescaled  # a further value may break the likeness
        return fit

    @abstractmethod
    def _holding(self, panel: MixedPanel) -> Self: ...

    def _column(self, series: str) -> int:
        if series in self.dropped:
            raise ModelError(f"'{series}' was left out of the model: {self.dropped[series]}.")
        require_series(series, self.names)
        return self.names.index(series)

    @cached_property
    def _rescaled(self) -> dict[str, Copy]:
        """The dropped series that are one of the model's in other units, and are forecast as it."""
        if not self.dropped:
            return {}
        names = sorted(self.panel.names, key=lambda name: name in self.dropped)
        values = np.column_stack([self.panel.column(name) for name in names])
        return {
            name: copy
            for name, copy in duplicates(values, names, summarise(values)).items()
            if name in self.dropped and copy.original in self.names
            if (copy.shift, copy.factor) != (0, 1)
        }

    def _with_rescaled(self, forecasts: pd.DataFrame) -> pd.DataFrame:
        for name, copy in self._rescaled.items():
            if copy.original in forecasts:
                forecasts[name] = copy.shift + copy.factor * forecasts[copy.original]
        return forecasts

    def _period(self, series: str, period: object, freq: str) -> pd.Period:
        """The month or the calendar quarter that `period` names."""
        found, own = as_period(period, freq), self.panel.quarter_freq
        if freq == "Q" and own[0] == "Q":
            if isinstance(period, str) and "Q" in period.upper():
                return as_period(pd.Period(str(found), own), freq)
            if _is_month(period):
                warn(
                    f"'{series}' is quarterly, so the figure for {period} is that of the whole of "
                    f"{self.panel.label(found)}. Name the quarter instead.",
                    stacklevel=5,
                )
        return found

    def _months_ahead(self, steps: int) -> tuple[pd.PeriodIndex, Ints]:
        """The `steps` months after the last monthly row, and their rows."""
        require_count("steps", steps)
        months = pd.period_range(self.panel.last_month + 1, periods=steps)
        return months, months[0].ordinal - self.panel.start + np.arange(steps)


def _is_month(period: object) -> bool:
    """Whether `period` is a whole month, and not a date or a longer period."""
    if isinstance(period, str):
        period = pd.Period(period)
    return isinstance(period, pd.Period) and period.freqstr == "M"


def _is_longer(period: object, freq: str) -> bool:
    """Whether `period` spans several periods of `freq`, as a quarter does months."""
    if isinstance(period, str):
        return (freq == "M" and "Q" in period.upper()) or len(period.strip()) == len("2020")
    return isinstance(period, pd.Period) and period.asfreq(freq, "S") != period.asfreq(freq, "E")
