"""Regressions under a Minnesota prior, whose tightness maximises their marginal likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import solve_triangular

from factorcast.models.numerics.arrays import Floats, Mask, zero_filled

TIGHTNESSES = np.logspace(-3, 2, 101)
# An equation helps to choose the tightness if it has this share of the fullest one's rows.
_FULL = 0.9


@dataclass(frozen=True)
class Posterior:
    """The mean coefficients by equation.

    errors: row by equation, the error when that row is left out of the fit. So it includes the
        error of the coefficients. NaN where the row is missing.
    """

    shared: Floats
    own: Floats
    errors: Floats
    tightness: float


@dataclass(frozen=True)
class Equations:
    """y_i = shared b_i + own_i a_i + e_i, with e_i ~ N(0, s_i^2 I), for each equation i.

    The prior is b_i ~ N(0, tightness^2 s_i^2 I), a_i ~ N(0, s_i^2 I) and p(s_i) = 1 / s_i. The
    caller scales the regressors to suit it. With K = I + tightness^2 shared shared', one
    eigendecomposition gives the inverse of K for every equation and every tightness.

    data: equation by row by its own regressors and then y. Zero where the row is not `seen`.
    """

    shared: Floats
    data: Floats
    seen: Mask

    @classmethod
    def of(cls, y: Floats, shared: Floats, own: Floats) -> Self:
        """`y` is row by equation, NaN where missing. `own` is equation by row by regressor."""
        seen = ~np.isnan(y.T)
        return cls(shared, np.dstack([own, zero_filled(y).T]) * seen[..., None], seen)

    def log_likelihoods(self, tightnesses: Floats) -> Floats:
        """The marginal ones, equation by tightness, each up to a constant of its equation.

        They are exact without gaps. A gap counts as a row that the own regressors fit exactly.
        """
        axes, variances = self._spectrum
        signal = np.outer(tightnesses**2, variances)
        rotated = np.tensordot(self.data, axes, (1, 0))
        products = rotated[:, :, None] * rotated[:, None]
        explained = np.tensordot(products, signal / (1 + signal), (-1, -1))
        gram = (self.data.transpose(0, 2, 1) @ self.data)[:, None] - np.moveaxis(explained, -1, 1)
        prior = np.diag(np.r_[np.ones(gram.shape[-1] - 1), 0])
        pivots = np.log(np.linalg.cholesky(gram + prior).diagonal(axis1=-2, axis2=-1))
        volume = np.log1p(signal).sum(axis=1) / 2 + pivots[..., :-1].sum(axis=-1)
        return np.asarray(-volume - self.seen.sum(axis=1)[:, None] * pivots[..., -1])

    def fit(self) -> Posterior:
        counts = self.seen.sum(axis=1)
        evidence = self.log_likelihoods(TIGHTNESSES)[counts >= _FULL * counts.max()].sum(axis=0)
        return self.posterior(float(TIGHTNESSES[evidence.argmax()]))

    def fit_apart(self) -> Iterator[tuple[Mask, Posterior]]:
        """Each equation at its own best tightness: those that agree on one, and their posterior."""
        best = TIGHTNESSES[self.log_likelihoods(TIGHTNESSES).argmax(axis=1)]
        for tightness in np.unique(best).tolist():
            agree = best == tightness
            some = replace(self, data=self.data[agree], seen=self.seen[agree])
            vars(some)["_spectrum"] = self._spectrum
            yield agree, some.posterior(tightness)

    def posterior(self, tightness: float) -> Posterior:
        """Each equation's is exact for the rows that it has."""
        solved, diagonal = self._solved(tightness)
        own, solved_own = self.data[..., :-1].transpose(0, 2, 1), solved[..., :-1]
        inverse = np.linalg.inv(own @ solved_own + np.eye(own.shape[1]))
        coefficients = inverse @ (own @ solved[..., -1:])
        dual = (solved[..., -1:] - solved_own @ coefficients)[..., 0]
        diagonal -= ((solved_own @ inverse) * solved_own).sum(axis=-1)
        errors = dual / np.where(self.seen, diagonal, np.nan)
        shared = tightness**2 * dual @ self.shared
        return Posterior(shared, coefficients[..., 0], errors.T, tightness)

    def _solved(self, tightness: float) -> tuple[Floats, Floats]:
        """By equation, K^-1 `data` and the diagonal of K^-1, for the K of the rows that it has."""
        axes, variances = self._spectrum
        root = axes * np.sqrt(1 - 1 / (1 + tightness**2 * variances))
        precision = np.eye(len(root)) - root @ root.T
        solved = np.tensordot(self.data, precision, (1, 0)).transpose(0, 2, 1)
        diagonal = np.tile(precision.diagonal(), (len(solved), 1))
        alike: dict[bytes, list[int]] = {}
        for equation in np.flatnonzero(~self.seen.all(axis=1)).tolist():
            alike.setdefault(self.seen[equation].tobytes(), []).append(equation)
        for equations in alike.values():  # a Schur complement takes the missing rows out
            gaps = ~self.seen[equations[0]]
            rows = precision[gaps]
            lost = solve_triangular(np.linalg.cholesky(rows[:, gaps]), rows, lower=True)
            solved[equations] -= lost.T @ (lost @ self.data[equations])
            diagonal[equations] -= np.einsum("ij,ij->j", lost, lost)
        return solved, diagonal

    @cached_property
    def _spectrum(self) -> tuple[Floats, Floats]:
        """The eigenvectors and eigenvalues of shared shared', from the smaller Gram matrix."""
        x = self.shared
        wide = len(x) <= x.shape[1]
        variances, axes = np.linalg.eigh(x @ x.T if wide else x.T @ x)
        kept = variances > 1e-9 * variances[-1]
        variances, axes = variances[kept], axes[:, kept]
        return (axes if wide else x @ axes / np.sqrt(variances)), variances
