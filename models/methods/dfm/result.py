"""The result of every dynamic factor model: parameters applied to data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError, require_count
from factorcast.models.methods.dfm import paths
from factorcast.models.methods.dfm.disaggregation import disaggregate
from factorcast.models.methods.dfm.explained import Explained, with_intervals
from factorcast.models.methods.dfm.model import DFMModel
from factorcast.models.methods.dfm.news import News, split_change
from factorcast.models.methods.dfm.pandemic import without_months, without_pandemic
from factorcast.models.methods.dfm.robust import Weighed
from factorcast.models.methods.dfm.sample import Data, MixedPanel
from factorcast.models.methods.dfm.summary import Summary, dfm_summary
from factorcast.models.methods.dfm.uncertainty import Uncertainty
from factorcast.models.methods.statespace import prediction
from factorcast.models.methods.statespace.layout import Layout
from factorcast.models.methods.statespace.observations import Observations
from factorcast.models.methods.statespace.smoother import Smoother
from factorcast.models.numerics.arrays import Floats, Ints, zero_filled
from factorcast.models.preparation.frames import labels
from factorcast.models.preparation.scaling import Scaling

_YEAR = 12


@dataclass(frozen=True, eq=False, repr=False)
class DFMResult(Explained):
    """A fitted dynamic factor model. Forecasts are in the units of the data.

    Attributes
    ----------
    converged, n_iter
        Whether the estimator met its tolerance, and after how many iterations.
    log_likelihood_path
        For ML-DFM, the log likelihood of the estimation sample at the start and after each
        iteration.
    dropped
        Why each series that is not in the model was left out.
    flags
        What a reader should know of the fit, such as a transition that had to be stabilised.
    diagnostics
        The estimator's own tables.
    """

    model: DFMModel
    panel: MixedPanel
    converged: bool = True
    n_iter: int = 0
    log_likelihood_path: tuple[float, ...] = ()
    dropped: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()
    diagnostics: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    # The estimator's panel and its weighing, which is costly to repeat.
    _weighing: tuple[MixedPanel, Weighed] | None = None
    _estimator: str = "DFM"

    def __getstate__(self) -> dict[str, object]:
        """A copy or a pickle leaves the smoothers behind: they are large, and quick to rebuild."""
        return {name: value for name, value in vars(self).items() if name != "_smoothers"}

    @property
    def names(self) -> tuple[str, ...]:
        return self.model.names

    @property
    def n_monthly(self) -> int:
        return self.model.n_monthly

    @property
    def factors(self) -> pd.DataFrame:
        """The factors given all the data, month by factor."""
        smoother, months = self._smoother(), self.panel.months
        path = prediction.factors(smoother)[: len(months)]
        return pd.DataFrame(path, months, labels(self.model.factor_names))

    @property
    def loadings(self) -> pd.DataFrame:
        """The loadings of the standardised series, series by factor."""
        model = self.model
        return pd.DataFrame(
            model.parameters.loadings, labels(model.names), labels(model.factor_names), copy=True
        )

    @property
    def means(self) -> pd.DataFrame:
        """The slowly moving means given all the data, month by series that has one."""
        model, months, moving = self.model, self.panel.months, np.flatnonzero(self.model.drift)
        path = prediction.moving_means(self._smoother())[: len(months)]
        values = model.scaling.centre[moving] + model.scaling.spread[moving] * path
        return pd.DataFrame(values, months, [model.names[i] for i in moving])

    @property
    def volatility(self) -> pd.DataFrame:
        """By month, a robust fit's common `volatility` and whether the month is `turbulent`."""
        weighed = self._weighed
        columns = {"volatility": weighed.volatility, "turbulent": weighed.turbulent}
        return pd.DataFrame(columns, self.panel.months)

    @property
    def discounted(self) -> pd.DataFrame:
        """Month by series, what a robust fit took off each value, in the units of the data."""
        seen = self._weighed.panel
        given = self.panel.select(seen.names, seen.n_monthly)
        return pd.DataFrame(given.values - seen.values, self.panel.months, labels(seen.names))

    @property
    def log_likelihood(self) -> float:
        """The exact Gaussian log likelihood of the standardised data."""
        return self._smoother().log_likelihood

    @property
    def information_criteria(self) -> pd.Series:
        """`aic`, `bic` and `hqic`, counted as by statsmodels.

        Like estimation, and unlike `log_likelihood`, they leave out pandemic and turbulent months.
        """
        data, parameters = self._observations, self.model.parameters
        calm = replace(data, values=self._ordinary, volatility=np.ones(len(data.values)))
        layout = Layout(calm, parameters.var.n_factors, parameters.var.lags)
        log_months = np.log(len(self.panel.months))
        costs = pd.Series({"aic": 2, "bic": log_months, "hqic": 2 * np.log(log_months)})
        return costs * self.model.n_parameters - 2 * Smoother(layout, parameters).log_likelihood

    @property
    def common(self) -> pd.DataFrame:
        """Month by series, the part that the factors and the mean explain, given all the data."""
        return self._by_series(paths.common(self._smoother())[: len(self.panel.months)])

    def summary(self) -> Summary:
        """The sample, the warnings, the estimates and each series' R2, as text."""
        model, criteria, facts = self.model, self.information_criteria, {}
        if self.log_likelihood_path:
            ended = "converged" if self.converged else "stopped"
            facts["EM"] = f"{ended} after {self.n_iter} iterations"
        facts["Log likelihood"] = f"{self.log_likelihood:.2f}, with {model.n_parameters} parameters"
        facts["Criteria"] = ", ".join(f"{k.upper()} {criteria[k]:.2f}" for k in criteria.index)
        turbulent = self.panel.months[self._read[1].turbulent]
        return dfm_summary(self, model, self._estimator, turbulent, facts)

    def impulse_responses(self, shock: str, steps: int = 24, alone: bool = False) -> pd.DataFrame:
        """Each series' response to a shock of one standard deviation in a factor.

        Rows are the months 0 to `steps` after it; a quarterly series is that of the three months
        to each row. The other factors' shocks move with it as their covariance says, which is the
        Cholesky response with `shock` ordered first, unless it comes `alone`.
        """
        require_count("steps", steps)
        if shock not in (names := self.model.factor_names):
            raise ModelError(f"{shock!r} is not a factor. Shock one of {', '.join(names)}.")
        parameters = self.model.parameters
        return self._responses(paths.responses(parameters, names.index(shock), steps, alone))

    def monthly_estimate(self, series: str, steps: int = 0, coverage: float = 0.9) -> pd.DataFrame:
        """By month, a quarterly series' `estimate`, its `sd`, `lower` and `upper`.

        With the series' aggregation weights, the months add up to each published or forecast
        quarter: quarterly growth gives growth on the month before. The months are those of
        `factor_table`. The interval takes the parameters as known.
        """
        if (column := self._column(series)) < self.n_monthly:
            raise ModelError(f"'{series}' is monthly already. Name a quarterly series.")
        months, model = self._months_through(steps), self.model
        published = model.standardised(self.panel)[:, column]
        smoother, first_end = self._smoother(len(months) - 1), -months[0].month % 3
        mean, sd = np.array(disaggregate(smoother, column, published, first_end))[:, : len(months)]
        centre, spread = model.scaling.centre[column], model.scaling.spread[column]
        mean = centre / model.weights[column].sum() + spread * mean
        return with_intervals(mean, spread * sd, months, coverage)

    def forecast(self, steps: int = 1) -> pd.DataFrame:
        """Every monthly series of the model in the `steps` months after the last row."""
        months, rows = self._months_ahead(steps)
        expected = prediction.expected_values(self._smoother(rows[-1]))[rows]
        n = self.model.n_monthly
        values = self.model.scaling.undo(expected)[:, :n]
        return self._with_rescaled(pd.DataFrame(values, months, list(self.model.names[:n])))

    def moments(
        self,
        series: str,
        period: object,
        weights: Sequence[float] = (1.0,),
        *,
        known_parameters: bool = False,
    ) -> tuple[float, float]:
        """The mean and standard deviation of a weighted sum of successive periods of a series.

        `period` is the last of them. Published values count as known. The standard deviation
        allows for the error in the parameters, unless `known_parameters` is set.
        """
        if series in self.dropped and (copy := self._rescaled.get(series)):
            found = self.moments(copy.original, period, weights, known_parameters=known_parameters)
            return copy.moments(*found, weights)
        column, months = self.locate(series, period, len(weights))
        rows, shares = months - self.panel.start, np.asarray(weights, dtype=float)
        total = prediction.WeightedSum(self._smoother(rows[-1], column), column, rows, shares)
        mean, widening = total.mean, 1.0
        if tails := self.model.tails:
            mean += self._discounted(column, rows) @ shares
            calm = self._smoother(rows[-1], column, calm=True)
            total = prediction.WeightedSum(calm, column, rows, shares)
            by_month = self._uncertainty.by_month(column, rows, shares)
            widening = tails.widening(self._read[1].volatility, by_month)
        added = 0 if known_parameters else self._uncertainty.added_variance(column, rows, shares)
        centre, spread = self.model.scaling.centre[column], self.model.scaling.spread[column]
        sd = widening * np.sqrt(total.sd**2 + added)
        return float(centre * sum(weights) + spread * mean), float(spread * sd)

    def apply(self, monthly: Data, quarterly: Data | None = None) -> Self:
        """The same parameters and scaling on other data, such as a later vintage.

        Series that the model does not have are ignored, and those that the data lacks are
        missing; `dropped` and `flags` name them. Data that begins in or after the fit's last year
        continues the fit's own, which is put before it.
        """
        given = MixedPanel.of(monthly, quarterly)
        panel = given.after(self.panel)
        joined = ["the data has only new rows, and was joined to the fit's"] * (panel is not given)
        absent = [name for name in self.model.names if name not in panel.names]
        if len(absent) == len(self.model.names):
            raise ModelError(f"The data has none of the model's series, such as '{absent[0]}'.")
        result = replace(
            self,
            panel=panel,
            dropped={
                name: self.dropped.get(name, "not in the fit")
                for name in panel.names
                if name not in self.model.names
            },
            flags=(*self.flags, *(f"the data lacks {name}" for name in absent), *joined),
        )
        result._smoother()  # data that does not suit the model is refused here
        return result

    def news(
        self, later: "DFMResult", series: str, period: object, weights: Sequence[float] = (1.0,)
    ) -> News:
        """Why a forecast, named as in `moments`, is different in a fit on a later vintage."""
        if series not in self.dropped or not (copy := self._rescaled.get(series)):
            return split_change(self.model, self, later, series, period, weights)
        news = self.news(later, copy.original, period, weights)
        old, new = (fit.moments(series, period, weights)[0] for fit in (self, later))
        news.releases[["weight", "impact"]] *= copy.factor
        revisions = copy.factor * news.revisions
        rest = new - old - news.releases["impact"].sum() - revisions.sum()
        return replace(news, old=old, new=new, revisions=revisions, reestimation=float(rest))

    @property
    def _scaling(self) -> Scaling:
        return self.model.scaling

    @property
    def _weights(self) -> Floats:
        return self.model.weights

    @property
    def _ordinary(self) -> Floats:
        data, weighed = self._read
        calm = without_months(data.values, data.weights, np.flatnonzero(weighed.turbulent))
        return without_pandemic(calm, self.panel.start, data.weights, self.model.pandemic)

    @cached_property
    def _one_step_ahead(self) -> Floats:
        return paths.one_step_ahead(self._observations, self.model.parameters)

    def _factor_moments(self, n_months: int) -> tuple[Floats, Floats]:
        smoother = self._smoother(n_months - 1)
        return prediction.factors(smoother)[:n_months], paths.factor_sd(smoother, n_months)

    def _on(self, panel: MixedPanel) -> Self:
        return replace(self, panel=panel)

    def _holding(self, panel: MixedPanel) -> Self:
        (data, weighed), fit = self._read, self._on(panel)
        values = self.model.standardised(panel)
        lost = zero_filled(self.model.standardised(self.panel) - data.values)
        values[: len(lost)] -= lost
        later = 0, len(values) - len(lost)
        vars(fit)["_read"] = (
            replace(
                data, values=values, volatility=np.pad(data.volatility, later, constant_values=1)
            ),
            replace(weighed, volatility=np.pad(weighed.volatility, later, constant_values=np.nan)),
        )
        return fit

    @cached_property
    def _read(self) -> tuple[Observations, Weighed]:
        panel, weighed = self._weighing or (None, None)
        return self.model.read(self.panel, weighed if panel is self.panel else None)

    @property
    def _observations(self) -> Observations:
        return self._read[0]

    @property
    def _weighed(self) -> Weighed:
        if not self.model.tails:
            raise ModelError("This fit has no volatility or outliers. Fit with robust=True.")
        return self._read[1]

    def _discounted(self, column: int, rows: Ints) -> Floats:
        """What the smoother does not see of a series' published values, in standardised units."""
        lost = self.model.standardised(self.panel)[:, column] - self._observations.values[:, column]
        return np.append(zero_filled(lost), 0)[np.minimum(rows, len(lost))]

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        return Uncertainty(self.model, ~np.isnan(self._observations.values))

    @cached_property
    def _smoothers(self) -> dict[tuple[int, tuple[int, ...], bool], Smoother]:
        return {}

    def _smoother(self, row: int = 0, column: int | None = None, calm: bool = False) -> Smoother:
        """A smoother that reaches `row`, with `column` explicit. Whole years, so few are built.

        A `calm` one has a volatility of one in all months.
        """
        data, var = self._observations, self.model.parameters.var
        if calm := calm and bool((data.volatility > 1).any()):
            data = replace(data, volatility=np.ones(len(data.values)))
        years = max(1, (row - len(data.values)) // _YEAR + 1, var.lags // _YEAR + 1)
        # A series that covers several months is explicit anyway, unless its errors are white.
        explicit: tuple[int, ...] = ()
        if column is not None and (column in data.white or not data.weights[column, 1]):
            explicit = (column,)
        if (key := (years, explicit, calm)) not in self._smoothers:
            layout = Layout(data, var.n_factors, var.lags, explicit, years * _YEAR)
            smoother = Smoother(layout, self.model.parameters)
            if not np.isfinite(smoother.log_likelihood):
                raise ModelError("The fitted model is singular. Use fewer factors or lags.")
            self._smoothers[key] = smoother
        return self._smoothers[key]
