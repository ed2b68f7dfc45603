"""Tests of equal accuracy between two forecasts, for many pairs at once."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from factorcast.models.numerics.arrays import Floats

MIN_ORIGINS = 3


@dataclass(frozen=True)
class Significance:
    """A statistic and p-value for each column, and the reason where the usual ones do not exist."""

    statistic: Floats
    pvalue: Floats
    reason: tuple[str, ...]


def diebold_mariano(errors: Floats, rival: Floats, lag: int) -> Significance:
    """Two-sided test of equal MSE. The statistic is negative where `errors` are the smaller.

    `errors` has a column for each model, and `rival` is one series or a column for each. Origins
    at which either is NaN are left out. `lag` is the number of later errors that each overlaps.
    """
    statistic, n, reason = _studentised(errors**2, np.column_stack([rival]) ** 2, lag)
    return Significance(statistic, 2 * stdtr(n - 1, -np.abs(statistic)), reason)


def clark_west(errors: Floats, nested: Floats, lag: int) -> Significance:
    """One-sided test that each model improves on one that it nests (Clark and West 2007).

    The larger model's squared error is relieved of (f_nested - f)^2, the noise from estimating
    parameters that are zero under the null. The statistic is positive where it then wins.
    """
    small = nested[:, None]
    statistic, n, reason = _studentised(small**2, errors**2 - (small - errors) ** 2, lag)
    return Significance(statistic, stdtr(n - 1, -statistic), reason)


def _studentised(loss: Floats, other: Floats, lag: int) -> tuple[Floats, Floats, tuple[str, ...]]:
    """The t ratio of the mean of `loss - other`, with its count and why it may be degenerate.

    The variance is Newey and West's, whose Bartlett weights keep it from turning negative. The
    ratio is multiplied by sqrt((n + 1 - 2h + h(h - 1)/n) / n) with h = lag + 1 (Harvey,
    Leybourne and Newbold 1997), and is to be compared with t(n - 1).
    """
    difference = loss - other
    present = ~np.isnan(difference)
    count = present.sum(axis=0)
    n = np.maximum(count, 1).astype(float)
    mean = np.nansum(difference, axis=0) / n
    # Zeros in the gaps keep each pair of errors at its true distance.
    centred = np.where(present, difference - mean, 0.0)
    variance = np.einsum("tm,tm->m", centred, centred)
    for k in range(1, min(lag + 1, len(centred))):
        variance += 2 * (1 - k / (lag + 1)) * np.einsum("tm,tm->m", centred[k:], centred[:-k])

    rounding = 1e-12 * np.nansum(np.abs(loss) + np.abs(other), axis=0) / n
    error = np.sqrt(np.maximum(variance, 0)) / n
    h = lag + 1
    few = count < max(MIN_ORIGINS, h + 1)
    flat = error <= rounding
    equal = flat & (np.abs(mean) <= rounding)
    correction = np.sqrt(np.maximum(n + 1 - 2 * h + h * (h - 1) / n, 0) / n)
    cases = [few, equal, flat]
    statistic = np.select(cases, [np.nan, 0, np.nan], correction * mean / np.where(flat, 1, error))
    reasons = ["too few origins for a test", "equal losses", "the loss difference never varies"]
    return statistic, n, tuple(np.select(cases, reasons, "").tolist())
