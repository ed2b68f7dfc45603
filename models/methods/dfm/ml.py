"""The dynamic factor model by maximum likelihood (Bańbura and Modugno 2014)."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from factorcast.models.errors import ModelError, require_count
from factorcast.models.methods.dfm.blocks import Blocks
from factorcast.models.methods.dfm.estimator import (
    LEAST_VARIANCE,
    DFMEstimator,
    Estimate,
    admissible,
)
from factorcast.models.methods.dfm.model import DFMModel
from factorcast.models.methods.dfm.sample import Sample
from factorcast.models.methods.dfm.two_step import Idiosyncratic, components, is_ar1, least_squares
from factorcast.models.methods.statespace import Parameters
from factorcast.models.methods.statespace.em import maximise
from factorcast.models.methods.statespace.kernels.steps import Restrictions
from factorcast.models.methods.statespace.layout import Layout
from factorcast.models.methods.statespace.observations import Observations

# EM hardly moves the loadings of a series that starts with next to no error.
_LEAST_START_VARIANCE = 0.01


@dataclass(frozen=True)
class MLDFM(DFMEstimator):
    """Exact maximum likelihood by accelerated EM, for any pattern of missing values.

    Parameters
    ----------
    n_factors
        The number of factors that all series share.
    idiosyncratic
        "white" or "ar1": the errors of all series.
    max_iter, tol
        EM has converged when three iterations together raise the log likelihood by less than
        `tol` per observation.
    blocks, block_factors
        Named sets of series. Each has `block_factors` factors of its own as well.
    """

    idiosyncratic: Idiosyncratic = "ar1"
    max_iter: int = 500
    tol: float = 1e-6
    _: KW_ONLY
    blocks: Mapping[str, Collection[str]] = field(default_factory=dict)
    block_factors: int = 1

    def estimate(self, sample: Sample, start: DFMModel | None) -> Estimate:
        require_count("max_iter", self.max_iter)
        if not self.tol >= 0:
            raise ModelError(f"tol={self.tol!r} is not possible. Give zero or more.")
        ar1 = is_ar1(self.idiosyncratic)
        blocks = Blocks.of(sample, self.n_factors, self.blocks, self.block_factors)
        if start is not None and (warm := self._carried_over(start, sample, blocks)):
            initial, flags = admissible(warm, sample)
        else:
            cold = least_squares(sample, components(sample, blocks), blocks, self.lags, ar1)
            initial, flags = admissible(cold, sample, _LEAST_START_VARIANCE)

        calm = np.ones(len(sample.values))
        data = Observations(sample.values, sample.weights, calm, self._drift(sample))
        least = LEAST_VARIANCE * sample.monthly_variance
        ascent = maximise(
            Layout(data, len(blocks.names), self.lags),
            initial,
            Restrictions(blocks.free, blocks.linked, ar1, least),
            self.max_iter,
            self.tol,
        )
        if ascent.fell:
            flags += ("EM did not converge: it stopped when the likelihood fell",)
        elif not ascent.converged:
            flags += (f"EM did not converge in {self.max_iter} iterations",)
        return Estimate(
            blocks.normalised(ascent.parameters),
            ascent.converged,
            len(ascent.path) - 1,
            flags,
            log_likelihood_path=ascent.path,
            factor_names=blocks.names,
        )

    def _most_factors(self) -> int:
        require_count("n_factors", self.n_factors, least=0 if self.blocks else 1)
        require_count("block_factors", self.block_factors)
        return self.n_factors + self.block_factors * len(self.blocks)

    def _carried_over(self, start: DFMModel, sample: Sample, blocks: Blocks) -> Parameters | None:
        """An earlier fit's parameters for this sample, or None if too little of it is left.

        A new series starts as pure noise, and gets its loadings in the first M step.
        """
        old = start.parameters
        if start.factor_names != blocks.names or old.var.lags != self.lags:
            return None
        rows = {name: row for row, name in enumerate(start.names)}
        row = np.array([rows.get(name, -1) for name in sample.names])
        known = (row >= 0) & (start.weights[row] == sample.weights).all(axis=1)
        if (2 * blocks.free[known].sum(axis=0) <= blocks.free.sum(axis=0)).any():
            return None
        # Equal shares of each series' variance: that survives a change of units too.
        ratio = sample.sd / start.ordinary_sd[row]
        return Parameters(
            old.loadings[row] * (ratio * known)[:, None] * blocks.free,
            old.var,
            old.persistence[row] * known * is_ar1(self.idiosyncratic),
            np.where(known, old.variance[row] * ratio**2, sample.monthly_variance),
        )
