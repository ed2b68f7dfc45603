"""The result of VAR-PLSR: its forecasts, their errors and its impulse responses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError, require_count
from factorcast.models.methods.dfm.explained import Explained
from factorcast.models.methods.dfm.sample import MixedPanel, Sample
from factorcast.models.methods.dfm.summary import Summary, summary_of
from factorcast.models.methods.pls.recursion import ReducedRankVAR
from factorcast.models.methods.pls.regression import (
    residuals,
)
from factorcast.models.methods.statespace.observations import aggregate
from factorcast.models.numerics.arrays import Floats, zero_filled
from factorcast.models.preparation.frames import factor_names, labels
from factorcast.models.preparation.scaling import Scaling


@dataclass(frozen=True, eq=False, repr=False)
class VarPLSRResult(Explained):
    """A fitted VAR-PLSR. Forecasts and responses are in the units of the data.

    Attributes
    ----------
    converged, n_iter
        True and zero, since the estimates have a closed form.
    flags
        What a reader should know of the fit, such as a transition that had to be stabilised.
    diagnostics
        The phi scree, as "scree", and the "order" that a criterion chose.
    """

    panel: MixedPanel
    _sample: Sample
    _var: ReducedRankVAR
    _loadings: Floats
    _update: Floats  # a quarterly series loads on f_t + update xi_t
    flags: tuple[str, ...]
    diagnostics: Mapping[str, pd.DataFrame]
    converged: bool = True
    n_iter: int = 0

    @property
    def names(self) -> tuple[str, ...]:
        return self._sample.names

    @property
    def n_monthly(self) -> int:
        return self._sample.n_monthly

    @property
    def dropped(self) -> Mapping[str, str]:
        """Why each series that is not in the model was left out."""
        return self._sample.dropped

    @property
    def factors(self) -> pd.DataFrame:
        """Month by factor. Each comes from the months before it, so the first is zero."""
        return pd.DataFrame(self._factors(), self.panel.months, self._factor_names, copy=True)

    @property
    def loadings(self) -> pd.DataFrame:
        """The loadings of the standardised series, series by factor."""
        return pd.DataFrame(self._loadings, labels(self.names), self._factor_names, copy=True)

    @property
    def companion(self) -> pd.DataFrame:
        """The matrix whose powers forecast the standardised monthly series, by (lag, series)."""
        q, lags, n = self._var.weights.shape
        matrix = np.eye(lags * n, k=-n)
        matrix[:n] = self._var.loadings @ self._var.weights.reshape(q, -1)
        state = pd.MultiIndex.from_product([range(lags), self.names[:n]], names=["lag", "series"])
        return pd.DataFrame(matrix, state, state)

    def forecast(self, steps: int = 1) -> pd.DataFrame:
        """Every monthly series of the model in the `steps` months after the last row."""
        months, rows = self._months_ahead(steps)
        values = self._sample.scaling.undo(self._factors(rows[-1])[rows] @ self._loadings.T)
        n = self.n_monthly
        return self._with_rescaled(pd.DataFrame(values[:, :n], months, list(self.names[:n])))

    def moments(
        self, series: str, period: object, weights: Sequence[float] = (1.0,)
    ) -> tuple[float, float]:
        """The mean and standard deviation of a weighted sum of successive periods of a series.

        `period` is the last of them. Published values count as known. The standard deviation
        allows for the error in the parameters.
        """
        if series in self.dropped and (copy := self._rescaled.get(series)):
            return copy.moments(*self.moments(copy.original, period, weights), weights)
        column, months = self.locate(series, period, len(weights))
        rows = months - self.panel.start
        values, factors = self._values(rows[-1]), self._factors(rows[-1])
        published, unknown = values[rows, column], np.zeros(len(values))
        unknown[rows] = np.isnan(published) * weights
        by_month = aggregate(unknown[::-1], self._sample.weights[column])[::-1]
        loadings, m = self._loadings[column], self.n_monthly
        on_shocks = loadings @ self._update if column >= m else np.zeros(m)
        used = by_month.nonzero()[0]
        surprises = self._var.surprises(values[used, :m], factors[used])
        common = factors[used] @ loadings + surprises @ on_shocks
        mean = np.nansum(published * weights) + by_month[used] @ common

        # An error in f_t is also one, of the other sign, in the surprises measured from it.
        missing, on_factors = np.isnan(values[:, :m]), np.zeros(factors.shape)
        offset = (~missing[used] * on_shocks) @ self._var.loadings
        on_factors[used] = by_month[used, None] * (loadings - offset)
        exposure = np.zeros(values.shape)
        exposure[:, :m] = self._var.exposure(on_factors, missing)
        exposure[used, :m] += missing[used] * np.outer(by_month[used], on_shocks)
        exposure[:, column] += unknown
        sd = self._error_sd(exposure[: rows[-1] + 1], column)
        centre, spread = self._sample.scaling.centre[column], self._sample.scaling.spread[column]
        return float(centre * sum(weights) + spread * mean), float(spread * sd)

    def impulse_responses(self, shock: str, steps: int = 24, alone: bool = False) -> pd.DataFrame:
        """Each series' response to a shock of one standard deviation in a monthly series.

        Rows are the months 0 to `steps` after it; a quarterly series is that of the three months
        to each row. The other shocks move with it as they do in the sample (Pesaran and Shin
        1998), which is the Cholesky response with `shock` ordered first, unless it comes `alone`.
        """
        require_count("steps", steps)
        column, _ = self.locate(shock, self.panel.last_month.start_time)
        if column >= (m := self.n_monthly):
            raise ModelError(f"'{shock}' is quarterly and drives no series. Shock a monthly one.")
        errors = self._errors[:, :m]
        own, seen = errors[:, column], ~np.isnan(self._residuals[:, :m])
        slopes = np.eye(m)[column] if alone else own @ errors / np.maximum(own**2 @ seen, 1e-300)
        shocks = np.zeros((steps + 1, m))
        shocks[0] = slopes * np.sqrt(np.mean(own[seen[:, column]] ** 2))
        factors = self._var.run(np.full(shocks.shape, np.nan), shocks)
        monthly = factors @ self._loadings[:m].T + shocks
        quarterly = (factors + shocks @ self._update.T) @ self._loadings[m:].T
        return self._responses(np.hstack([monthly, quarterly]))

    def summary(self) -> Summary:
        """The sample, the warnings, the loadings and each series' R2, as text."""
        facts = {"Lags": str(self._var.weights.shape[1])}
        return summary_of(self, "VAR by partial least squares: VarPLSR", facts, {})

    @property
    def _scaling(self) -> Scaling:
        return self._sample.scaling

    @property
    def _weights(self) -> Floats:
        return self._sample.weights

    @property
    def _ordinary(self) -> Floats:
        return self._sample.values

    @property
    def _one_step_ahead(self) -> Floats:
        """A quarter has the updates of its earlier months, but not yet that of its last."""
        factors, m = self._factors(), self.n_monthly
        updates = self._var.surprises(self._ordinary[:, :m], factors) @ self._update.T
        earlier = self._weights * (np.arange(self._weights.shape[1]) > 0)
        expected = aggregate(factors @ self._loadings.T, self._weights)
        return expected + aggregate(updates @ self._loadings.T, earlier)

    def _factor_moments(self, n_months: int) -> tuple[Floats, Floats]:
        """A factor is known exactly, unless values that it comes from are missing."""
        factors, m = self._factors(n_months - 1), self.n_monthly
        missing, sd = np.isnan(self._values(n_months - 1)[:, :m]), np.zeros(factors.shape)
        fullest = int(missing.sum(axis=0).argmin())
        for row, factor in np.ndindex(sd.shape):
            on_factors, exposure = (
                np.zeros(sd[: row + 1].shape),
                np.zeros((row + 1, len(self.names))),
            )
            on_factors[row, factor] = 1
            exposure[:, :m] = self._var.exposure(on_factors, missing[: row + 1])
            sd[row, factor] = self._error_sd(exposure, fullest)
        return factors, sd

    def _on(self, panel: MixedPanel) -> Self:
        values = self._scaling.apply(panel.select(self.names, self.n_monthly).values)
        return replace(self, panel=panel, _sample=replace(self._sample, values=values))

    def _holding(self, panel: MixedPanel) -> Self:
        fit = self._on(panel)
        vars(fit)["_residuals"] = self._residuals  # they stand for the errors' distribution
        return fit

    @property
    def _factor_names(self) -> pd.Index:
        return labels(factor_names(self._loadings.shape[1]))

    @cached_property
    def _paths(self) -> dict[int, Floats]:
        return {}

    @cached_property
    def _residuals(self) -> Floats:
        """xi, NaN where it is not known."""
        sample, m, factors = self._sample, self.n_monthly, self._factors().copy()
        first = np.argmin(np.isnan(sample.values[:, :m]).all(axis=1))
        factors[: first + self._var.weights.shape[1]] = np.nan  # they have no lags to come from
        updated = factors + self._var.surprises(sample.values[:, :m], factors) @ self._update.T
        monthly = residuals(sample, factors, self._loadings)[:, :m]
        return np.hstack([monthly, residuals(sample, updated, self._loadings)[:, m:]])

    @cached_property
    def _errors(self) -> Floats:
        return zero_filled(self._residuals)

    def _values(self, row: int = 0) -> Floats:
        """The standardised data, with empty months up to `row`."""
        known = self._sample.values
        values = np.full((max(row + 1, len(known)), len(self.names)), np.nan, order="F")
        values[: len(known)] = known
        return values

    def _factors(self, row: int = 0) -> Floats:
        """The factors of the sample, and their forecasts up to `row`."""
        months = len(self._sample.values)
        years = max(row - months, 0) // 12 + 1  # whole years, so that few paths are run
        if years not in self._paths:
            values = self._values(months + 12 * years - 1)
            self._paths[years] = self._var.run(values[:, : self.n_monthly])
        return self._paths[years][: max(row + 1, months)]

    def _error_sd(self, exposure: Floats, column: int) -> float:
        """The root mean square of sum exposure[t, i] xi_it, as its dates move through the sample.

        That keeps the residuals' correlation across series and months, which the model leaves
        open. It is taken at the dates where series `column` has a residual.

        Errors within the sample are smaller than those after it. Each of the q loadings costs
        two parts in the number of dates, as in Akaike's final prediction error. The mean and the
        persistence each cost two parts in the number of errors that do not overlap.
        """
        if not (ages := np.flatnonzero(exposure[::-1].any(axis=1))).size:
            return 0.0
        dates = np.flatnonzero(~np.isnan(self._residuals[:, column]))
        if len(dates) <= (q := self._loadings.shape[1]):
            raise ModelError(
                f"'{self.names[column]}' has too few periods in common with the monthly series. "
                "Give a longer sample of it."
            )
        # The residuals are read in a circle, so that early dates have a whole past.
        first, last = np.flatnonzero(~np.isnan(self._residuals).all(axis=1))[[0, -1]]
        terms = self._errors[first : last + 1] @ exposure[::-1][ages].T
        errors = terms[(dates[:, None] - first - ages) % len(terms), np.arange(len(ages))].sum(
            axis=1
        )
        overlap = np.sum(terms.sum(axis=1) ** 2) / (np.sum(terms**2) or 1)  # in months
        separate = min(len(dates), (dates[-1] - dates[0] + 1) / max(overlap, 1))
        cost = (len(dates) + q) / (len(dates) - q) + 4 / separate
        return float(np.sqrt(np.mean(errors**2) * cost))
