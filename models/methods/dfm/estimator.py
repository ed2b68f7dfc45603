"""What the dynamic factor models share: all but the way to their parameters."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.methods.dfm.model import DFMModel
from factorcast.models.methods.dfm.order import Order, order_table
from factorcast.models.methods.dfm.pandemic import Pandemic, span, without_months
from factorcast.models.methods.dfm.result import DFMResult
from factorcast.models.methods.dfm.robust import Tails, Weighed
from factorcast.models.methods.dfm.sample import Data, MixedPanel, Sample
from factorcast.models.methods.statespace import Parameters
from factorcast.models.methods.statespace.kernels.regressions import MAX_PERSISTENCE
from factorcast.models.methods.statespace.var import MAX_RADIUS
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.aggregation import Aggregation
from factorcast.models.preparation.frames import factor_names
from factorcast.models.preparation.scaling import Scale

LEAST_VARIANCE = 1e-4
"""The floor of an error's innovation variance, as a share of its series' variance."""

_NEAR_UNIT_ROOT = 0.999
_DECADE = 120
_FEWEST_MONTHS = 12


@dataclass(frozen=True)
class Estimate:
    """Parameters for `Sample.values`, and what the result should say of their estimation."""

    parameters: Parameters
    converged: bool = True
    n_iter: int = 0
    flags: tuple[str, ...] = ()
    diagnostics: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    log_likelihood_path: tuple[float, ...] = ()
    factor_names: tuple[str, ...] = ()
    constants: Floats | float = 0.0  # by series, its mean where the factors are zero
    doubtful: bool = False  # as in `DFMModel`


@dataclass(frozen=True)
class DFMEstimator(Order, ABC):
    """x_t = loadings f_t + e_t, with VAR factors f_t and independent errors e_it.

    Parameters
    ----------
    lags
        The order of the factors' VAR, or "aic" or "bic" to choose it.
    max_factors, max_lags
        The most that a criterion may choose. `n_factors` takes "ic1", "ic2" and "ic3". The choice
        is the result's `diagnostics["order"]`.
    scale
        "sd": mean and standard deviation. "mad": median and MAD. "none": the data as it is.
    aggregation
        By quarterly series, whether its level is the "mean" or the "last" of its months', and how
        often it is differenced. The default, ("mean", 1), suits the growth of GDP.
    undifferenced
        The quarterly series whose aggregation is ("mean", 0).
    mean_drift
        The series that have a slowly moving mean, each with the standard deviation of the mean's
        change over ten years, as a share of the series' own.
    white_quarterly
        The quarterly series whose errors are white noise from quarter to quarter. They need no
        states, which makes a model with many of them much quicker.
    pandemic
        The first and last of the months that are left out of estimation, and that are smoothed
        with a volatility of their own.
    robust
        Estimate fat tails and a common volatility. Lone outliers are then discounted, turbulent
        months are treated like those of `pandemic`, and intervals widen with the volatility.
    """

    _: KW_ONLY
    scale: Scale = "sd"
    aggregation: Mapping[str, Aggregation] = field(default_factory=dict)
    undifferenced: Collection[str] = ()
    mean_drift: Mapping[str, float] = field(default_factory=dict)
    white_quarterly: Collection[str] = ()
    pandemic: Pandemic | None = None
    robust: bool = False

    def __init_subclass__(cls) -> None:
        """Let `help` list these settings after the estimator's own."""
        if cls.__doc__ and DFMEstimator.__doc__:
            cls.__doc__ = cls.__doc__.rstrip() + DFMEstimator.__doc__.rpartition("---")[2]

    @abstractmethod
    def estimate(self, sample: Sample, start: DFMModel | None) -> Estimate:
        """The parameters. An iterative estimator may begin at `start`."""

    def fit(
        self, monthly: Data, quarterly: Data | None = None, *, start: DFMModel | None = None
    ) -> DFMResult:
        """Estimate on stationary series, NaN where missing.

        `start` is the `model` of an earlier fit, which may have had other series.
        """
        panel = MixedPanel.of(monthly, quarterly)
        self._check(panel)
        # A series with hardly more observations than loadings would be fitted exactly.
        least = self._most_factors() + 3
        sample = Sample.of(
            panel, self.scale, self.undifferenced, self.pandemic, least, self.aggregation
        )
        tails = Tails.fit(sample, self._most_factors()) if self.robust else None
        weighed = tails.weigh(panel) if tails else None
        if weighed:
            sample = self._calm(sample, weighed, least)
        if self._open:
            fit = (chosen := self._chosen(sample)).fit(monthly, quarterly, start=start)
            table = order_table(len(fit.model.factor_names), chosen._lags)
            return replace(fit, diagnostics={**fit.diagnostics, **table})
        estimate = self.estimate(sample, start)
        parameters, flags = admissible(estimate.parameters, sample)
        shift = sample.scaling.spread * estimate.constants
        model = DFMModel(
            sample.names,
            sample.n_monthly,
            estimate.factor_names or factor_names(parameters.var.n_factors),
            replace(sample.scaling, centre=sample.scaling.centre + shift),
            sample.weights,
            self._drift(sample),
            sample.sd,
            self.pandemic,
            parameters,
            sample.span,
            sample.counts,
            estimate.doubtful,
            tails,
            self._white(sample),
        )
        return DFMResult(
            model,
            panel,
            estimate.converged,
            estimate.n_iter,
            estimate.log_likelihood_path,
            sample.dropped,
            tuple(dict.fromkeys(estimate.flags + flags + sample.flags())),
            estimate.diagnostics,
            (panel, weighed) if weighed else None,
            type(self).__name__,
        )

    def _calm(self, sample: Sample, weighed: Weighed, least: int) -> Sample:
        """`sample` with its outliers discounted, and without its turbulent months."""
        rows = np.flatnonzero(weighed.turbulent)
        panel = replace(
            weighed.panel, values=without_months(weighed.panel.values, sample.weights, rows)
        )
        rules = {name: rule for name, rule in self.aggregation.items() if name in sample.names}
        plain = [name for name in self.undifferenced if name in sample.names]
        calm = Sample.of(panel, self.scale, plain, self.pandemic, least, rules)
        return replace(calm, dropped={**sample.dropped, **calm.dropped})

    def _drift(self, sample: Sample) -> Floats:
        shares = np.array([self.mean_drift.get(name, 0.0) for name in sample.names])
        drift: Floats = shares * sample.sd / np.sqrt(_DECADE)
        return drift

    def _white(self, sample: Sample) -> tuple[int, ...]:
        named = set(self.white_quarterly)
        return tuple(column for column, name in enumerate(sample.names) if name in named)

    def _check(self, panel: MixedPanel) -> None:
        self._check_order()
        if self.robust not in (True, False):
            raise ModelError(f"robust={self.robust!r} is not possible. Give True or False.")
        if self.pandemic is not None:
            span(self.pandemic)
        if not isinstance(self.mean_drift, Mapping):
            raise ModelError("mean_drift names its series. Write it like {'GDPC1': 0.25}.")
        for name, share in self.mean_drift.items():
            if name not in panel.names:
                raise ModelError(f"mean_drift names '{name}', which is not in the data.")
            if not 0 <= share < np.inf:
                raise ModelError(f"The mean_drift of '{name}' is {share}. Give zero or more.")
        for name in self.white_quarterly:
            if name not in panel.names[panel.n_monthly :] or self.mean_drift.get(name):
                raise ModelError(
                    f"white_quarterly names '{name}'. List only quarterly series of the data "
                    "that have no mean_drift."
                )
        require_months(panel, self._most_factors(), self._lags)


def require_months(panel: MixedPanel, r: int, lags: int) -> None:
    """Refuse a sample that is too short for `r` factors."""
    monthly = panel.values[:, : panel.n_monthly]
    months = np.count_nonzero(~np.isnan(monthly).all(axis=1))
    if months < (needed := max(_FEWEST_MONTHS, (r + 1) * (lags + 1) + 1)):
        raise ModelError(
            f"The sample is too short: it has {months} months of data, and {r} factor(s) with "
            f"{lags} lag(s) need {needed}. Give more data, or use fewer factors or lags."
        )


def admissible(
    parameters: Parameters, sample: Sample, least_variance: float = LEAST_VARIANCE
) -> tuple[Parameters, tuple[str, ...]]:
    """Stationary parameters whose variances are not zero, and a flag if they were explosive."""
    var = parameters.var
    parts = (parameters.loadings, var.transition, var.shock_cov, parameters.variance)
    if not all(np.isfinite(part).all() for part in parts):
        raise ModelError("The estimates are not finite. Give more data, or use fewer factors.")
    guarded = replace(
        parameters,
        var=var.stabilised(),
        persistence=np.clip(parameters.persistence, -MAX_PERSISTENCE, MAX_PERSISTENCE),
        variance=np.maximum(parameters.variance, least_variance * sample.monthly_variance),
    )
    if var.radius >= MAX_RADIUS:
        return guarded, ("the factors' transition was explosive and has been stabilised",)
    if var.radius >= _NEAR_UNIT_ROOT:
        return guarded, ("the factors are close to a unit root: are the series stationary?",)
    return guarded, ()
