"""Lone outliers and turbulent months, found by a model of the series' surprises.

    z_it = v_t (b_i' g_t + e_it),    g_t ~ N(0, I),    e_it ~ Student's t

A large e_it is discounted, so the smoother sees a value nearer to what the other series imply. A
month with a large v_t is treated like one of `pandemic`.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from factorcast.models.methods.dfm.sample import MixedPanel, Sample
from factorcast.models.methods.dfm.surprises import (
    FENCE,
    Surprises,
    common_volatility,
    ordinary_size,
    turbulent,
)
from factorcast.models.methods.factors.number import most_factors
from factorcast.models.methods.factors.student import (
    LEAST_VARIANCE,
    START_DOF,
    StudentFactors,
    t_weights,
)
from factorcast.models.methods.statespace.observations import aggregate
from factorcast.models.numerics.arrays import Floats, Mask, zero_filled
from factorcast.models.numerics.columns import column_quantiles, summarise

_STEPS = 5
_RANK = 1e-13  # a smaller share of the largest singular value counts as zero
# A sample without a crisis says nothing of how long one lasts. This is the persistence on FRED-MD.
_LEAST_CRISIS_PERSISTENCE = 0.7


@dataclass(frozen=True)
class Weighed:
    """A panel with its outliers discounted, and v_t, which is NaN in months without data."""

    panel: MixedPanel
    volatility: Floats

    @property
    def turbulent(self) -> Mask:
        return turbulent(self.volatility)


@dataclass(frozen=True)
class Tails:
    """The estimates, in the units of the data.

    names, weights: as in `Sample`.
    slopes, spread: by quarterly series, its regression on a constant and the monthly series'
        aggregated factors, and the scale of its errors.
    calm: the root mean square of v_t outside turbulent months.
    persistence: the autocorrelation of log v_t.
    """

    names: tuple[str, ...]
    weights: Floats
    surprises: Surprises
    factors: StudentFactors
    slopes: Floats
    spread: Floats
    calm: float
    persistence: float

    @classmethod
    def fit(cls, sample: Sample, n_factors: int) -> Self:
        values, m = sample.scaling.undo(sample.values), sample.n_monthly
        surprises = Surprises.fit(values[:, :m])
        z, unit = surprises.of(values[:, :m])
        volatility = common_volatility(z)
        rows = ~np.isnan(volatility)
        count = most_factors(n_factors, int(rows.sum()), m)
        factors = StudentFactors.fit(z[rows] / np.maximum(volatility[rows, None], 1), count)

        calm = float(np.sqrt(np.mean(volatility[rows & ~turbulent(volatility)] ** 2)))
        logs = zero_filled(np.log(volatility) - np.nanmean(np.log(volatility)))
        persistence = max(float(logs[1:] @ logs[:-1] / (logs @ logs or 1)), 0)
        slopes, spread = np.zeros((values.shape[1] - m, count + 1)), np.zeros(values.shape[1] - m)
        tails = cls(
            sample.names, sample.weights, surprises, factors, slopes, spread, calm, persistence
        )
        if len(spread):
            monthly = tails._monthly(values[:, :m], z, unit, volatility)
            design, scale = tails._quarters(monthly, volatility)
            slopes[:], spread[:] = _t_regressions(
                values[:, m:] / scale, design / scale.T[..., None]
            )
        return tails

    def weigh(self, panel: MixedPanel) -> Weighed:
        """The series `names` of `panel`, at these estimates."""
        m = len(self.surprises.centre)
        panel = panel.select(self.names, m)
        values = panel.values.copy(order="F")
        z, unit = self.surprises.of(values[:, :m])
        volatility = common_volatility(z)
        values[:, :m] = self._monthly(values[:, :m], z, unit, volatility)
        if len(self.spread):
            design, scale = self._quarters(values[:, :m], volatility)
            errors = values[:, m:] - np.einsum("itk,ik->ti", design, self.slopes)
            values[:, m:] -= zero_filled(errors * self._discount(errors / scale / self.spread))
        return Weighed(replace(panel, values=values), volatility)

    def widening(self, volatility: Floats, by_month: Floats) -> float:
        """What multiplies the calm standard deviation of a sum with these weights on the months.

        From the last month with data, which may have only a few series, log v_t decays to calm.
        """
        path = np.ones(max(len(volatility), len(by_month)))
        path[: len(volatility)] = np.fmax(volatility / self.calm, 1)
        last = np.flatnonzero(~np.isnan(volatility)).max(initial=0)
        persistence = self.persistence
        if turbulent(volatility)[max(last - 1, 0) :].any():
            persistence = max(persistence, _LEAST_CRISIS_PERSISTENCE)
        for month in range(max(last, 1), len(path)):
            path[month] = max(path[month], path[month - 1] ** persistence)
        squares = by_month**2
        return float(np.sqrt(squares @ path[: len(squares)] ** 2 / (squares.sum() or 1)))

    def _monthly(self, monthly: Floats, z: Floats, unit: Floats, volatility: Floats) -> Floats:
        """The monthly series with their outliers discounted, given their surprises and v_t."""
        scale = np.fmax(volatility, 1)[:, None]
        errors = self.factors.errors(z / scale)
        share = self._discount(errors / np.sqrt(self.factors.variance))
        # A crisis strikes unevenly, and the series that it hits hardest say most about it.
        share[turbulent(volatility)] = 0
        return monthly - share * errors * scale * unit

    def _quarters(self, monthly: Floats, volatility: Floats) -> tuple[Floats, Floats]:
        """Quarterly series by month by regressor, and month by series, the mean volatility."""
        surprises, factors = self.surprises, self.factors
        x = (monthly - surprises.centre) / surprises.spread * np.sqrt(1 - surprises.persistence**2)
        scores = zero_filled(x) @ (factors.loadings / factors.variance[:, None])
        scores[np.isnan(volatility)] = np.nan
        excess = np.fmax(volatility, 1) - 1
        kinds, kind = np.unique(self.weights[monthly.shape[1] :], axis=0, return_inverse=True)
        design = np.ones((len(kinds), len(x), 1 + scores.shape[1]))
        design[..., 1:] = [aggregate(scores, weights[weights > 0]) for weights in kinds]
        scale = 1 + aggregate(excess[:, None], kinds / kinds.sum(axis=1, keepdims=True))
        return design[kind.ravel()], scale[:, kind.ravel()]

    def _discount(self, errors: Floats) -> Floats:
        """The share that is taken off each error: by how much its t weight is under the fence's."""
        dof = self.factors.dof
        return np.maximum(1 - (dof + FENCE**2) / (dof + errors**2), 0)


def _t_regressions(values: Floats, design: Floats) -> tuple[Floats, Floats]:
    """By column, slopes and the errors' scale, which is infinite if too few can be judged."""
    values = np.where(np.isnan(design.sum(axis=2)).T, np.nan, values)
    slopes, spread = np.zeros(design.shape[::2]), np.full(len(design), np.inf)
    summary = summarise(values)
    judged = (summary.size >= 4 * design.shape[2]) & (summary.most > summary.least)
    if not judged.any():
        return slopes, spread
    rows = ~np.isnan(values).all(axis=1)
    y, x = values[np.ix_(rows, judged)], zero_filled(design[np.ix_(judged, rows)])
    errors = y - column_quantiles(y, 0.5)
    size = spread[judged] = ordinary_size(errors)
    for _ in range(_STEPS):
        root = zero_filled(np.sqrt(t_weights((errors / spread[judged]) ** 2, START_DOF)))
        solver = np.linalg.pinv(x * root.T[..., None], rtol=_RANK)
        slopes[judged] = np.einsum("ikt,ti->ik", solver, zero_filled(y) * root)
        errors = y - np.einsum("itk,ik->ti", x, slopes[judged])
        spread[judged] = np.maximum(ordinary_size(errors), size * LEAST_VARIANCE**0.5)
    return slopes, spread
