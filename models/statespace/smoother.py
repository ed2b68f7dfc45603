"""The distribution of the latent vector x given the data, from one Cholesky factorisation.

Minus twice the joint log density is a quadratic form in (x, 1), whose matrix is zero away from
the diagonal but for its last row. Factorising it integrates x out: the last pivot is the data's
own quadratic form. With that pivot set to one, the inverse is E[(x, 1) (x, 1)' | data].
"""

from functools import cached_property

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.statespace.kernels import envelope, links, path, runs
from factorcast.models.statespace.layout import Layout
from factorcast.models.statespace.observations import DRIFT_PERSISTENCE
from factorcast.models.statespace.parameters import Parameters
from factorcast.models.statespace.var import PathMoments


class Smoother:
    """Parameters applied to data. `log_likelihood` is NaN if they are numerically singular."""

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        self.layout, self.parameters = layout, parameters
        n, var, offset = layout.n_series, parameters.var, layout.offset
        # theta by chain: the loadings, then the one that multiplies all other terms.
        self.theta = theta = np.zeros((n + len(layout.drifting), layout.n_factors + 1))
        theta[:n, :-1], theta[:, -1] = parameters.loadings, 1
        rho, variance = np.empty((2, len(theta)))
        rho[:n], rho[n:] = parameters.persistence, DRIFT_PERSISTENCE
        variance[:n], variance[n:] = parameters.variance, layout.data.drift[layout.drifting] ** 2

        self._factor = form = np.zeros(offset[-1] + layout.size)
        form[-1] = 1  # keeps the last pivot positive when there is no data
        path.add_precision(layout.windows, var.start_precision, var.step_precision, offset, form)
        runs.add_precision(layout.runs, theta, rho, variance, layout.factors, offset, form)
        log_det = var.log_det(layout.n_months - layout.lags)
        log_det += links.add_precision(
            layout.links, layout.groups, theta, rho, variance, offset, form
        )
        log_det += envelope.factorise(form, layout.first, offset) - 2 * np.log(form[-1])
        squares, form[-1] = form[-1] ** 2 - 1, 1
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
        covariance = combination.copy()
        covariance[-1] = 0
        envelope.solve(self._factor, self.layout.first, self.layout.offset, covariance[:-1])
        return covariance

    def expected_moments(self) -> tuple[PathMoments, Floats]:
        """The E step: the factors' moments, and for each group a matrix H such that H + H' is its
        sum of E[(z_t, z_t-k) (z_t, z_t-k)']."""
        layout, offset = self.layout, self.layout.offset
        r, p, groups = layout.n_factors, layout.lags, layout.groups
        second = np.zeros(len(self._factor))
        envelope.invert(self._factor, layout.first, offset, second)

        halves = np.zeros((len(groups.series), 2 * r + 2, 2 * r + 2))
        runs.add_moments(layout.runs, groups.bounds, layout.factors, second, offset, halves)
        links.add_moments(layout.links, second, offset, halves)
        start, steps = np.zeros((p * r, p * r)), np.zeros((p * r + r, p * r + r))
        path.add_moments(layout.windows.position, second, offset, start, steps)
        return PathMoments(start, steps, layout.n_months - p), halves
