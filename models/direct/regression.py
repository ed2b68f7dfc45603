"""The direct regression  y_t = a + gamma(L) x_t + beta(L)' f_t + e_t  (Stock and Watson 2002)."""

from dataclasses import dataclass

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.direct.gram import best_by_bic, project, standardise
from factorcast.models.direct.specification import Specification
from factorcast.models.direct.target import DirectTarget, lagged
from factorcast.models.errors import ModelError

_SPARE_PERIODS = 5


@dataclass(frozen=True, eq=False)
class DirectFit:
    """A forecast from the jump-off, and the regression behind it.

    sd: allows for estimation error and for the overlap of errors. It takes the factors as given.
    own_slopes: by lag. factor_slopes: factor by lag. A slope is zero if its regressor is missing at
    the jump-off or repeats others.
    """

    mean: float
    sd: float
    own_slopes: Floats
    factor_slopes: Floats
    n_periods: int

    @property
    def lags(self) -> int:
        return len(self.own_slopes)

    @property
    def n_factors(self) -> int:
        return len(self.factor_slopes)

    @property
    def factor_lags(self) -> int:
        return int(self.factor_slopes.shape[1]) - 1


def regress(
    target: DirectTarget,
    specification: Specification,
    factors: Floats | None = None,
    min_factors: int | None = None,
) -> DirectFit:
    """Fit by least squares and forecast. `factors` is period by factor and ends at the jump-off.

    All factors enter, unless `min_factors` lets BIC choose how many of the leading ones do. The
    candidates share one sample: the periods in which the largest of them is complete. A regressor
    that is missing at the jump-off is left out, so the forecast is the projection on what is known.
    """
    n_rows = len(target.history)
    factors = np.empty((n_rows, 0)) if factors is None else target.align(factors)
    n_factors = factors.shape[1]
    min_factors = n_factors if min_factors is None else min(min_factors, n_factors)
    min_lags, max_lags = specification.lag_bounds
    min_factor_lags, max_factor_lags = specification.factor_lag_bounds if n_factors else (0, 0)
    depth = max_factor_lags + 1

    table = np.empty((n_rows, max_lags + n_factors * depth + 1))
    table[:, :max_lags] = target.own_lags(max_lags, specification.own_lags)
    table[:, max_lags:-1] = lagged(factors, depth).reshape(n_rows, -1)
    table[:, -1] = target.left
    sample, periods, jump_off, centre, spread = standardise(table)
    needed = 1 + min_lags + min_factors * (min_factor_lags + 1) + _SPARE_PERIODS
    if len(periods) < needed:
        raise ModelError(
            f"The regression {target.steps} period(s) ahead has {len(periods)} complete periods "
            f"and needs {needed}. Give a longer history, or use fewer lags and factors."
        )

    gram = sample @ sample.T
    bounds = np.array(
        [[min_lags, max_lags], [min_factors, n_factors], [min_factor_lags + 1, depth]]
    )
    chosen, lags, kept, kept_depth = best_by_bic(gram, len(periods), bounds)
    slopes, variance = project(gram, sample, periods, jump_off, chosen, target.steps)
    mean = centre[-1] + spread[-1] * (slopes @ jump_off[chosen])
    slopes *= spread[-1] / spread[chosen]
    return DirectFit(
        mean=float(mean),
        sd=float(spread[-1] * np.sqrt(variance)),
        own_slopes=slopes[:lags],
        factor_slopes=slopes[lags:].reshape(kept, kept_depth),
        n_periods=len(periods),
    )
