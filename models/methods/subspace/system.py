"""The linear system  x_t = C f_t + D u_t,  f_t+1 = A f_t + B u_t,  with u_t white noise (0, I)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from factorcast.models.methods.subspace.projection import NEGLIGIBLE, Projection
from factorcast.models.numerics import roots
from factorcast.models.numerics.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class System:
    """The four matrices, for the standardised panel. D is symmetric.

    explosive: least squares gave A a root on or outside the unit circle, and A was shrunk.
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    explosive: bool = False

    @classmethod
    def estimate(cls, panel: Floats, states: Floats, observed: Mask) -> Self:
        """By least squares. `states` has one row more than `panel`, whose gaps are filled."""
        now, later = states[:-1], states[1:]
        loadings = np.linalg.lstsq(now, panel)[0]
        # A filled cell has no error, which must not pass for a small variance.
        errors = (panel - now @ loadings) / np.sqrt(np.maximum(observed.mean(axis=0), 1e-3))
        left, sizes, right = np.linalg.svd(errors / np.sqrt(len(panel)), full_matrices=False)
        kept = sizes**2 > NEGLIGIBLE * sizes[0] ** 2
        left, sizes, right = left[:, kept], sizes[kept], right[kept]
        # The shocks are white and orthogonal to the states, so A and B are found apart.
        shocks = np.sqrt(len(panel)) * left @ right
        transition = np.asarray(np.linalg.lstsq(now, later)[0].T)
        radius = roots.radius(transition)
        return cls(
            A=transition * (roots.LARGEST / radius if radius >= 1 else 1),
            B=later.T @ shocks / len(panel),
            C=np.asarray(loadings.T),
            D=(right.T * sizes) @ right,
            explosive=radius >= 1,
        )

    def path(self, state: Floats, steps: int) -> Floats:
        """C f, C A f, ...: the forecasts of the state's own period and of those after it."""
        return self._observability(steps) @ state

    def responses(self, steps: int) -> Floats:
        """D, CB, CAB, ...: the effects of u_t on x_t, x_t+1, ..."""
        return np.concatenate([self.D[None], self._observability(steps)[:-1] @ self.B])

    def variance(self, series: int, weights: Floats, unseen: int) -> float:
        """Of the error in forecasting sum_j weights[j] x[T + 1 + j] for one series.

        The state of T + 1 lacks its last `unseen` shocks.
        """
        rows = self._observability(len(weights) + unseen)[:, series]
        effects = np.vstack([self.D[series], rows @ self.B])
        padded = np.concatenate([np.zeros(unseen), weights])
        total = 0.0
        for shock in range(len(padded)):
            total += np.sum((padded[shock:] @ effects[: len(padded) - shock]) ** 2)
        return float(total)

    def error_autocovariances(self, future: int) -> list[Floats]:
        """Cov(e_t, e_t-l) for l < future, where e_t is the stacked future less its prediction."""
        responses = self.responses(future)
        # Block column i of the paper's equation 3: the effect of u_t+i on the stacked future.
        columns = [
            np.vstack([np.zeros((i * len(self.D), len(self.D))), *responses[: future - i]])
            for i in range(future)
        ]
        return [
            np.sum([columns[i] @ columns[i + lag].T for i in range(future - lag)], axis=0)
            for lag in range(future)
        ]

    def idiosyncratic(self) -> Self:
        """The same variances, with errors that are unrelated across series and over time."""
        return replace(self, B=np.zeros_like(self.B), D=np.diag(np.linalg.norm(self.D, axis=1)))

    def gls_coefficients(self, panel: Floats, projection: Projection) -> Floats:
        """Generalised least squares for the regression of the future on the past (section 4).

        Overlapping rows share their shocks, so the errors' covariance V is singular. The best
        linear unbiased estimate (Rao 1973) then obeys the restrictions that V implies: the first
        future - 1 lags of the one-step equation are the system's own, C (A - KC)^j K with
        K = B D^-1. The other lags come from least squares, and further steps by iteration.
        Equation 6 of the paper, with V^+ for an inverse, discards those restrictions.
        """
        n_series = panel.shape[1]
        gain = self.B @ np.linalg.pinv(self.D, rcond=np.sqrt(NEGLIGIBLE), hermitian=True)
        fixed = min(projection.past, projection.future - 1)
        one_step = np.zeros((projection.past * n_series, n_series))
        for j in range(fixed):
            memory = np.linalg.matrix_power(self.A - gain @ self.C, j)
            one_step[j * n_series : (j + 1) * n_series] = (self.C @ memory @ gain).T
        past = projection.stacked_past(panel)[projection.past : -1]
        rest = panel[projection.past :] - past @ one_step
        one_step[fixed * n_series :] = np.linalg.lstsq(past[:, fixed * n_series :], rest)[0]

        companion = np.hstack([one_step, np.eye(len(one_step), len(one_step) - n_series)])
        steps = [one_step]
        while len(steps) < projection.future:
            steps.append(companion @ steps[-1])
        return np.hstack(steps)

    def _observability(self, steps: int) -> Floats:
        return np.stack([self.C @ np.linalg.matrix_power(self.A, j) for j in range(steps)])
