"""The states of a complete panel, from the regression of its stacked future on its stacked past."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.methods.direct.target import ending_with
from factorcast.models.methods.factors.pca import leading_loadings
from factorcast.models.numerics.arrays import Floats

Weights = Literal["identity", "covariance"]

# Directions with less than this share of the largest variance are exact identities among series.
NEGLIGIBLE = 1e-10

WIDE = (
    "The stacked past has as many columns as periods, so it fits the future exactly and the "
    "factors are principal components. Use fewer series, or factors by group."
)
CROWDED = (
    "The stacked past has over half as many columns as periods, so it fits much of the noise. "
    "Use fewer series, or factors by group."
)
UNWEIGHTED = (
    "Covariance weights need more periods than the stacked past and future have columns. "
    "Identity weights were used."
)


@dataclass(frozen=True, eq=False)
class States:
    """The leading terms of the SVD of the weighted fitted future, with a mean square of one.

    values: f_t for t = 1, ..., T + 1.
    regressors: for t = 1, ..., T, the newest state that is known at t. Each is held out: its
        weights are estimated without the future that it predicts, as they are for f_T+1.
    rows: the periods whose past and future are complete.
    basis: the stacked past of t = 1, ..., T + 1, in coordinates that are orthonormal over `rows`.
        None for a wide panel, where any future is its own fit.
    fitted: the weighted fitted future in that basis. weighting: the weights, if not the identity.
    """

    values: Floats
    regressors: Floats
    rows: slice
    basis: Floats | None
    fitted: Floats
    weighting: Floats | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Projection:
    """Regresses (x_t, ..., x_t+future-1) on (x_t-1, ..., x_t-past).

    With F the coefficients and G the covariance matrices of future and past, covariance weights
    decompose Gf^-1/2 F Gp^1/2 (Larimore 1983). Identity weights decompose the fitted values, which
    is to decompose F Gp^1/2: unlike F, they exist whatever the rank of the past.
    """

    past: int = 1
    future: int = 1
    weights: Weights = "identity"

    def stacked_past(self, panel: Floats) -> Floats:
        """A row for each t = 1, ..., T + 1. Periods before the sample are at their mean of zero."""
        return _stacked(np.vstack([np.zeros(panel.shape[1]), panel]), self.past)

    def states(self, panel: Floats, n_factors: int, coefficients: Floats | None = None) -> States:
        """`coefficients`, stacked past by stacked future, replace those of least squares."""
        n_periods, n_series = panel.shape
        rows = slice(self.past, n_periods - self.future + 1)
        n_rows = rows.stop - rows.start
        if n_rows < n_factors + 3:
            raise ModelError(
                f"{n_periods} periods are too few for {n_factors} factor(s) with past={self.past} "
                f"and future={self.future}. Lower those, or give a longer history."
            )
        future = _stacked(panel[::-1], self.future)[::-1]
        weighted = self.weights == "covariance" and n_series * (self.past + self.future) < n_rows
        notes = [UNWEIGHTED] if self.weights == "covariance" and not weighted else []
        if n_series * self.past >= n_rows:
            return self._principal_components(future, rows, n_factors, (WIDE, *notes))
        if 2 * n_series * self.past > n_rows:
            notes.append(CROWDED)

        past = self.stacked_past(panel)
        basis = past @ _whitening(past[rows])
        inner = basis[rows]
        response = future[rows] if coefficients is None else past[rows] @ coefficients
        weighting = _whitening(future[rows]) if weighted else None
        fitted = inner.T @ response if weighting is None else inner.T @ response @ weighting
        directions = _directions(fitted, n_factors, n_rows)
        values = basis @ (fitted @ directions)

        # Leaving row t out of a regression moves its fit by -h_t / (1 - h_t) times its residual.
        predicted = future[rows] @ (directions if weighting is None else weighting @ directions)
        residuals = predicted - inner @ (inner.T @ predicted)
        leverage = np.sum(inner**2, axis=1, keepdims=True)
        held_out = values.copy()
        held_out[rows] -= leverage / np.maximum(1 - leverage, 1e-6) * residuals
        return States(values, held_out[1:], rows, basis, fitted, weighting, tuple(notes))

    def _principal_components(
        self, future: Floats, rows: slice, n_factors: int, notes: tuple[str, ...]
    ) -> States:
        """Xp (Xp'Xp)^+ Xp' is the identity, which says nothing of a past outside the sample.

        The last states therefore follow from those before them, by their autoregression.
        """
        fitted = future[rows]
        known = future[: rows.stop] @ _directions(fitted, n_factors, len(fitted))
        transition = np.linalg.lstsq(known[:-1], known[1:])[0]
        later = [known[-1] @ np.linalg.matrix_power(transition, j + 1) for j in range(self.future)]
        regressors = ending_with(known, len(future))
        return States(np.vstack([known, *later]), regressors, rows, None, fitted, None, notes)


def _stacked(panel: Floats, count: int) -> Floats:
    """Row t holds x_t, x_t-1, ... side by side, and zeros where there are none."""
    n_periods, n_series = panel.shape
    stacked = np.zeros((n_periods, count, n_series))
    for lag in range(min(count, n_periods)):
        stacked[lag:, lag] = panel[: n_periods - lag]
    return stacked.reshape(n_periods, -1)


def _whitening(matrix: Floats) -> Floats:
    """W such that the columns of `matrix @ W` are an orthonormal basis of those of `matrix`."""
    variances, vectors = np.linalg.eigh(matrix.T @ matrix)
    kept = variances > NEGLIGIBLE * variances[-1]
    return np.asarray(vectors[:, kept] / np.sqrt(variances[kept]))


def _directions(fitted: Floats, n_factors: int, n_rows: int) -> Floats:
    """The leading right singular vectors, scaled so that each gives a state of mean square one."""
    directions = leading_loadings(fitted, min(n_factors, *fitted.shape))
    squares = np.sum((fitted @ directions) ** 2, axis=0)
    rank = np.count_nonzero(squares > NEGLIGIBLE * squares[0])
    if rank < n_factors:
        raise ModelError(
            f"The past predicts only {rank} independent combination(s) of the future, and "
            f"{n_factors} factors are wanted. Lower n_factors, or raise both past and future."
        )
    return np.asarray(directions * np.sqrt(n_rows / squares))
