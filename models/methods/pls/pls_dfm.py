"""The dynamic factor model estimated by partial least squares (Rauhala 2026, section 3.2)."""

from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.methods.dfm.estimator import DFMEstimator, Estimate, admissible
from factorcast.models.methods.dfm.model import DFMModel
from factorcast.models.methods.dfm.sample import Sample
from factorcast.models.methods.pls.regression import (
    FactorCount,
    least_factors,
    regress_on_lags,
    residuals,
    with_quarterly_regressions,
)
from factorcast.models.methods.statespace import FactorVAR, Parameters, prediction
from factorcast.models.methods.statespace.layout import Layout
from factorcast.models.methods.statespace.observations import Observations
from factorcast.models.methods.statespace.smoother import Smoother
from factorcast.models.numerics.arrays import Floats


@dataclass(frozen=True)
class PLSDFM(DFMEstimator):
    """Parameters from the PLS regression of the panel on its lags, then factors by the smoother.

    It finds the factors that are persistent, where principal components and maximum likelihood
    find those that are large. The errors are white noise. The result has the phi scree as
    `diagnostics["scree"]`.

    Parameters
    ----------
    n_factors, max_factors
        A number, or "phi": the fewest factors that extract 25% of the variance, and at most
        `max_factors`.
    as_printed
        Take the loadings of quarterly and incomplete series from the cross products of the
        paper's Algorithm 2. By default they are regressions over the periods that a series has.
    """

    n_factors: FactorCount = 1  # type: ignore[assignment]
    _: KW_ONLY
    max_factors: int = 8
    as_printed: bool = False

    def estimate(self, sample: Sample, start: DFMModel | None) -> Estimate:
        pls = regress_on_lags(sample, self.n_factors, self.lags, self.max_factors, self.as_printed)
        parameters = Parameters(
            pls.loadings,
            _factor_var(pls.scores, pls.transition(sample.n_monthly)),
            np.zeros(len(sample.names)),
            _variances(sample, pls.scores, pls.loadings),
        )
        if sample.n_monthly < len(sample.names) and not self.as_printed:
            factors = _monthly_factors(sample, admissible(parameters, sample)[0])
            loadings = with_quarterly_regressions(pls.loadings, sample, factors)
            parameters = replace(parameters, loadings=loadings)
        return Estimate(parameters, flags=pls.flags, diagnostics={"scree": pls.scree})

    def _most_factors(self) -> int:
        return least_factors(self.n_factors)


def _factor_var(scores: Floats, transition: Floats) -> FactorVAR:
    """The shocks are what the transition leaves of the scores."""
    q, lags = len(transition), transition.shape[1] // len(transition)
    past = np.hstack([scores[lags - j : -j] for j in range(1, lags + 1)])
    shocks = scores[lags:] - past @ transition.T
    shocks = shocks[~np.isnan(shocks).any(axis=1)]
    if len(shocks) <= q:
        raise ModelError(
            f"The sample is too short: {len(shocks)} months follow {2 * lags} months with data, "
            f"and {q} factor(s) need {q + 1}. Give more monthly data, or use fewer lags."
        )
    return FactorVAR(transition, shocks.T @ shocks / len(shocks))


def _variances(sample: Sample, factors: Floats, loadings: Floats) -> Floats:
    """Of the monthly errors. A series that has too few residuals keeps all its variance."""
    errors = residuals(sample, factors, loadings)
    spare = np.count_nonzero(~np.isnan(errors), axis=0) - factors.shape[1]
    variance = np.nansum(errors**2, axis=0) / np.maximum(spare, 1) / (sample.weights**2).sum(axis=1)
    return np.where(spare > 1, variance, sample.monthly_variance)


def _monthly_factors(sample: Sample, parameters: Parameters) -> Floats:
    """The factors, smoothed from the monthly series alone."""
    m, var = sample.n_monthly, parameters.var
    data = Observations(
        sample.values[:, :m], sample.weights[:m], np.ones(len(sample.values)), np.zeros(m)
    )
    monthly = Parameters(parameters.loadings[:m], var, np.zeros(m), parameters.variance[:m])
    return prediction.factors(Smoother(Layout(data, var.n_factors, var.lags), monthly))
