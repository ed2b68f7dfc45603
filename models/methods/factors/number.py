"""How many factors a panel has: the information criteria of Bai and Ng (2002).

They use squared residuals for LAD factors too, as Kristensen (2012) does.
"""

from typing import Literal

import numpy as np

from factorcast.models.numerics.arrays import Floats, plain
from factorcast.models.numerics.kernel import kernel
from factorcast.models.numerics.vectors import add, scale

Criterion = Literal["ic1", "ic2", "ic3"]


def residual_variances(panel: Floats, factors: Floats, loadings: Floats) -> Floats:
    """V(k), the mean square of the observed cells less the first k factors, for k = 1, 2, ..."""
    residual = np.array(panel.T, dtype=float, order="C")
    return _deflate(residual, plain(factors.T), plain(loadings))


@kernel
def _deflate(residual: Floats, factors: Floats, loadings: Floats) -> Floats:
    variances, observed = np.zeros(len(factors)), 0
    for i in range(len(residual)):
        values = residual[i]
        for t in range(len(values)):
            observed += not np.isnan(values[t])
        for k in range(len(factors)):
            add(values, -loadings[i, k], factors[k])
            squares = 0.0
            for t in range(len(values)):
                square = values[t] * values[t]
                squares += 0.0 if np.isnan(square) else square
            variances[k] += squares
    scale(variances, 1 / observed)
    return variances


def bai_ng(variances: Floats, n_periods: int, n_series: int, criterion: Criterion) -> int:
    """The k >= 1 that minimises log V(k) + k g(n, T)."""
    shorter = min(n_periods, n_series)
    rate = (n_periods + n_series) / (n_periods * n_series)
    penalty = {
        "ic1": -rate * np.log(rate),
        "ic2": rate * np.log(shorter),
        "ic3": np.log(shorter) / shorter,
    }[criterion]
    # Past an exact fit V is rounding error, which must not pass for a gain.
    fit = np.log(np.maximum(variances, 1e-20))
    return 1 + int(np.argmin(fit + penalty * np.arange(1, len(variances) + 1)))


def most_factors(wanted: int, n_periods: int, n_series: int) -> int:
    """The largest k to search. Near the panel's rank log V falls faster than any penalty rises."""
    return max(1, min(wanted, min(n_periods, n_series) // 2))
