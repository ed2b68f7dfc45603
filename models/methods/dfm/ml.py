"""The dynamic factor model by maximum likelihood (Bańbura and Modugno 2014)."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial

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
from factorcast.models.methods.dfm.starts import at_random, tightest
from factorcast.models.methods.dfm.two_step import (
    Directions,
    Idiosyncratic,
    components,
    is_ar1,
    least_squares,
)
from factorcast.models.methods.statespace import Parameters
from factorcast.models.methods.statespace.kernels.steps import Restrictions
from factorcast.models.methods.statespace.layout import Layout
from factorcast.models.methods.statespace.observations import Observations
from factorcast.models.methods.statespace.search import Search

# EM hardly moves the loadings of a series that starts with next to no error.
_LEAST_START_VARIANCE = 0.01
_DOUBTFUL = (
    "EM's starts ended at different likelihoods, so a higher maximum may exist: "
    "raise starts, with exhaustive set, to look for it"
)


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
        EM has settled when three iterations together raise the log likelihood by less than 0.001,
        and by less than `tol` per observation.
    starts
        The most starting values to try. The search ends once three lead to the highest maximum.
        A warm start tries one other, if the sample has a new month.
    exhaustive
        Climb from all `starts` to their maxima, after a warm start too. It is slower and surer.
    as_printed
        Run EM as the papers do: from one start, and only until `tol` is met.
    blocks, block_factors
        Named sets of series. Each has `block_factors` factors of its own as well.
    """

    idiosyncratic: Idiosyncratic = "ar1"
    max_iter: int = 500
    tol: float = 1e-6
    _: KW_ONLY
    blocks: Mapping[str, Collection[str]] = field(default_factory=dict)
    block_factors: int = 1
    starts: int = 8
    exhaustive: bool = False
    as_printed: bool = False

    def estimate(self, sample: Sample, start: DFMModel | None) -> Estimate:
        require_count("max_iter", self.max_iter)
        require_count("starts", self.starts)
        if not self.tol >= 0:
            raise ModelError(f"tol={self.tol!r} is not possible. Give zero or more.")
        blocks = Blocks.of(sample, self._n_factors, self.blocks, self.block_factors)
        search = self._search(sample, blocks)
        drawn: Directions = partial(at_random, np.random.default_rng(len(sample.span)))
        further, doubtful = [tightest] + [drawn] * self.starts, False
        if start is not None and (warm := self._carried_over(start, sample, blocks)):
            initial, flags = admissible(warm, sample)
            if not self.exhaustive:
                # Which maximum is highest changes as data arrives, so each month tries another
                # start. One that agrees does not lift the doubt of those before.
                further, doubtful = [drawn] * (start.span != sample.span), start.doubtful
        else:
            initial, flags = self._guess(sample, blocks)
        further = [] if self.as_printed else further[: self.starts - 1]

        ascent = search.climb(initial, settle=not self.as_printed)
        if ascent.converged:
            guesses = (self._guess(sample, blocks, each)[0] for each in further)
            summit = (search.exhaust if self.exhaustive else search.improve)(ascent, guesses)
            ascent, doubtful = summit.ascent, doubtful or summit.doubtful
        if doubtful:
            flags += (_DOUBTFUL,)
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
            doubtful=doubtful,
        )

    def _search(self, sample: Sample, blocks: Blocks) -> Search:
        # Empty last months add nothing to the likelihood, and would slow EM.
        values = sample.values[: sample.span.stop - sample.start]
        calm, drift = np.ones(len(values)), self._drift(sample)
        data = Observations(values, sample.weights, calm, drift, self._white(sample))
        least = LEAST_VARIANCE * sample.monthly_variance
        return Search(
            Layout(data, len(blocks.names), self._lags),
            Restrictions(blocks.free, blocks.linked, is_ar1(self.idiosyncratic), least),
            self.max_iter,
            self.tol,
        )

    def _guess(
        self, sample: Sample, blocks: Blocks, directions: Directions | None = None
    ) -> tuple[Parameters, tuple[str, ...]]:
        """Least squares on principal components, or on other combinations of the series."""
        factors = components(sample, blocks, directions)
        guess = least_squares(sample, factors, blocks, self._lags, is_ar1(self.idiosyncratic))
        return admissible(guess, sample, _LEAST_START_VARIANCE)

    def _check_count(self) -> None:
        if not (self.blocks and self.n_factors == 0):
            super()._check_count()

    def _most_factors(self) -> int:
        require_count("block_factors", self.block_factors)
        return self._n_factors + self.block_factors * len(self.blocks)

    def _carried_over(self, start: DFMModel, sample: Sample, blocks: Blocks) -> Parameters | None:
        """An earlier fit's parameters for this sample, or None if too little of it is left.

        A new series starts as pure noise, and gets its loadings in the first M step.
        """
        old = start.parameters
        if start.factor_names != blocks.names or old.var.lags != self._lags:
            return None
        rows = {name: row for row, name in enumerate(start.names)}
        row = np.array([rows.get(name, -1) for name in sample.names])
        known = (row >= 0) & (start.weights[row] == sample.weights).all(axis=1)
        if (2 * blocks.free[known].sum(axis=0) <= blocks.free.sum(axis=0)).any():
            return None
        # Equal shares of each series' variance: that survives a change of units too.
        ratio = sample.sd / start.ordinary_sd[row]
        persistence = old.persistence[row] * known * is_ar1(self.idiosyncratic)
        persistence[list(self._white(sample))] = 0
        return Parameters(
            old.loadings[row] * (ratio * known)[:, None] * blocks.free,
            old.var,
            persistence,
            np.where(known, old.variance[row] * ratio**2, sample.monthly_variance),
        )
