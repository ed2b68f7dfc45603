"""Standard errors of the states, by the delta method and given the past (section 3)."""

from collections.abc import Sequence

import numpy as np

from factorcast.models.methods.subspace.projection import States
from factorcast.models.numerics.arrays import Floats


def standard_errors(states: States, autocovariances: Sequence[Floats]) -> Floats:
    """For t = 1, ..., T + 1 by state. `autocovariances` are those of the regression's errors.

    An error E in the fitted matrix V S U' moves its singular vector v_j by

        sum_i v_i (s_j v_i'E u_j + s_i v_j'E u_i) / (s_j^2 - s_i^2),

    over a complete basis v_i with i != j, where s_i is zero beyond the matrix's rank. That is
    linear in the errors e_r of the regression's rows: state j of period t moves by
    sum_r (a_tr u_j + c_r b_t)' e_r, and its variance needs no Kronecker product. A wide panel has
    standard errors for the rows of its regression only.
    """
    n_rows = states.rows.stop - states.rows.start
    basis = states.basis
    if basis is None:
        basis = np.full((len(states.values), n_rows), np.nan)
        basis[states.rows] = np.eye(n_rows)
    if states.weighting is not None:
        autocovariances = [states.weighting.T @ g @ states.weighting for g in autocovariances]
    left, sizes, right = np.linalg.svd(states.fitted)
    rank = len(sizes)
    sizes = np.pad(sizes, (0, len(left) - rank))
    points = basis @ left
    inner = points[states.rows]

    variances = np.zeros_like(states.values)
    for j in range(variances.shape[1]):
        gaps = sizes[j] ** 2 - sizes**2
        gaps[j] = np.inf
        a = (points * (sizes[j] / gaps)) @ inner.T
        b = (points * (sizes / gaps))[:, :rank] @ right[:rank]
        c, u = inner[:, j], right[j]
        for lag, gamma in enumerate(autocovariances):
            late, early = slice(lag, None), slice(n_rows - lag)
            covariance = (
                np.sum(a[:, late] * a[:, early], axis=1) * (u @ gamma @ u)
                + (a[:, late] @ c[early]) * (b @ (u @ gamma))
                + (a[:, early] @ c[late]) * (b @ (gamma @ u))
                + (c[late] @ c[early]) * np.sum(b @ gamma * b, axis=1)
            )
            variances[:, j] += (2 if lag else 1) * covariance
    return np.asarray(np.sqrt(n_rows * np.maximum(variances, 0)))
