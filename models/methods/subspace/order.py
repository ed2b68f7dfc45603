"""The dimension of the state, by the information criterion of section 2.3."""

import numpy as np

from factorcast.models.methods.factors.number import bai_ng
from factorcast.models.methods.subspace.projection import NEGLIGIBLE
from factorcast.models.numerics.arrays import Floats

SINGULAR = (
    "The residuals' covariance matrix is singular, so it has no log determinant. "
    "Bai and Ng's IC2 chose the number of factors."
)


def choose_order(panel: Floats, states: Floats, past: int) -> tuple[int, tuple[str, ...]]:
    """The m that minimises log|Sigma_m| + m (n + n past - m) log(T) / T, and any note.

    Sigma_m is the covariance of x_t given its first m states. The paper leaves the penalty open.
    This one is Schwarz's, for the free parameters of an n by n past matrix of rank m.
    """
    n_periods, n_series = panel.shape
    orders = np.arange(1, states.shape[1] + 1)
    explained = np.linalg.qr(states).Q.T @ panel
    total = panel.T @ panel
    covariances = np.stack([total - explained[:m].T @ explained[:m] for m in orders]) / n_periods
    variances = np.linalg.eigvalsh(covariances)
    if variances.min() <= NEGLIGIBLE * variances.max():
        return bai_ng(variances.mean(axis=1), n_periods, n_series, "ic2"), (SINGULAR,)
    penalty = orders * (n_series * (1 + past) - orders) * np.log(n_periods) / n_periods
    return int(orders[np.argmin(np.log(variances).sum(axis=1) + penalty)]), ()
