"""A bridge equation on principal components."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Forecaster, Outcome, Prediction, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.pairing import mismatches, target_weights
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.numerics import roots
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.numerics.estimation_error import EstimatedVAR, coefficient_cov, exposures
from factorcast.models.preparation.frames import last_months

_SPARE_OBSERVATIONS = 5


class PCBridge(Forecaster):
    """y_t = a + b' f_t + e_t, where f_t is the monthly panel's principal components, aggregated
    to the target's frequency. A VAR(`lags`) carries them past the last month in which at least
    half of the series are published. Intervals cover the VAR's shocks, e_t and the errors of
    the estimates.
    """

    n_factors: PositiveInt = 2
    lags: PositiveInt = 1

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        panel = _well_covered(info.monthly)
        fit = PCAFactors(self.n_factors, info.scale, tol=1e-2).fit(panel)
        var = _FactorPath.fit(fit.factors.to_numpy(), self.lags)
        first = panel.index[0].ordinal
        predictions: list[Prediction] = []
        failures: dict[Request, str] = {}
        for target in dict.fromkeys(request.target for request in requests):
            own = [request for request in requests if request.target == target]
            series = info.screened[own[0].period.freqstr][target]
            taps = np.ones(1)
            if series.index.dtype != panel.index.dtype:
                taps = target_weights(info.series[target])
            try:
                predictions += _bridge(series, own, var, taps, first)
            except ModelError as error:
                failures |= dict.fromkeys(own, str(error))
        notes = [f"dropped {name}: {reason}" for name, reason in fit.dropped.items()]
        notes += [] if fit.converged else ["the filling of gaps did not converge"]
        notes += ["the factor VAR was explosive, and was shrunk to be stable"] * var.stabilised
        notes += mismatches(info, requests)
        details = {"factors": fit.factors, "loadings": fit.loadings}
        return Outcome(predictions, failures, notes, details)


@dataclass(frozen=True)
class _FactorPath:
    """Known factors, and the VAR that continues them."""

    factors: Floats
    var: EstimatedVAR
    stabilised: bool

    @classmethod
    def fit(cls, factors: Floats, lags: int) -> "_FactorPath":
        periods, count = factors.shape
        if periods - lags < lags * count + _SPARE_OBSERVATIONS:
            raise ModelError(
                f"{periods} months are too few for a VAR({lags}) of {count} factors. "
                "Use a longer window, or lower n_factors or lags."
            )
        past = np.hstack([factors[lags - lag : periods - lag] for lag in range(1, lags + 1)])
        transition = np.asarray(np.linalg.lstsq(past, factors[lags:])[0].T, dtype=float)
        shocks = factors[lags:] - past @ transition.T
        root = roots.radius(transition)
        transition = roots.shrunk(transition, roots.LARGEST / max(root, roots.LARGEST))
        covariance = shocks.T @ shocks / (len(shocks) - lags * count)
        return cls(factors, EstimatedVAR(transition, covariance, periods), root > roots.LARGEST)

    def moments(self, by_month: Floats, slopes: Floats) -> tuple[Floats, float]:
        """The mean of sum_t by_month[t] f_t, and the variance of `slopes` times that sum."""
        (periods, count), transition = self.factors.shape, self.var.transition
        path = np.vstack([self.factors, np.empty((len(by_month[periods:]), count))])
        for month in range(periods, len(path)):
            path[month] = transition @ path[:month][::-1][: transition.shape[1] // count].ravel()
        loads = np.outer(by_month[periods:], slopes)
        shocks = exposures(roots.companion(transition), loads)
        variance = np.vdot(shocks @ self.var.shock_cov, shocks) + self.var.added_variance(loads)
        return by_month @ path[: len(by_month)], float(variance)


def _well_covered(monthly: pd.DataFrame) -> pd.DataFrame:
    counts = np.count_nonzero(~np.isnan(monthly.to_numpy()), axis=1)
    if not counts.any():
        raise ModelError("The bridge needs monthly series, and there are none. Add some.")
    last = np.flatnonzero(counts >= counts[-24:].max() / 2)[-1]
    return monthly.iloc[np.flatnonzero(counts)[0] : last + 1]


def _bridge(
    target: pd.Series, requests: Sequence[Request], path: _FactorPath, taps: Floats, first: int
) -> list[Prediction]:
    def rows(last: pd.Period, count: int) -> Ints:
        """The factors' rows that each of the `count` periods up to `last` aggregates."""
        return last_months(last, count)[:, None] - first - np.arange(len(taps))

    months = rows(target.index[-1], len(target))
    usable = (
        ~np.isnan(target.to_numpy()) & (months[:, -1] >= 0) & (months[:, 0] < len(path.factors))
    )
    design = np.column_stack([np.ones(usable.sum()), taps @ path.factors[months[usable]]])
    if len(design) < design.shape[1] + _SPARE_OBSERVATIONS:
        raise ModelError(
            f"{target.name} overlaps the monthly series in only {len(design)} periods. "
            "Use a longer window, or lower n_factors."
        )
    slopes = np.linalg.lstsq(design, target.to_numpy()[usable])[0]
    residuals = target.to_numpy()[usable] - design @ slopes
    noise = residuals @ residuals / (len(design) - len(slopes))
    slopes_cov = coefficient_cov(design, noise)

    predictions = []
    for request in requests:
        weights, months = np.array(request.weights), rows(request.period, len(request.weights))
        by_month = np.bincount(months.ravel(), np.outer(weights, taps).ravel())
        factors, variance = path.moments(by_month.astype(float), slopes[1:])
        x = np.r_[weights.sum(), factors]
        sd = np.sqrt(variance + noise * weights @ weights + x @ slopes_cov @ x)
        predictions.append(Prediction(request, x @ slopes, sd))
    return predictions
