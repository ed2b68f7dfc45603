"""A large Bayesian VAR of monthly and quarterly series."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError, require_count
from factorcast.models.methods.bridge.blocks import MonthlyBlock, Months, QuarterlyBlock, Quarters
from factorcast.models.methods.bridge.large_var import EDGE
from factorcast.models.methods.dfm.predictor import Predictor
from factorcast.models.methods.dfm.sample import Data, MixedPanel, Sample
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.preparation.aggregation import Aggregation

MAX_SERIES = 500
_FEWEST_VALUES = 12
_SPARE_MONTHS = 24
_DECADE = 120
_REACH = 36


@dataclass(frozen=True)
class BVAR:
    """A VAR of the monthly series, which drive a VAR(1) of the quarterly ones.

    The prior is Litterman's, with the tightness that has the highest marginal likelihood. Months in
    which most series swing wildly are found and weighted down.

    Parameters
    ----------
    lags
        The order of the monthly VAR.
    aggregation
        By quarterly series, whether its level is the "mean" or the "last" of its months', and how
        often it is differenced. The default, ("mean", 1), suits the growth of GDP.
    """

    lags: int = 3
    _: KW_ONLY
    aggregation: Mapping[str, Aggregation] = field(default_factory=dict)

    def fit(self, monthly: Data, quarterly: Data | None = None) -> "BVARResult":
        """Estimate on stationary series, NaN where missing."""
        require_count("lags", self.lags)
        if not np.size(monthly):
            raise ModelError(
                "A Bayesian VAR needs at least one monthly series. Add some, or choose a method "
                "that works on quarters."
            )
        panel = MixedPanel.of(monthly, quarterly)
        if len(panel.names) > MAX_SERIES:
            raise ModelError(
                f"A Bayesian VAR takes at most {MAX_SERIES} series, and was given "
                f"{len(panel.names)}. Give fewer: in a study, choose them with `series`."
            )
        first, last = self._window(panel)
        window = replace(panel, values=panel.values[first:], start=panel.start + first)
        sample = self._sample(window)
        n, values, quarters = sample.n_monthly, sample.values, None
        months = MonthlyBlock.fit(values[: last - first, :n], self.lags)
        if n < len(sample.names):
            ends = _quarter_ends(sample.start, len(values))
            given = months.given(values[:, :n], values[:, :n])
            quarters = QuarterlyBlock.fit(values[ends, n:], ends, sample.weights[n:], given)
        return BVARResult(panel, sample, months, quarters)

    def _sample(self, window: MixedPanel) -> Sample:
        """A series that is too short is left out, with the count that it would need."""
        needed = _FEWEST_VALUES + self.lags
        sample = Sample.of(window, "none", (), None, needed, self.aggregation)
        short = {
            name: f"only {count} observation(s) from {window.months[0]}, and {needed} are needed"
            for name in sample.dropped
            if (count := np.count_nonzero(~np.isnan(window.column(name)))) < needed
        }
        return replace(sample, dropped={**sample.dropped, **short})

    def _window(self, panel: MixedPanel) -> tuple[int, int]:
        """The rows from when half of the monthly series have begun, but ten years if there are."""
        seen = ~np.isnan(panel.values[:, : panel.n_monthly])
        rows = np.flatnonzero(seen.any(axis=1))
        if len(rows) < (needed := self.lags + _SPARE_MONTHS):
            raise ModelError(
                f"The sample is too short: it has {len(rows)} months of data, and {self.lags} "
                f"lag(s) need {needed}. Give more data, or use fewer lags."
            )
        starts = np.sort(seen.argmax(axis=0)[seen.any(axis=0)])
        latest = rows[-max(_DECADE, needed) :][0]
        return int(min(starts[(len(starts) - 1) // 2], latest)), int(rows[-1] + 1)


@dataclass(frozen=True, repr=False, eq=False)
class BVARResult(Predictor):
    """A fit, which gives `predict`, `interval` and `moments` for any series and period."""

    panel: MixedPanel
    sample: Sample
    monthly: MonthlyBlock
    quarterly: QuarterlyBlock | None
    _own: MixedPanel | None = None  # the fit's data, where `panel` has assumed values too
    _paths: dict[int, tuple[Floats, Months, Quarters | None]] = field(
        default_factory=dict, init=False
    )

    def __repr__(self) -> str:
        months = self.panel.months
        return (
            f"BVARResult({self.n_monthly} monthly and {len(self.names) - self.n_monthly} quarterly "
            f"series, {months[0]} to {months[-1]}, dropped={dict(self.dropped)}, "
            f"flags={self.flags})"
        )

    @property
    def names(self) -> tuple[str, ...]:
        return self.sample.names

    @property
    def n_monthly(self) -> int:
        return self.sample.n_monthly

    @property
    def dropped(self) -> Mapping[str, str]:
        return self.sample.dropped

    @property
    def flags(self) -> tuple[str, ...]:
        return self.sample.flags()

    @property
    def tightness(self) -> pd.Series:
        """By equation, the prior's scale. Near zero, a series follows only its own past."""
        blocks = [each.var.tightness for each in (self.monthly, self.quarterly) if each]
        return pd.Series(np.concatenate(blocks), list(self.names), name="tightness")

    def forecast(self, steps: int) -> pd.DataFrame:
        """The monthly series in the `steps` months after the last row."""
        months, rows = self._months_ahead(steps)
        values = self.expected(self.modelled(months[-1].ordinal).values)[rows, : self.n_monthly]
        return self._with_rescaled(pd.DataFrame(values, months, list(self.names[: self.n_monthly])))

    def moments(
        self, series: str, period: object, weights: Sequence[float] = (1.0,)
    ) -> tuple[float, float]:
        if copy := self._rescaled.get(series):
            return copy.moments(*self.moments(copy.original, period, weights), weights)
        column, ordinals = self.locate(series, period, len(weights))
        rows = ordinals - self.panel.start
        # A path is costly and answers for all its periods, so few are run.
        reach = max(rows[-1] - len(self.panel.values), 0) // _REACH + 1
        if reach not in self._paths:
            last = self.panel.start + len(self.panel.values) + reach * _REACH
            values = self.modelled(last).values
            self._paths[reach] = values, *self.paths_given(values)
        values, months, quarters = self._paths[reach]
        known = values[rows, column]
        part: Months | Quarters = months
        if quarters and column >= self.n_monthly:
            part, rows, column = quarters, rows // 3, column - self.n_monthly
        gaps, inferred = np.isnan(known), part.path.published.unknown[:, column]
        if not all(inferred[row] for row in rows[gaps] if row < len(inferred)):
            raise ModelError(
                f"'{series}' has a gap in or before {period}, and a Bayesian VAR infers only those "
                f"of the last {EDGE} periods. Ask for a later period, or use a factor model."
            )
        damping = part.block.damping
        expected = damping.undo(part.path.values, part.volatility)[rows, column]
        load = np.zeros(part.path.values.shape)
        load[rows, column] = gaps * np.asarray(weights) * damping.scaling.spread[column]
        return float(np.where(gaps, expected, known) @ weights), float(np.sqrt(part.variance(load)))

    def modelled(self, last: int) -> MixedPanel:
        """The panel of the series in `names`, up to the month with the ordinal `last` at least."""
        return self.panel.spanning(self.panel.start, last).select(self.names, self.n_monthly)

    def expected(self, values: Floats) -> Floats:
        """Values like those of `modelled`, with what these parameters expect in their gaps."""
        n, (months, quarters) = self.n_monthly, self.paths_given(values)
        expected = np.full(values.shape, np.nan)
        expected[:, :n] = months.block.damping.undo(months.path.values, months.volatility)
        if quarters:
            undo = quarters.block.damping.undo
            expected[quarters.ends, n:] = undo(quarters.path.values, quarters.volatility)
        return np.where(np.isnan(values), expected, values)

    def _holding(self, panel: MixedPanel) -> Self:
        return replace(self, panel=panel, _own=self.panel)

    def paths_given(self, values: Floats) -> tuple[Months, Quarters | None]:
        n, ends = self.n_monthly, _quarter_ends(self.panel.start, len(values))
        own = values
        if self._own:
            panel = self._own.spanning(self.panel.start, self.panel.start + len(values) - 1)
            own = panel.select(self.names, n).values
        months = self.monthly.given(values[:, :n], own[:, :n])
        if self.quarterly is None:
            return months, None
        return months, self.quarterly.given(values[ends, n:], ends, months, own[ends, n:])


def _quarter_ends(start: int, months: int) -> Ints:
    """The rows that end a quarter, if the first is the month with the ordinal `start`."""
    return np.arange(2 - start % 3, months, 3)
