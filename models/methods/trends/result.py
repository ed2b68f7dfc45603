"""A fitted CTFM or SSFM: its estimates, its decomposition of the data, and its predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtr

from factorcast.models.errors import ModelError, require_count, require_series
from factorcast.models.methods.trends.filter.calendar import Calendar
from factorcast.models.methods.trends.filter.likelihood import Likelihood, Optimum, jacobian
from factorcast.models.methods.trends.filter.parameters import Parameters, Structure, autoregression
from factorcast.models.methods.trends.filter.system import System
from factorcast.models.methods.trends.integration import Moments, reintegrate, with_observed
from factorcast.models.methods.trends.sample import Sample
from factorcast.models.methods.trends.steps import freq_of, lengths, periods_of
from factorcast.models.methods.trends.unit_roots import rank_tests, unit_root_tests
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.intervals import central_interval
from factorcast.models.preparation.frames import as_period, factor_names
from factorcast.models.preparation.scaling import Scaling

WarmStart = Mapping[tuple[tuple[str, ...], Structure], Floats]
"""Earlier peaks of the likelihood, one a row, by the series and the structure of their model."""

_Path = TypeVar("_Path", pd.Series, pd.DataFrame)


def calendar_of(sample: Sample, scaling: Scaling, wanted: pd.Series | None = None) -> Calendar:
    """The standardised observations, and the empty cells of the named series `wanted`."""
    series = [
        pd.Series((one.to_numpy() - centre) / spread, one.index)
        for one, centre, spread in zip(sample.observed, scaling.centre, scaling.spread, strict=True)
    ]
    if wanted is not None:
        j = sample.names.index(str(wanted.name))
        series[j] = pd.concat([series[j], wanted])
    return Calendar.of(series, [kind == "last" for kind in sample.aggregation], sample.volatility)


@dataclass(frozen=True, eq=False, repr=False)
class CommonTrendsFit:
    """The result of `CommonTrendsModel.fit`. Figures are in the units of the data.

    `warm_start` holds the likelihood's peaks, from which `fit_frames` can start on a later vintage.
    """

    _sample: Sample
    _modelled: Sample
    _scaling: Scaling
    _likelihood: Likelihood
    _optimum: Optimum
    warm_start: WarmStart

    def __repr__(self) -> str:
        steps = self._sample.volatility.index
        return (
            f"{type(self).__name__}({len(self._modelled.names)} series, {steps[0]} to "
            f"{steps[-1]}, {self.n_factors} factor(s), converged={self.converged}, "
            f"n_iter={self.n_iter}, dropped={self.dropped})"
        )

    @property
    def converged(self) -> bool:
        return self._optimum.converged

    @property
    def n_iter(self) -> int:
        return self._optimum.n_iter

    @property
    def log_likelihood(self) -> float:
        """The marginal log-likelihood of the standardised series."""
        return float(self._optimum.log_likelihood)

    @property
    def n_factors(self) -> int:
        return self._structure.n_factors

    @property
    def dropped(self) -> Mapping[str, str]:
        """The series that were left out, and why."""
        return dict(self._modelled.dropped)

    @property
    def volatility(self) -> pd.Series:
        """The factor on the variance of all shocks, by day or month. It is one in calm times."""
        return self._sample.volatility.copy()

    @property
    def loadings(self) -> pd.DataFrame:
        """Series by factors: the effect of a factor's shock of one standard deviation."""
        loadings = self._parameters.loadings * self._scaling.spread[:, None]
        return pd.DataFrame(loadings, self._modelled.names, self._factor_names)

    @property
    def factors(self) -> pd.DataFrame:
        """The factors given all the data, at the finest frequency among the series."""
        return self._shown(self._smoothed[0]).set_axis(self._factor_names, axis=1)

    @property
    def parameters(self) -> pd.DataFrame:
        """Each `estimate`, its `std_error` from the information matrix, and its `p_value`."""
        coordinates, x = self._likelihood.coordinates, self._optimum.x
        estimates = self._labelled(self._parameters)
        slopes = jacobian(
            lambda at: np.array([*self._labelled(coordinates.parameters(at)).values()]), x
        )[coordinates.free]
        information = self._likelihood.information(x)[np.ix_(coordinates.free, coordinates.free)]
        curvature, axes = np.linalg.eigh(information)
        errors = np.sqrt((slopes.T @ axes) ** 2 @ (1 / np.maximum(curvature, 1e-12)))
        values = np.array([*estimates.values()])
        return pd.DataFrame(
            np.column_stack([values, errors, 2 * ndtr(-np.abs(values) / errors)]),
            pd.Index(list(estimates), name="parameter"),
            ["estimate", "std_error", "p_value"],
        )

    @property
    def unit_root_tests(self) -> pd.DataFrame:
        """Augmented Dickey-Fuller tests of the levels."""
        return unit_root_tests(self._sample.calm)

    @property
    def rank_tests(self) -> pd.DataFrame:
        """Johansen's tests of the cointegrating rank of the levels."""
        return rank_tests(self._sample.calm)

    @property
    def residual_tests(self) -> pd.DataFrame:
        """Dickey-Fuller tests of the idiosyncratic parts. A unit root means a trend is missing."""
        n = len(self._modelled.series)
        parts = [self._modelled.without_turbulence(self._idiosyncratic(j)) for j in range(n)]
        trends = self.n_factors if self._structure.common_trends else 0
        return unit_root_tests(parts, related=min(trends + 1, n))

    def decomposition(self, series: str) -> pd.DataFrame:
        """A series as `observed`, and split into its `common` and `idiosyncratic` parts."""
        j = self._position(series)
        shown = self._shown(self._modelled.series[j])
        periods, observed = periods_of(shown), shown.to_numpy()
        own = self._idiosyncratic(j).to_numpy()
        parts = np.array([observed, observed - own, own]) * self._exposure(series, periods)
        return pd.DataFrame(parts.T, periods, ["observed", "common", "idiosyncratic"])

    def predict(self, series: str, period: object) -> float:
        """The backcast, nowcast or forecast of a level. An observed level is returned as it is."""
        return self._mean_and_sd(series, period)[0]

    def interval(self, series: str, period: object, coverage: float = 0.9) -> tuple[float, float]:
        """The central interval around `predict`, taking the parameters as known."""
        return central_interval(*self._mean_and_sd(series, period), coverage)

    def forecast(self, steps: int = 1) -> pd.DataFrame:
        """Every monthly series in the `steps` months after the last monthly row."""
        monthly = [one for one in self._modelled.series if freq_of(one) == "M"]
        if not monthly:
            raise ModelError("The fit has no monthly series. Use predict(series, period).")
        require_count("steps", steps)
        months = pd.period_range(monthly[0].index[-1] + 1, periods=steps)
        means = {one.name: self.moments(str(one.name), months)[0] for one in monthly}
        return pd.DataFrame(means, index=months)

    def moments(self, series: str, periods: pd.PeriodIndex) -> Moments:
        """The mean and covariance of a series' levels in ascending periods of its frequency."""
        levels = self._levels(series)
        ascending = periods.is_monotonic_increasing and periods.is_unique
        if periods.freqstr != freq_of(levels) or not ascending:
            raise ModelError(
                f"Give ascending periods of frequency {freq_of(levels)} for '{series}'."
            )
        mean, covariance = with_observed(levels, periods, partial(self._unobserved, series))
        exposure = self._exposure(series, periods)
        return mean * exposure, covariance * np.outer(exposure, exposure)

    def assuming(self, frames: Sequence[pd.DataFrame]) -> Self:
        """For `moments` given further values, at the same parameters."""
        sample = self._sample.assuming(frames)
        modelled = sample if self._structure.integrated else sample.differenced()
        return replace(self, _sample=sample, _modelled=modelled.restricted_to(self._modelled))

    def _unobserved(self, name: str, periods: pd.PeriodIndex) -> Moments:
        j = self._position(name)
        wanted = pd.Series(np.nan, periods, name=name)
        system = System(self._structure, calendar_of(self._modelled, self._scaling, wanted))
        mean, covariance = system.predict(self._parameters)
        spread = self._scaling.spread[j]
        return self._scaling.centre[j] + spread * mean, spread**2 * covariance

    def _mean_and_sd(self, name: str, period: object) -> tuple[float, float]:
        periods = pd.PeriodIndex([as_period(period, freq_of(self._levels(name)))])
        mean, covariance = self.moments(name, periods)
        return float(mean[0]), float(np.sqrt(covariance[0, 0]))

    def _position(self, name: str) -> int:
        if name in self._modelled.dropped:
            raise ModelError(f"'{name}' was left out of the fit: {self._modelled.dropped[name]}.")
        require_series(str(name), self._modelled.names)
        return self._modelled.names.index(str(name))

    def _levels(self, name: str) -> pd.Series:
        kept = self._modelled.names[self._position(name)]
        return self._sample.series[self._sample.names.index(kept)]

    def _exposure(self, name: str, periods: pd.PeriodIndex) -> Floats:
        """What turns a value per step back into the published one."""
        summed = self._sample.aggregation[self._sample.names.index(str(name))] == "sum"
        return np.where(summed, lengths(periods, self._sample.base), 1.0)

    def _idiosyncratic(self, j: int) -> pd.Series:
        series = self._modelled.series[j]
        part = series.to_numpy(copy=True)
        own = self._likelihood.system.calendar.cells.series == j
        part[~np.isnan(part)] = self._smoothed[1][own] * self._scaling.spread[j]
        return self._shown(pd.Series(part, series.index, name=series.name))

    def _shown(self, path: _Path) -> _Path:
        """A model of changes shows changes, though it is estimated on their sums."""
        return path.diff().iloc[1:] if self._structure.own_trends else path

    def _labelled(self, parameters: Parameters) -> dict[str, float]:
        names, factors, spread = self._modelled.names, self._factor_names, self._scaling.spread
        values = {
            f"loading of {names[j]} on {factors[r]}": parameters.loadings[j, r] * spread[j]
            for j, r in np.argwhere(self._likelihood.coordinates.free_loadings)
        }
        for name, sd in zip(names, parameters.error_sd * spread, strict=True):
            values[f"error sd of {name}"] = sd
        components = [*factors, *(f"error of {name}" for name in names)]
        for name, own in zip(components, parameters.partials, strict=True):
            for lag, coefficient in enumerate(autoregression(own)[0], start=1):
                values[f"ar{lag} of {name}"] = coefficient
        return values

    @property
    def _structure(self) -> Structure:
        return self._likelihood.system.structure

    @property
    def _factor_names(self) -> list[str]:
        return list(factor_names(self.n_factors))

    @cached_property
    def _parameters(self) -> Parameters:
        return self._likelihood.coordinates.parameters(self._optimum.x)

    @cached_property
    def _smoothed(self) -> tuple[pd.DataFrame, Floats]:
        return self._likelihood.system.smoothed(self._parameters)


class SingleFactorFit(CommonTrendsFit):
    """The result of `SingleFactorModel.fit`.

    Its factor, loadings and decomposition are those of the changes. Its predictions are levels.
    """

    def _unobserved(self, name: str, periods: pd.PeriodIndex) -> Moments:
        modelled = partial(super()._unobserved, name)
        if self._structure.own_trends:
            return modelled(periods)
        return reintegrate(self._levels(name), periods, modelled)
