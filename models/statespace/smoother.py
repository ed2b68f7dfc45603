"""The distribution of the latent vector x given the data, from one Cholesky factorisation.

Minus twice the joint log density is a quadratic form in (x, 1), whose matrix is zero away from
the diagonal but for its last row. Factorising it integrates x out: the last pivot is the data's
own quadratic form. With that pivot set to one, the inverse is E[(x, 1) (x, 1)' | data].
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.statespace import envelope, links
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

        chain = layout.groups.series
        rho = np.append(parameters.persistence, np.full(len(drift), DRIFT_PERSISTENCE))[chain]
        decay = links.decay(rho, layout.groups.months)
        variance = np.append(parameters.variance, drift**2)[chain] * links.spread(rho, decay)
        later = self.theta[chain] / np.sqrt(variance)[:, None]

        self._factor = factor = self._paired_precision()
        coefficients = np.hstack([later, -decay[:, None] * later])
        links.add_precision(layout.links, coefficients, layout.offset, factor)
        envelope.factorise(factor, layout.first, layout.offset)
        diagonal = layout.offset + np.arange(layout.size)
        squares = factor[diagonal[-1]] ** 2 - 1
        factor[diagonal[-1]] = 1
        log_det = (
            parameters.var.log_det(layout.n_months - layout.lags)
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
        band = second[layout.band]

        halves = np.zeros((len(layout.groups.series), 2 * r + 2, 2 * r + 2))
        links.add_moments(layout.links, second, layout.offset, halves)
        errors = halves + halves.mT
        errors[layout.pair_group] += self._pair_moments(
            band, second[layout.offset[-1] + layout.factors]
        )

        p = layout.lags
        start, steps = np.empty((p, r, p, r)), np.empty((p + 1, r, p + 1, r))
        for total, stop in ((start, p), (steps, layout.n_months)):
            for i, j, months in _blocks(len(total), stop):
                total[i, :, j] = band[months, j - i].sum(axis=0)
                total[j, :, i] = total[i, :, j].T
        path = PathMoments(
            start.reshape(p * r, -1), steps.reshape((p + 1) * r, -1), layout.n_months - p
        )
        return path, errors

    def _paired_precision(self) -> Floats:
        """The quadratic form of the factors' VAR and of all pairs of successive observations.

        A pair's innovation is (y_t - rho y_t-1) - loadings' (f_t - rho f_t-1). Summing over series
        collapses each month to the factors' dimension.
        """
        layout, var, r = self.layout, self.parameters.var, self.layout.n_factors
        band = np.zeros(layout.band.shape)
        for form, stop in ((var.start_precision, var.lags), (var.step_precision, layout.n_months)):
            width = len(form) // r
            for i, j, months in _blocks(width, stop):
                band[months, j - i] += form.reshape(width, r, width, r)[i, :, j]

        loadings, rho = self.parameters.loadings, self.parameters.persistence
        difference = np.column_stack([np.ones_like(rho), -rho])
        weights = difference[:, :, None] * (difference / self.parameters.variance[:, None])[:, None]
        outer = (loadings[:, :, None] * loadings[:, None]).reshape(-1, 1, r * r)
        distinct = weights.reshape(-1, 4)[:, [0, 1, 3], None] * outer
        blocks = (layout.paired @ distinct.reshape(len(rho), -1)).reshape(-1, 3, r, r)
        band[1:, :2] += blocks[:, :2]
        band[:-1, 0] += blocks[:, 2]
        by_value = weights.transpose(1, 0, 2)[..., None] * loadings[:, None]
        cross = layout.pairs @ by_value.reshape(-1, 2 * r)

        precision = np.zeros(layout.n_entries)
        precision[layout.band] = band
        last_row = layout.offset[-1]
        precision[last_row + layout.factors[1:]] -= cross[:, :r]
        precision[last_row + layout.factors[:-1]] -= cross[:, r:]
        # The extra one keeps the last pivot positive when there is no data.
        precision[last_row + layout.size - 1] = 1 + np.vdot(weights, layout.pair_squares)
        return precision

    def _pair_moments(self, band: Floats, factors: Floats) -> Floats:
        """By series, the sum over its pairs of E[(z_t, z_t-1) (...)'], with z_t = (-f_t, y_t)."""
        layout, n, r = self.layout, self.layout.n_series, self.layout.n_factors
        distinct = np.concatenate([band[1:, :2], band[:-1, :1]], axis=1).reshape(len(band) - 1, -1)
        blocks = (layout.paired.T @ distinct).reshape(n, 3, r, r)
        cross = -(layout.pairs.T @ np.hstack([factors[1:], factors[:-1]])).reshape(2, n, 2, r)
        moments = np.empty((n, 2, r + 1, 2, r + 1))
        moments[:, 0, :r, 0, :r], moments[:, 1, :r, 1, :r] = blocks[:, 0], blocks[:, 2]
        moments[:, 0, :r, 1, :r], moments[:, 1, :r, 0, :r] = blocks[:, 1], blocks[:, 1].mT
        moments[:, :, r, :, :r] = cross.transpose(1, 0, 2, 3)
        moments[:, :, :r, :, r] = cross.transpose(1, 2, 3, 0)
        moments[:, :, r, :, r] = layout.pair_squares
        return moments.reshape(n, 2 * r + 2, -1)


def _blocks(width: int, stop: int) -> Iterator[tuple[int, int, slice]]:
    """For the windows (f_t, ..., f_t-width+1) with t < stop: each i <= j, and the months t - i."""
    for i in range(width):
        for j in range(i, width):
            yield i, j, slice(width - 1 - i, stop - i)
