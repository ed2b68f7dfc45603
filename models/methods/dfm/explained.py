"""What a notebook user asks of a fitted factor model: tables, a summary and plots."""

from abc import abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

from factorcast.models.errors import require_count
from factorcast.models.methods.dfm.predictor import Predictor
from factorcast.models.methods.dfm.sample import Data, MixedPanel
from factorcast.models.methods.dfm.summary import Summary
from factorcast.models.methods.statespace.observations import aggregate
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.intervals import central_interval
from factorcast.models.preparation.frames import labels
from factorcast.models.preparation.scaling import Scaling

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_YEAR = 12


class Explained(Predictor):
    """A fit that explains itself. Values are in the units of the data."""

    @property
    def fitted(self) -> pd.DataFrame:
        """Month by series, each value as forecast from all earlier months.

        These are statsmodels' `fittedvalues`. A quarterly value is in its quarter's last month.
        """
        return self._by_series(self._one_step_ahead)

    @property
    def residuals(self) -> pd.DataFrame:
        """The data less `fitted`, and NaN where the data is missing."""
        return self.fitted.rsub(self.panel.select(self.names, self.n_monthly).values)

    @property
    def r_squared(self) -> pd.Series:
        """By series, the R2 of its regression on a constant and the factors that it loads on.

        For a quarterly series the factors are aggregated as it is. Pandemic and turbulent months,
        and what a robust fit discounts, are left out.
        """
        factors, free = self.factors.to_numpy(), self.loadings.to_numpy() != 0
        shares = [
            _r_squared(values, factors[:, own], weights[weights > 0])
            for values, own, weights in zip(self._ordinary.T, free, self._weights, strict=True)
        ]
        return pd.Series(shares, labels(self.names), name="r_squared")

    def forecast_table(
        self, steps: int = 3, coverage: float = 0.9, *, series: str | Sequence[str] | None = None
    ) -> pd.DataFrame:
        """By series and period, the `forecast`, its `sd`, and the interval's `lower` and `upper`.

        Each series, or each of `series`, runs from its last published value to the month or quarter
        that is `steps` months after the last row. Backcasts reach back a year at most.
        """
        require_count("steps", steps, 0)
        if series is None:
            series = [*self.names, *self._rescaled]
        keys, moments = [], []
        for name in [series] if isinstance(series, str) else series:
            fit = copy(self)  # so that what is cached for one series is not kept for all
            for period in self._unpublished(name, steps):
                keys.append((name, str(period)))
                moments.append(fit.moments(name, period))
        index = pd.MultiIndex.from_tuples(keys, names=["series", "period"])
        mean, sd = np.reshape(moments, (-1, 2)).T
        return with_intervals(mean, sd, index, coverage).rename(columns={"estimate": "forecast"})

    def factor_table(self, steps: int = 0, coverage: float = 0.9) -> pd.DataFrame:
        """By factor and month, the `estimate` given all the data, its `sd`, `lower` and `upper`.

        The months are those of `factors`, and reach at least `steps` past the last monthly row.
        """
        months = self._months_through(steps)
        index = pd.MultiIndex.from_product([[*self.loadings], months], names=["factor", "period"])
        mean, sd = self._factor_moments(len(months))
        return with_intervals(mean.T.ravel(), sd.T.ravel(), index, coverage)

    def append(self, monthly: Data | None = None, quarterly: Data | None = None) -> Self:
        """The same parameters on the fit's data with later rows joined to it.

        The rows may overlap the history, as at the ragged edge. A value then replaces the one
        that was there, and NaN leaves it as it was.
        """
        return self._on(
            self.panel.with_series(self.names, self.n_monthly).extended(monthly, quarterly)
        )

    @abstractmethod
    def summary(self) -> Summary:
        """The sample, the warnings, the estimates and each series' R2, as text."""

    def plot_forecast(self, series: str, steps: int = 12, years: int = 5) -> "Figure":
        """The last `years` of a series, and its forecasts with their 68% and 90% intervals."""
        from factorcast.models.methods.dfm import plots

        require_count("years", years)
        forecasts = self.forecast_table(steps, series=[series]).droplevel("series")
        forecasts.index = self._unpublished(series, steps)
        published = self._published(series)
        recent = pd.PeriodIndex(published.index).asfreq("M") > self.panel.last_month - years * _YEAR
        return plots.forecast(published[recent], forecasts)

    def plot_factors(self, steps: int = 0) -> "Figure":
        """Each factor with its 90% interval, and its forecast for `steps` months."""
        from factorcast.models.methods.dfm import plots

        return plots.factors(self.factor_table(steps), self.panel.last_month)

    def plot_r_squared(self, top: int = 25) -> "Figure":
        """The R2 of the `top` monthly series that are explained best, and of the quarterly ones."""
        from factorcast.models.methods.dfm import plots

        require_count("top", top)
        shares, m = self.r_squared, self.n_monthly
        return plots.r_squared(shares.iloc[:m], shares.iloc[m:], top)

    @property
    @abstractmethod
    def _scaling(self) -> Scaling: ...

    @property
    @abstractmethod
    def _weights(self) -> Floats:
        """Series by lag, the weight of each month in an observation."""

    @property
    @abstractmethod
    def _ordinary(self) -> Floats:
        """The standardised data as estimation would take it."""

    @property
    @abstractmethod
    def _one_step_ahead(self) -> Floats:
        """`fitted`, standardised."""

    @abstractmethod
    def _factor_moments(self, n_months: int) -> tuple[Floats, Floats]:
        """The factors' means and standard deviations, month by factor."""

    @abstractmethod
    def _on(self, panel: MixedPanel) -> Self:
        """The same parameters on a panel with the same series and first month."""

    def _by_series(self, standardised: Floats) -> pd.DataFrame:
        """Month by series, with the quarterly ones only in their quarters' last months."""
        values, months = self._scaling.undo(standardised), self.panel.months
        values[months.month % 3 > 0, self.n_monthly :] = np.nan
        return pd.DataFrame(values, months, labels(self.names))

    def _responses(self, by_month: Floats) -> pd.DataFrame:
        """The standardised monthly responses to a shock, as each series observes them."""
        responses = aggregate(by_month, self._weights) * self._scaling.spread
        return pd.DataFrame(responses, pd.RangeIndex(len(by_month), name="months"), [*self.names])

    def _months_through(self, steps: int) -> pd.PeriodIndex:
        require_count("steps", steps, 0)
        months = self.panel.months
        return pd.period_range(months[0], max(months[-1], self.panel.last_month + steps))

    def _published(self, series: str) -> pd.Series:
        if series in self._rescaled:
            return self.panel.published(series)
        self._column(series)  # refuses a series that the model does not have
        return self.panel.select(self.names, self.n_monthly).published(series)

    def _unpublished(self, series: str, steps: int) -> pd.PeriodIndex:
        published, last = pd.PeriodIndex(self._published(series).index), self.panel.last_month
        earliest = max(last - _YEAR + 1, self.panel.months[0]).asfreq(published.freqstr)
        first = max([earliest, *(published[-1:] + 1)])
        return pd.period_range(first, (last + steps).asfreq(published.freqstr))


def with_intervals(mean: Floats, sd: Floats, index: pd.Index, coverage: float) -> pd.DataFrame:
    """A table of normal estimates with their central intervals."""
    half = central_interval(0, 1, coverage)[1] * sd
    columns = {"estimate": mean, "sd": sd, "lower": mean - half, "upper": mean + half}
    return pd.DataFrame(columns, index)


def _r_squared(values: Floats, factors: Floats, weights: Floats) -> float:
    """NaN if there are too few values to tell."""
    design = np.column_stack([np.ones(len(values)), aggregate(factors, weights)])
    rows = ~np.isnan(values) & (np.arange(len(values)) >= len(weights) - 1)
    y, x = values[rows], design[rows]
    if len(y) <= x.shape[1] or not np.ptp(y):
        return np.nan
    return float(1 - np.var(y - x @ np.linalg.lstsq(x, y)[0]) / np.var(y))
