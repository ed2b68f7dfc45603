"""The direct regression  y_t = a + gamma(L) x_t + beta(L)' f_t + e_t  (Stock and Watson 2002)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.methods.direct import gram
from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.numerics.arrays import Floats, plain

_SPARE_PERIODS = 5


class Regression(NamedTuple):
    """A specification with the columns of its factors.

    All of them enter, unless `min_factors` lets BIC choose how many of the leading ones do.
    """

    specification: Specification
    columns: range
    min_factors: int | None = None


class DirectFit(NamedTuple):
    """A forecast from the jump-off, and the regression behind it.

    sd: allows for estimation error and for the overlap of errors. It takes the factors as given.
    own_slopes: by lag. factor_slopes: factor by lag. A slope is zero if its regressor is missing at
    the jump-off or repeats others.
    """

    mean: float
    sd: float
    own_slopes: Floats
    factor_slopes: Floats


def regress(
    target: DirectTarget, specification: Specification, factors: Floats | None = None
) -> DirectFit:
    """`regress_each` for one regression, on all of `factors`."""
    factors = np.empty((len(target.history), 0)) if factors is None else factors
    return regress_each(target, factors, [Regression(specification, range(factors.shape[1]))])[0]


def regress_each(
    target: DirectTarget, factors: Floats, regressions: Sequence[Regression]
) -> list[DirectFit]:
    """Fit by least squares and forecast. `factors` is period by factor and ends at the jump-off.

    The candidates of a regression's BIC share one sample: the periods in which the largest of them
    is complete. A regressor that is missing at the jump-off is left out, so the forecast is the
    projection on what is known.
    """
    designs = [_design(regression) for regression in regressions]
    widest = max(d[gram.MOST_LAGS] + d[gram.MOST_FACTORS] * d[gram.MOST_DATES] for d in designs)
    counts = np.zeros((len(designs), 4), dtype=np.int64)
    estimates = np.empty((len(designs), 2 + widest))
    factors = plain(target.align(factors))
    gram.solve_each(*target.arrays, factors, np.array(designs), counts, estimates)

    fits = []
    for design, (n, lags, kept, dates), row in zip(
        designs, counts.tolist(), estimates, strict=True
    ):
        if n < (needed := design[gram.PERIODS_NEEDED]):
            raise ModelError(
                f"The regression {target.steps} period(s) ahead has {n} complete periods "
                f"and needs {needed}. Give a longer history, or use fewer lags and factors."
            )
        factor_slopes = row[2 + lags : 2 + lags + kept * dates].reshape(kept, dates)
        fits.append(DirectFit(row.item(0), row.item(1), row[2 : 2 + lags], factor_slopes))
    return fits


def _design(regression: Regression) -> tuple[int, ...]:
    """In the order of the columns that `gram` names."""
    specification, columns, min_factors = regression
    most_factors = len(columns)
    least_factors = most_factors if min_factors is None else min(min_factors, most_factors)
    least_lags, most_lags = specification.lag_bounds
    least_factor_lags, most_factor_lags = specification.factor_lag_bounds if columns else (0, 0)
    least_dates, most_dates = least_factor_lags + 1, most_factor_lags + 1
    bounds = least_lags, most_lags, least_factors, most_factors, least_dates, most_dates
    needed = 1 + least_lags + least_factors * least_dates + _SPARE_PERIODS
    return *bounds, columns.start, specification.own_lags == "target", needed
