"""Factors as the states of a linear system, by the subspace algorithm of Kapetanios."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError, require_count
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.factors.result import (
    Decomposition,
    FactorFit,
    factor_signs,
    labelled,
)
from factorcast.models.methods.subspace.order import choose_order
from factorcast.models.methods.subspace.projection import Projection, States, Weights
from factorcast.models.methods.subspace.standard_errors import standard_errors
from factorcast.models.methods.subspace.system import System
from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.models.preparation.frames import as_floats, as_period, on_calendar, ordinals
from factorcast.models.preparation.scaling import Scale

EXPLOSIVE = "The estimated transition matrix was explosive, and was shrunk to a stable one."
GLS_IDLE = "GLS is least squares when future is 1 or the panel is wide, so it changed nothing."
IDENTITY = (
    "The past predicts some combination of the series almost exactly, as when a spread and the "
    "changes of its two rates are all present. Covariance weights make a factor of it."
)


@dataclass(frozen=True, eq=False, repr=False)
class SubspaceFit(FactorFit):
    """A `FactorFit` whose factors are states: that of period t sums up the data before t.

    system: the matrices A, B, C and D for the standardised panel. C is `loadings`.
    flags: what a reader should know about this fit, such as a fallback that it took.
    """

    system: System
    flags: tuple[str, ...]
    _states: States
    _future: int

    @property
    def wide(self) -> bool:
        """Whether the number of series times `past` reaches the number of periods."""
        return self._states.basis is None

    @property
    def regressors(self) -> pd.DataFrame:
        """The newest state that is known in each period, for use in a forecasting regression.

        Row t is the state of t + 1, with weights estimated without that period, so that it has
        not seen what it is to predict. For a wide panel it is the principal components at t.
        """
        return self._labelled(self._states.regressors)

    @cached_property
    def standard_errors(self) -> pd.DataFrame:
        """Of each factor in each period, given the past that it is computed from."""
        # The residuals of principal components are orthogonal to the loadings, so their sample
        # covariance would claim that the factors have no error.
        system = self.system.idiosyncratic() if self.wide else self.system
        errors = standard_errors(self._states, system.error_autocovariances(self._future))
        return self._labelled(errors[:-1])

    def forecast(self, steps: int) -> pd.DataFrame:
        """Every series in its own units, for the `steps` periods after the last row."""
        require_count("steps", steps)
        values = self.scaling.undo(self.system.path(self._states.values[-1], steps))
        index = pd.Index([self.factors.index[-1] + step for step in range(1, steps + 1)])
        return pd.DataFrame(values, index=index, columns=self.loadings.index)

    def forecast_sd(self, series: str, weights: Floats) -> float:
        """The standard deviation of the error in `weights @ forecast(len(weights))[series]`."""
        if series not in self.loadings.index:
            reason = self.dropped.get(series, "not in the data")
            raise ModelError(f"'{series}' has no forecast: it is {reason}. Name another series.")
        column = list(self.loadings.index).index(series)
        unseen = self._future if self.wide else 0
        variance = self.system.variance(column, np.asarray(weights, dtype=float), unseen)
        return float(self.scaling.spread[column] * np.sqrt(variance))

    def _labelled(self, values: Floats) -> pd.DataFrame:
        kept = values[:, : self.n_factors]
        return pd.DataFrame(kept, index=self.factors.index, columns=self.factors.columns)


@dataclass(frozen=True)
class SubspaceFactors:
    """The states of  x_t = C f_t + D u_t,  f_t+1 = A f_t + B u_t.

    They are the combinations of the past that best predict the future, found by one regression
    and one singular value decomposition. Gaps and the ragged edge are filled by EM.

    Parameters
    ----------
    n_factors
        A number, or "ic" to choose one up to `max_factors` by the information criterion.
    past, future
        How many periods before t, and from t on, are stacked.
    weights
        "identity" favours what explains most variance, "covariance" what is most predictable.
    gls
        Re-estimate by generalised least squares. It matters only if `future` is above 1.
    scale
        "sd": mean and standard deviation. "mad": median and MAD. "none": the data as it is.
    max_iter, tol
        EM stops once the filled cells move by less than `tol`, in root mean square and relative
        to the observed cells.
    """

    n_factors: int | Literal["ic"] = 4
    past: int = 1
    future: int = 1
    weights: Weights = "identity"
    gls: bool = False
    scale: Scale = "sd"
    max_factors: int = 8
    max_iter: int = 200
    tol: float = 1e-3

    def __post_init__(self) -> None:
        if self.n_factors != "ic":
            require_count("n_factors", self.n_factors, otherwise="'ic'")
        for name in ("past", "future", "max_factors", "max_iter"):
            require_count(name, getattr(self, name))
        if self.weights not in get_args(Weights):
            raise ModelError(
                f"weights={self.weights!r} is unknown. Choose 'identity' or 'covariance'."
            )
        if not self.tol >= 0:
            raise ModelError(f"tol={self.tol!r} is not valid. Give a number from 0.")

    def fit(self, data: pd.DataFrame) -> SubspaceFit:
        """Estimate on stationary series, all monthly or all quarterly, NaN where missing."""
        start = PCAFactors("ic2", self.scale, tol=self.tol).fit(_in_time_order(data))
        projection = Projection(self.past, self.future, self.weights)
        observed = start.standardised.notna().to_numpy()
        panel = start.filled.to_numpy(copy=True)
        n_factors, notes = self._order(panel, projection)
        states, converged, n_iter = self._fill(panel, ~observed, projection, n_factors)

        def completed(states: States) -> tuple[States, System]:
            later = slice(self.past, None)  # earlier states lack part of their past
            loadings = np.linalg.lstsq(states.values[later][:-1], panel[later])[0].T
            signs = factor_signs(loadings)
            values, regressors = states.values * signs, states.regressors * signs
            system = System.estimate(panel[later], values[later], observed[later])
            return replace(states, values=values, regressors=regressors), system

        states, system = completed(states)
        refine = self.gls and self.future > 1 and states.basis is not None
        if refine:
            coefficients = system.gls_coefficients(panel, projection)
            states, system = completed(projection.states(panel, n_factors, coefficients))
        raised = {
            EXPLOSIVE: system.explosive,
            GLS_IDLE: self.gls and not refine,
            IDENTITY: states.weighting is not None and np.linalg.norm(states.fitted, 2) > 0.9999,
        }
        return SubspaceFit(
            *labelled(Decomposition(states.values[:-1], system.C), start.standardised),
            start.standardised,
            start.scaling,
            start.dropped,
            converged,
            n_iter,
            system=system,
            flags=(*states.notes, *notes, *(note for note, holds in raised.items() if holds)),
            _states=states,
            _future=self.future,
        )

    def _order(self, panel: Floats, projection: Projection) -> tuple[int, tuple[str, ...]]:
        if self.n_factors != "ic":
            return self.n_factors, ()
        rank = int(np.linalg.matrix_rank(panel.T @ panel, rtol=1e-8, hermitian=True))
        most = max(1, min(self.max_factors, rank, len(panel) // 4))
        states = projection.states(panel, most)
        return choose_order(panel[states.rows], states.values[states.rows], self.past)

    def _fill(
        self, panel: Floats, gaps: Mask, projection: Projection, n_factors: int
    ) -> tuple[States, bool, int]:
        """EM after Stock and Watson (2002): each gap in `panel` takes its C f_t, in place."""
        states = projection.states(panel, n_factors)
        if not gaps.any():
            return states, True, 0
        enough = self.tol**2 * np.mean(panel[~gaps] ** 2)
        for iteration in range(1, self.max_iter + 1):
            factors = states.values[:-1]
            loadings = np.linalg.pinv(factors[self.past :]) @ panel[self.past :]
            step = (factors @ loadings - panel)[gaps]
            panel[gaps] += step
            states = projection.states(panel, n_factors)
            if np.mean(step**2) <= enough:
                return states, True, iteration
        return states, False, self.max_iter


def _in_time_order(data: pd.DataFrame) -> pd.DataFrame:
    """On a monthly or quarterly calendar. Numbered rows are taken as consecutive periods."""
    frame = as_floats(data)
    if pd.api.types.is_integer_dtype(frame.index):
        return frame
    if isinstance(frame.index, pd.PeriodIndex):
        months = ordinals(frame.index.asfreq("M"))
    else:
        months = np.array([as_period(label, "M").ordinal for label in frame.index.dropna()])
    quarterly = len(months) > 1 and np.diff(np.sort(months)).min() >= 3
    return on_calendar(frame, "Q" if quarterly else "M")
