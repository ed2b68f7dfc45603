"""The distribution of the latent vector x given the data, from one Cholesky factorisation.

Minus twice the joint log density is a quadratic form in (x, 1), whose matrix is zero away from
the diagonal but for its last row. Factorising it integrates x out: the last pivot is the data's
own quadratic form. With that pivot set to one, the inverse is E[(x, 1) (x, 1)' | data].
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.statespace import envelope, links, runs
from factorcast.models.statespace.layout import Layout
from factorcast.models.statespace.observations import DRIFT_PERSISTENCE
from factorcast.models.statespace.parameters import Parameters
from factorcast.models.statespace.var import PathMoments


class Smoother:
    """Parameters applied to data. `log_likelihood` is NaN if they are numerically singular."""

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        self.layout, self.parameters = layout, parameters
        drift = layout.data.drift[layout.drifting]
        # theta by chain: the loadings, then the one that multiplies all other terms.
        self.theta = np.zeros((layout.n_series + len(drift), layout.n_factors + 1))
        self.theta[: layout.n_series, :-1], self.theta[:, -1] = parameters.loadings, 1
        self._rho = np.append(parameters.persistence, np.full(len(drift), DRIFT_PERSISTENCE))
        self._variance = np.append(parameters.variance, drift**2)

        chain = layout.groups.series
        decay = links.decay(self._rho[chain], layout.groups.months)
        variance = self._variance[chain] * links.spread(self._rho[chain], decay)
        later = self.theta[chain] / np.sqrt(variance)[:, None]

        self._factor = factor = self._collapsed_precision()
        coefficients = np.hstack([later, -decay[:, None] * later])
        links.add_precision(layout.links, coefficients, layout.offset, factor)
        envelope.factorise(factor, layout.first, layout.offset)
        diagonal = layout.offset + np.arange(layout.size)
        squares = factor[diagonal[-1]] ** 2 - 1
        factor[diagonal[-1]] = 1
        log_det = (
            parameters.var.log_det(layout.n_months - layout.lags)
            + 2 * layout.n_factors * np.log(layout.data.volatility).sum()
            + layout.groups.size @ np.log(variance)
            + 2 * np.log(factor[diagonal]).sum()
        )
        deviance = layout.n_observations * np.log(2 * np.pi) + log_det + squares
        self.log_likelihood = float(layout.log_jacobian - deviance / 2)

    @cached_property
    def mean(self) -> Floats:
        """E[(x, 1) | data]."""
        mean = np.zeros(self.layout.size)
        mean[-1] = 1
        envelope.solve(self._factor, self.layout.first, self.layout.offset, mean)
        return mean

    def covariance_with(self, combination: Floats) -> Floats:
        """The covariance of (x, 1) with combination' (x, 1), given the data."""
        covariance = np.append(combination[:-1], 0)
        envelope.solve(self._factor, self.layout.first, self.layout.offset, covariance[:-1])
        return covariance

    def expected_moments(self) -> tuple[PathMoments, Floats]:
        """The E step: the factors' moments, and each group's sum of E[(z_t, z_t-k) (...)']."""
        layout, r = self.layout, self.layout.n_factors
        second = np.zeros(layout.n_entries)
        envelope.invert(self._factor, layout.first, layout.offset, second)
        totals = second[layout.band].cumsum(axis=0)
        factors = np.ascontiguousarray(second[layout.offset[-1] + layout.factors].T)

        halves = np.zeros((len(layout.groups.series), 2 * r + 2, 2 * r + 2))
        runs.add_moments(layout.runs, factors, totals, layout.run_group, halves)
        links.add_moments(layout.links, second, layout.offset, halves)

        p = layout.lags
        start, steps = np.empty((p, r, p, r)), np.empty((p + 1, r, p + 1, r))
        for moments, end in ((start, p), (steps, layout.n_months)):
            for i, j, first, stop in _blocks(len(moments), end):
                total = totals[stop - 1, j - i] - (totals[first - 1, j - i] if first else 0)
                moments[i, :, j], moments[j, :, i] = total, total.T
        path = PathMoments(
            start.reshape(p * r, -1), steps.reshape((p + 1) * r, -1), layout.n_months - p
        )
        return path, halves + halves.mT

    def _collapsed_precision(self) -> Floats:
        """The quadratic form of the factors' VAR and of the runs, which involve only factors."""
        layout, var, r = self.layout, self.parameters.var, self.layout.n_factors
        band = np.zeros(layout.band.shape)
        for form, end in ((var.start_precision, var.lags), (var.step_precision, layout.n_months)):
            blocks = form.reshape(len(form) // r, r, -1, r)
            for i, j, first, stop in _blocks(len(blocks), end):
                band[first:stop, j - i] += blocks[i, :, j]
        band *= layout.band_scale
        changes = np.zeros((layout.n_months + 1, 2, r, r))
        linear = np.zeros((r, layout.n_months))
        squares = runs.collapse(layout.runs, self.theta, self._rho, self._variance, changes, linear)
        band[:, :2] += changes[:-1].cumsum(axis=0)

        precision = np.zeros(layout.n_entries)
        precision[layout.band] = band
        precision[layout.offset[-1] + layout.factors] = linear.T
        # The extra one keeps the last pivot positive when there is no data.
        precision[layout.offset[-1] + layout.size - 1] = 1 + squares
        return precision


def _blocks(width: int, end: int) -> Iterator[tuple[int, int, int, int]]:
    """For the windows (f_t, ..., f_t-width+1) with t < end: each i <= j, and the range of t - i."""
    for i in range(width):
        for j in range(i, width):
            yield i, j, width - 1 - i, end - i
