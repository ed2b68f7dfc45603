"""The numbers that the search moves, and the parameters that they stand for."""

import numpy as np

from factorcast.models.methods.trends.filter.parameters import Parameters
from factorcast.models.methods.trends.filter.system import System
from factorcast.models.numerics.arrays import Floats, Mask

LEAST_ERROR = 1e-4  # of a series' unit; keeps every innovation variance positive
_MOST_PERSISTENT = 1 - 1e-5


class Coordinates:
    """Unconstrained numbers of order one, for parameters that are stationary.

    Every loading has one, so that no series has a special place in the search. An error's sd is
    about |sinh x|: zero is then an ordinary point, which the search can reach and leave, and not
    the end of a plateau.

    By series, `steps` is the length of a period and `level_sd` the standard deviation. A step's
    shock of size `walk_unit` in a trend, or `error_unit` in the error, would alone explain what a
    period adds to the series.
    """

    def __init__(self, system: System) -> None:
        structure = self.structure = system.structure
        self.base = system.calendar.base
        cells, n = system.calendar.cells, len(system.calendar.cumulator_of)
        calm = system.calendar.volatility[cells.stop] == 1
        self.steps, news, self.level_sd = np.empty((3, n))
        for j in range(n):
            own = cells.series == j
            value = cells.value[own]
            added = np.diff(value) if structure.integrated else value[1:]
            quiet = added[calm[own][1:]]
            news[j] = np.sqrt(np.mean(np.square(quiet if quiet.any() else added)))
            self.steps[j] = 1 / cells.weight[own].mean()
            self.level_sd[j] = value.std()
        # A step's shock is summed over the period in a random walk, and averaged in white noise.
        self.walk_unit, noise_unit = news / np.sqrt(self.steps), news * np.sqrt(self.steps)
        self.error_unit = self.walk_unit if structure.own_trends else noise_unit
        self._loading_unit = (
            np.full(n, self.walk_unit.min()) if structure.common_trends else self.error_unit
        )[:, None]
        s = structure.n_factors
        self._ends = np.cumsum([n * s, n, s * structure.factor_lags]).tolist()
        self.errors = range(*self._ends[:2])
        # Factors with dynamics of their own cannot be rotated, so none of their loadings is fixed.
        self.free_loadings: Mask = np.tri(n, s, dtype=bool) | (structure.factor_lags > 0)
        others = np.ones(n + s * structure.factor_lags + n * structure.error_lags, dtype=bool)
        self.free: Mask = np.append(self.free_loadings, others)

    def parameters(self, x: Floats) -> Parameters:
        (a, b, c), (n, n_factors) = self._ends, self.free_loadings.shape
        partials = _MOST_PERSISTENT * np.tanh(x)
        return Parameters(
            loadings=x[:a].reshape(n, n_factors) * self._loading_unit,
            error_sd=self.error_unit * np.hypot(LEAST_ERROR, np.sinh(np.clip(x[a:b], -20, 20))),
            factor_partials=partials[b:c].reshape(n_factors, -1),
            error_partials=partials[c:].reshape(n, -1),
        )

    def of(self, parameters: Parameters) -> Floats:
        """The point that stands for `parameters`, but for the bounds' margins."""
        return np.concatenate(
            [
                (parameters.loadings / self._loading_unit).ravel(),
                np.arcsinh(parameters.error_sd / self.error_unit),
                np.arctanh(parameters.factor_partials).ravel(),
                np.arctanh(parameters.error_partials).ravel(),
            ]
        )

    def identified(self, x: Floats) -> Floats:
        """The same model with the fixed loadings at zero, and factor r moving series r upwards."""
        loadings = self.parameters(x).loadings
        if not self.free_loadings.all():
            loadings = np.asarray(np.linalg.qr(loadings.T, mode="r")).T
        loadings = loadings * np.copysign(1, np.diag(loadings))
        return np.append(loadings / self._loading_unit, x[self._ends[0] :])
