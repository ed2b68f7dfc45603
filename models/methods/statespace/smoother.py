"""The distribution of the latent vector x given the data, from one Cholesky factorisation.

Minus twice the joint log density is a quadratic form in (x, 1), whose matrix is zero away from
the diagonal but for its last row. Factorising it integrates x out: the last pivot is the data's
own quadratic form. With that pivot set to one, the inverse is E[(x, 1) (x, 1)' | data].
"""

import math
from functools import cached_property

import numpy as np

from factorcast.models.methods.statespace.kernels import envelope, steps
from factorcast.models.methods.statespace.kernels.dynamics import (
    PathMoments,
    improve_var,
    path_density,
)
from factorcast.models.methods.statespace.layout import Layout
from factorcast.models.methods.statespace.parameters import Parameters
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.tiles import aligned_zeros


class Smoother:
    """Parameters applied to data. `log_likelihood` is NaN if they are explosive or singular."""

    def __init__(self, layout: Layout, parameters: Parameters) -> None:
        self.layout, self.parameters = layout, parameters
        structure, arrays = layout.structure, parameters.arrays()
        self._n_steps = layout.n_months - parameters.var.lags
        var = path_density(arrays.transition, arrays.shock_cov, self._n_steps)
        self._factor = aligned_zeros(envelope.n_values(structure.offset))
        deviance = steps.factorise(structure, arrays, var.start, var.step, self._factor)
        deviance += var.log_det + layout.n_observations * math.log(2 * math.pi)
        self.log_likelihood = layout.log_jacobian - deviance / 2

    @cached_property
    def mean(self) -> Floats:
        """E[(x, 1) | data]."""
        return self._solved(np.zeros(self.layout.size), 1.0)

    def covariance_with(self, combination: Floats) -> Floats:
        """The covariance of (x, 1) with combination' (x, 1), given the data."""
        return self._solved(combination.copy(), 0.0)

    def em_step(self, restrictions: steps.Restrictions) -> Parameters:
        """The parameters after one EM iteration from these.

        Each part is improved in turn, given the others, so the likelihood cannot fall.
        """
        structure, arrays = self.layout.structure, self.parameters.arrays()
        r, n = arrays.transition.shape
        path = PathMoments(np.zeros((n, n)), np.zeros((r + n, r + n)), self._n_steps)
        room = self.layout.room
        steps.improve_series(structure, self._factor, room, restrictions, arrays, *path[:2])
        improve_var(arrays.transition, arrays.shock_cov, path, restrictions.linked)
        return Parameters.of(arrays)

    def _solved(self, vector: Floats, constant: float) -> Floats:
        structure = self.layout.structure
        envelope.solve(self._factor, structure.first, structure.offset, vector, constant)
        return vector
