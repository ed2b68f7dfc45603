"""A VAR of many standardised series under a Minnesota prior, and its path after a ragged edge."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from factorcast.models.methods.bridge.joint import Completed, correlations
from factorcast.models.methods.bridge.minnesota import Equations
from factorcast.models.numerics.arrays import Floats, Ints, Mask, rows_with_data, zero_filled

EDGE = 12
"""Gaps in this many last periods are inferred from all series. Earlier ones are not."""

# The prior standard deviation of a series' coefficient on its own first lag.
_OWN_LAG_SD = 0.5
_MOST_PERSISTENCE = 0.995
_FLAT = 1e3


@dataclass(frozen=True)
class Path:
    """Expected values by period, and the part of them up to the last period with any data."""

    values: Floats
    published: Completed


@dataclass(frozen=True)
class LargeVAR:
    """x_t = [A_1 ... A_p] (x_t-1, ..., x_t-p) + e_t. `tightness` is that of each equation."""

    transition: Floats
    shock_cov: Floats
    tightness: Floats

    @classmethod
    def fit(cls, values: Floats, lags: int) -> Self:
        """All equations share one tightness. `values` is period by series, NaN where missing."""
        n, decay = values.shape[1], 1 / np.arange(1, lags + 1)
        y, past = _lagged(values, lags)
        own_sd = np.outer(_own_lag_sd(values), decay)
        shared = (past * decay[:, None]).reshape(len(y), -1)
        fit = Equations.of(y, shared, past.transpose(2, 0, 1) * own_sd[:, None]).fit()
        transition = fit.shared.reshape(n, lags, n) * decay[:, None]
        transition[np.arange(n), :, np.arange(n)] += fit.own * own_sd
        return cls(transition.reshape(n, -1), _covariance(fit.errors), np.full(n, fit.tightness))

    @classmethod
    def driven(cls, values: Floats, drivers: Floats) -> tuple[Self, Floats]:
        """A VAR(1) whose equations also have `drivers`, and by series the slopes on those.

        `drivers` is series by period by regressor. The first is the constant, whose prior is flat.
        Each equation has its own tightness, since drivers explain some series far better.
        """
        n, (y, past) = values.shape[1], _lagged(values, 1)
        coefficients, errors = np.empty((n, drivers.shape[2] + n)), np.full(y.shape, np.nan)
        tightness, sd = np.empty(n), np.column_stack([np.full(n, _FLAT), _own_lag_sd(values)])
        for alike in _alike(np.isnan(y.T), drivers):
            rows = np.flatnonzero(~np.isnan(y[:, alike[0]]))
            x = np.hstack([drivers[alike[0], 1:], past[:, 0]])[rows]
            own = np.array([x[:, [0, series - n]] * sd[series] for series in alike])
            for agree, fit in Equations.of(y[np.ix_(rows, alike)], x[:, 1:], own).fit_apart():
                series = alike[agree]
                coefficients[series, 1:] = fit.shared
                coefficients[series, 0] = fit.own[:, 0] * _FLAT
                coefficients[series, series - n] += fit.own[:, 1] * sd[series, 1]
                errors[np.ix_(rows, series)], tightness[series] = fit.errors, fit.tightness
        return cls(coefficients[:, -n:], _covariance(errors), tightness), coefficients[:, :-n]

    @property
    def lags(self) -> int:
        return int(self.transition.shape[1]) // len(self.transition)

    def path(self, values: Floats, earlier: Floats, own: Floats) -> Path:
        """Given `values`. Gaps before the edge of the data `own` are taken from `earlier`."""
        end, start = rows_with_data(values), max(rows_with_data(own) - EDGE, self.lags)
        known = np.vstack([np.where(np.isnan(values), earlier, values)[:start], values[start:end]])
        published = Completed.by_var(
            known, self.transition, self.shock_cov, np.ones(end), end - start
        )
        path = np.zeros(values.shape)
        path[:end] = published.values
        return Path(self.propagated(path, end), published)

    def propagated(self, impulses: Floats, start: int) -> Floats:
        """From the period `start`, each period's impulse plus the effect of those before."""
        path, lags = impulses.copy(), self.lags
        for period in range(start, len(path)):
            path[period] += self.transition @ path[period - lags : period][::-1].ravel()
        return path

    def exposures(self, load: Floats, start: int) -> Floats:
        """The weights in the sum of `load` times `propagated`: of the impulses from `start`, and
        of the values before it."""
        exposure, lags = load.copy(), self.lags
        for period in reversed(range(start, len(load))):
            carried = exposure[period] @ self.transition
            exposure[period - lags : period] += carried.reshape(lags, -1)[::-1]
        return exposure

    def variance(self, path: Path, load: Floats) -> float:
        """That of the sum of `load` times the series, from the gaps and the future shocks."""
        published, end = path.published, len(path.published.values)
        exposure = self.exposures(load, end)
        gaps, shocks = exposure[:end][published.unknown], exposure[end:]
        return float(gaps @ published.covariance @ gaps + np.vdot(shocks @ self.shock_cov, shocks))


def persistence(values: Floats) -> Floats:
    """By series, the correlation of successive values."""
    pairs = zero_filled(np.stack([values[1:] + 0 * values[:-1], values[:-1] + 0 * values[1:]]))
    size = np.sqrt((pairs**2).sum(axis=1).prod(axis=0))
    found = pairs.prod(axis=0).sum(axis=0) / np.maximum(size, 1e-300)
    return np.asarray(found.clip(-_MOST_PERSISTENCE, _MOST_PERSISTENCE))


def carried_on(values: Floats, rates: Floats) -> Floats:
    """In a gap, a series' last value dies away at its rate. Before the first it is zero."""
    periods, gaps = np.arange(len(values))[:, None], np.isnan(values)
    last = np.maximum.accumulate(np.where(gaps, 0, periods))
    filled, (rows, columns) = zero_filled(values), np.nonzero(gaps)
    filled[gaps] = filled[last[gaps], columns] * rates[columns] ** (rows - last[gaps])
    return filled


def _own_lag_sd(values: Floats) -> Floats:
    """In units of the shock's standard deviation, as `Equations` takes it."""
    return np.asarray(_OWN_LAG_SD / np.sqrt(1 - persistence(values) ** 2))


def _alike(gaps: Mask, drivers: Floats) -> Iterator[Ints]:
    """Sets of equations with the same rows and regressors, which can share a decomposition."""
    left = np.arange(len(gaps))
    while len(left):
        same = (gaps[left] == gaps[left[0]]).all(axis=1)
        same[same] = [
            np.array_equal(drivers[i], drivers[left[0]]) or i == left[0] for i in left[same]
        ]
        yield left[same]
        left = left[~same]


def _lagged(values: Floats, lags: int) -> tuple[Floats, Floats]:
    """The values that have a past, and that past as period by lag by series."""
    filled = carried_on(values, persistence(values))
    past = np.stack([filled[lags - lag : -lag] for lag in range(1, lags + 1)], axis=1)
    begun: Mask = np.logical_or.accumulate(~np.isnan(values))[lags - 1 : -1]
    return np.where(begun, values[lags:], np.nan), past


def _covariance(errors: Floats) -> Floats:
    """A prior of no correlation is worth one period for each series."""
    periods, n = errors.shape
    sd = np.sqrt(np.nanmean(errors**2, axis=0))
    kept = periods / (periods + n)
    correlation = correlations(zero_filled(errors), ~np.isnan(errors), kept)
    return np.asarray(correlation * np.outer(sd, sd))
