"""A bridge equation on principal components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Outcome, Prediction, Request, assumed_part
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.news import StepwiseNewsForecaster
from factorcast.models.forecasters.mixed.order import OrderedForecaster
from factorcast.models.forecasters.mixed.pairing import mismatches, target_weights
from factorcast.models.methods.bridge.factor_path import FactorPath, Projector
from factorcast.models.methods.bridge.news import FixedForecast
from factorcast.models.methods.dfm.order import choose_factors, choose_lags, order_table
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.models.methods.factors.number import Criterion
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.factors.result import FactorFit
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.estimation_error import coefficient_cov
from factorcast.models.preparation.frames import last_months

_SPARE_OBSERVATIONS = 5


class PCBridge(OrderedForecaster, StepwiseNewsForecaster):
    """y_t = a + b' f_t + e_t, where f_t is the monthly panel's principal components, aggregated
    to the target's frequency. A VAR(`lags`) carries them past the last month in which at least
    half of the series are published. Intervals cover the VAR's shocks, e_t and the errors of
    the estimates.
    """

    n_factors: PositiveInt | Criterion = 2

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        return self.conditional(info, state, info, requests)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        fit, var = self.fitted(info)
        assumed = None if given is info else _Assumed.of(info, given, requests, fit, var)
        predictions: list[Prediction] = []
        failures: dict[Request, str] = {}
        for target in dict.fromkeys(request.target for request in requests):
            own = [request for request in requests if request.target == target]
            try:
                equation = FactorEquation.fit(info, own[0], fit)
            except ModelError as error:
                failures |= dict.fromkeys(own, str(error))
                continue
            for request in own:
                known, rest = assumed_part(request, info, given)
                mean, sd = (
                    assumed.moments(equation, rest) if assumed else equation.moments(rest, var)
                )
                predictions.append(Prediction(request, known + mean, sd))
        notes = [f"dropped {name}: {reason}" for name, reason in fit.dropped.items()]
        notes += [] if fit.converged else ["the filling of gaps did not converge"]
        notes += ["the factor VAR was explosive, and was shrunk to be stable"] * var.stabilised
        notes += mismatches(info, requests)
        details = {"factors": fit.factors, "loadings": fit.loadings}
        if isinstance(self.n_factors, str) or isinstance(self.lags, str):
            details |= order_table(fit.n_factors, var.lags)
        return Outcome(predictions, failures, notes, details)

    def fixed(self, info: InformationSet, request: Request) -> FixedForecast:
        """A value is news once its month is well covered, since it does not count before."""
        fit, var = self.fitted(info)
        equation, project = FactorEquation.fit(info, request, fit), Projector.of(fit)
        panel = MixedPanel.of(_well_covered(info.monthly)[fit.loadings.index])
        by_month = equation.by_month(request)
        first = min(int(np.flatnonzero(by_month)[0]), len(var.factors) - var.lags)
        # EM stops a little short of the projection, and that gap stays.
        gap = var.factors[first:] - project.factors(panel.values[first:])

        def path(values: Floats, months: int) -> Floats:
            end = np.flatnonzero(~np.isnan(values).all(axis=1))[-1] + 1
            late = project.factors(values[first:end])
            late[: len(gap)] += gap[: len(late)]
            return replace(var, factors=np.vstack([var.factors[:first], late])).path(months)

        def mean(values: Floats) -> float:
            factors = by_month @ path(values, len(by_month))
            return float(np.r_[sum(request.weights), factors] @ equation.slopes)

        return FixedForecast(
            panel, mean, lambda values: project.expected(path(values, len(values)), values)
        )

    def fitted(self, info: InformationSet) -> tuple[FactorFit, FactorPath]:
        monthly, count, lags = _well_covered(info.monthly), self.n_factors, self.lags
        if isinstance(count, str):
            count = choose_factors(monthly, count, self.max_factors)
        fit = PCAFactors(count, info.scale, tol=1e-2).fit(monthly)
        if isinstance(lags, str):
            lags = choose_lags(fit.factors.to_numpy(), lags, self.max_lags)
        return fit, FactorPath.fit(fit.factors.to_numpy(), lags)


def _well_covered(monthly: pd.DataFrame) -> pd.DataFrame:
    counts = np.count_nonzero(~np.isnan(monthly.to_numpy()), axis=1)
    if not counts.any():
        raise ModelError("The bridge needs monthly series, and there are none. Add some.")
    last = np.flatnonzero(counts >= counts[-24:].max() / 2)[-1]
    return monthly.iloc[np.flatnonzero(counts)[0] : last + 1]


@dataclass(frozen=True)
class FactorEquation:
    """taps: how a period aggregates the factors' months. first: the ordinal of their first."""

    taps: Floats
    first: int
    slopes: Floats
    slopes_cov: Floats
    noise: float

    @classmethod
    def fit(cls, info: InformationSet, request: Request, fit: FactorFit) -> Self:
        target, factors = info.screened[request.period.freqstr][request.target], fit.factors
        monthly, first = target.index.dtype == factors.index.dtype, factors.index[0].ordinal
        taps = np.ones(1) if monthly else target_weights(info.series[request.target])
        months = _rows(target.index[-1], len(target), first, taps)
        usable = ~np.isnan(target.to_numpy()) & (months[:, -1] >= 0) & (months[:, 0] < len(factors))
        design = np.column_stack([np.ones(usable.sum()), taps @ factors.to_numpy()[months[usable]]])
        if len(design) < design.shape[1] + _SPARE_OBSERVATIONS:
            raise ModelError(
                f"{target.name} overlaps the monthly series in only {len(design)} periods. "
                "Use a longer window, or lower n_factors."
            )
        slopes = np.linalg.lstsq(design, target.to_numpy()[usable])[0]
        residuals = target.to_numpy()[usable] - design @ slopes
        noise = residuals @ residuals / (len(design) - len(slopes))
        return cls(taps, first, slopes, coefficient_cov(design, noise), noise)

    def by_month(self, request: Request) -> Floats:
        """The weight of each month's factors in `request`."""
        months = _rows(request.period, len(request.weights), self.first, self.taps)
        weights = np.outer(request.weights, self.taps)
        return np.bincount(months.ravel(), weights.ravel()).astype(float)

    def moments(self, request: Request, var: FactorPath) -> tuple[float, float]:
        weights, by_month = np.array(request.weights), self.by_month(request)
        x = np.r_[weights.sum(), by_month @ var.path(len(by_month))]
        variance = var.variance(by_month, self.slopes[1:]) + self.noise * weights @ weights
        return float(x @ self.slopes), float(np.sqrt(variance + x @ self.slopes_cov @ x))

    def on_shocks(self, request: Request, var: FactorPath) -> Floats:
        return var.on_shocks(self.by_month(request), self.slopes[1:])


@dataclass(frozen=True)
class _Assumed:
    """What assumed values tell of the factors, each through its own series' equation.

    In a well covered month its surprise is projected on the loadings, as a published value's is.
    Later ones are noisy signals of the VAR's shocks: `signals` has their weights on those, and
    `surprises` their errors, both whitened.
    """

    var: FactorPath
    signals: Floats
    surprises: Floats

    @classmethod
    def of(
        cls,
        info: InformationSet,
        given: InformationSet,
        requests: Sequence[Request],
        fit: FactorFit,
        var: FactorPath,
    ) -> Self:
        covered, project = (
            info.monthly.loc[fit.factors.index, fit.loadings.index],
            Projector.of(fit),
        )
        moves, later = 0 * covered, []
        for name in dict.fromkeys([*covered.columns, *(request.target for request in requests)]):
            if (values := given.beyond(info, name)).empty:
                continue
            cells = [Request(name, period, 0) for period in values.index]
            equation = FactorEquation.fit(info, cells[0], fit)
            for cell, value in zip(cells, values, strict=True):
                if name in covered and cell.period in covered.index:
                    counted = covered[name].fillna(equation.moments(cell, var)[0]).at[cell.period]
                    moves.loc[cell.period, name] = value - counted
                else:
                    later.append((equation, cell, value))
        shift = project.factors(project.scaling.centre + moves.to_numpy())
        var = replace(var, factors=var.factors + shift)
        exposures = [equation.on_shocks(cell, var) for equation, cell, _ in later]
        signals = np.zeros((len(later), max(map(len, exposures), default=0)))
        for row, exposure in zip(signals, exposures, strict=True):
            row[: len(exposure)] = exposure
        noise = np.diag([equation.noise for equation, *_ in later])
        whitening = np.linalg.inv(np.linalg.cholesky(signals @ signals.T + noise))
        surprises = [value - equation.moments(cell, var)[0] for equation, cell, value in later]
        return cls(var, whitening @ signals, whitening @ surprises)

    def moments(self, equation: FactorEquation, request: Request) -> tuple[float, float]:
        mean, sd = equation.moments(request, self.var)
        exposure = equation.on_shocks(request, self.var)[: self.signals.shape[1]]
        gain = self.signals[:, : len(exposure)] @ exposure
        return mean + float(gain @ self.surprises), float(
            np.sqrt(max(sd**2 - float(gain @ gain), 0))
        )


def _rows(last: pd.Period, count: int, first: int, taps: Floats) -> Ints:
    """The factors' rows that each of the `count` periods up to `last` aggregates."""
    return last_months(last, count)[:, None] - first - np.arange(len(taps))
