"""Maximum likelihood: free coordinates for the parameters, starting values, and the search."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from factorcast.models.errors import ModelError
from factorcast.models.methods.trends.filter.parameters import Parameters
from factorcast.models.methods.trends.filter.system import System
from factorcast.models.numerics.arrays import Floats

_LEAST_ERROR = 1e-4  # of a series' unit; keeps every innovation variance positive
_MOST_PERSISTENT = 1 - 1e-5
# The autocorrelations of successive starts: a factor's from step to step, by base frequency, and
# an error's over one period of its series.
_FACTOR_STARTS = {"M": (0.5, -0.5, 0.9, 0.1), "D": (0.9, -0.5, 0.99, 0.5)}
_ERROR_STARTS = (0.5, 0.95, 0.05, 0.8)
_STEP = 1e-6
_ROUND = 12  # iterations, after which the curvature is measured afresh
# The search ends when the score, in standard errors, is this small.
_ROUGH, _EXACT = 0.3, 0.03


class Coordinates:
    """Unconstrained numbers of order one, for parameters that are identified and stationary."""

    def __init__(self, system: System) -> None:
        self.structure, self.base = system.structure, system.calendar.base
        cells, n = system.calendar.cells, len(system.calendar.cumulator_of)
        calm = system.calendar.volatility[cells.stop] == 1
        self._steps = np.array([1 / cells.weight[cells.series == j].mean() for j in range(n)])
        # The size of what a period adds to each series.
        self._news = np.empty(n)
        for j in range(n):
            own = cells.series == j
            news = np.diff(cells.value[own]) if self.structure.integrated else cells.value[own][1:]
            quiet = news[calm[own][1:]]
            self._news[j] = np.sqrt(np.mean(np.square(quiet if quiet.any() else news)))
        self._error_unit = self._news * np.sqrt(self._steps)
        trend_unit = np.full(n, np.min(self._news / np.sqrt(self._steps)))
        self._loading_unit = trend_unit if self.structure.integrated else self._error_unit
        self.free = np.tri(n, self.structure.n_factors, dtype=bool)
        sizes = [self.free.sum(), n, self.structure.n_factors * self.structure.factor_lags]
        self._ends = np.cumsum(sizes).tolist()
        self.size: int = self._ends[-1] + n * self.structure.error_lags

    def parameters(self, x: Floats) -> Parameters:
        (a, b, c), (n, n_factors) = self._ends, self.free.shape
        loadings = np.zeros((n, n_factors))
        loadings[self.free] = x[:a]
        partials = _MOST_PERSISTENT * np.tanh(x)
        return Parameters(
            loadings=loadings * self._loading_unit[:, None],
            error_sd=self._error_unit * (_LEAST_ERROR + np.exp(np.minimum(x[a:b], 20))),
            factor_partials=partials[b:c].reshape(n_factors, -1),
            error_partials=partials[c:].reshape(n, -1),
        )

    def signed(self, x: Floats) -> Floats:
        """The same model, with factor r moving series r upwards."""
        signs = np.copysign(1, np.diag(self.parameters(x).loadings))
        return np.append(x[: self._ends[0]] * (self.free * signs)[self.free], x[self._ends[0] :])

    def starts(self, steps: Floats) -> Iterator[Floats]:
        """Endless starting values around the principal components of `steps` (steps by series)."""
        structure, rng = self.structure, np.random.default_rng(0)
        sizes, vectors = np.linalg.eigh(pd.DataFrame(steps).corr().fillna(0).to_numpy())
        leading = (vectors * np.sqrt(np.maximum(sizes, 0.05)))[:, ::-1][:, : structure.n_factors]
        shape = np.linalg.qr(leading.T).R.T
        persistence = cycle(zip(_FACTOR_STARTS[self.base], _ERROR_STARTS, strict=True))
        for attempt, (phi, by_period) in enumerate(persistence):
            gamma = by_period ** (1 / self._steps) if structure.error_lags else np.zeros(len(shape))
            loadings = 0.7 * shape * (1 if structure.integrated else self._damping(phi)[:, None])
            jitter = rng.normal(0, 0.5 if attempt else 0, self._ends[1])
            factor_partials = np.zeros((structure.n_factors, structure.factor_lags))
            factor_partials[:, :1] = 0 if structure.integrated and not attempt else phi
            error_partials = np.zeros((len(shape), structure.error_lags))
            error_partials[:, :1] = gamma[:, None]
            yield np.concatenate(
                [
                    loadings[self.free] * np.exp(jitter[: self._ends[0]]),
                    np.log(0.5 * self._damping(gamma)) + jitter[self._ends[0] :],
                    np.arctanh(factor_partials).ravel(),
                    np.arctanh(error_partials).ravel(),
                ]
            )

    def _damping(self, rho: float | Floats) -> Floats:
        """About the sd of a period's mean of white noise, over that of an AR(1) with `rho`."""
        damping: Floats = np.maximum(1 - rho, np.sqrt((1 - rho**2) / self._steps))
        return damping


@dataclass(frozen=True)
class Optimum:
    x: Floats
    log_likelihood: float
    converged: bool
    n_iter: int


class Likelihood:
    """The log-likelihood as a function of the free coordinates."""

    def __init__(self, system: System) -> None:
        self.system, self.coordinates = system, Coordinates(system)

    def __call__(self, x: Floats) -> float:
        try:
            value = self.system.evaluate(self.coordinates.parameters(x)).log_likelihood
        except np.linalg.LinAlgError:  # a trend that no series loads on: no candidate
            return -np.inf
        return value if np.isfinite(value) else -np.inf

    def information(self, x: Floats) -> Floats:
        """sum_t dv dv' / F + dF dF' / (2 F^2), for innovations v of variance F (Harvey 1989)."""

        def prediction_errors(at: Floats) -> Floats:
            fit = self.system.evaluate(self.coordinates.parameters(at))
            return np.array([fit.residuals * np.sqrt(fit.variances), fit.variances])

        variances = prediction_errors(x)[1]
        slopes = jacobian(prediction_errors, x) / [np.sqrt(variances), np.sqrt(2) * variances]
        flat: Floats = slopes.reshape(len(x), -1)
        return flat @ flat.T

    def maximise(self, starts: list[Floats], max_iter: int) -> Optimum:
        """Climb from every start to near its top, and from the highest to the very top."""
        tops = [Optimum(x, self(x), converged=False, n_iter=0) for x in starts]
        tops = [top for top in tops if np.isfinite(top.log_likelihood)]
        if not tops:
            raise ModelError(
                "The likelihood is undefined at every start, as when one series is a combination "
                "of the others. Leave such a series out, or ask for fewer factors."
            )
        if len(tops) > 1:
            tops = [self._climb(top, _ROUGH, max_iter) for top in tops]
        best = self._climb(max(tops, key=lambda top: top.log_likelihood), _EXACT, max_iter)
        return replace(best, x=self.coordinates.signed(best.x))

    def _climb(self, start: Optimum, tolerance: float, max_iter: int) -> Optimum:
        top = replace(start, converged=False)
        while not top.converged and top.n_iter < max_iter:
            before, top = top, self._round(top, tolerance, min(_ROUND, max_iter - top.n_iter))
            if top.n_iter == before.n_iter:
                break
        return top

    def _round(self, start: Optimum, tolerance: float, iterations: int) -> Optimum:
        """BFGS in units of standard errors.

        A cointegrating ratio is known thousands of times better than a variance, and BFGS would
        spend most of its iterations on learning that.
        """
        curvature, axes = np.linalg.eigh(self.information(start.x))
        axes /= np.sqrt(np.maximum(curvature, 0) + 1)

        def cost(z: Floats) -> float:
            return -self(start.x + axes @ z)

        with np.errstate(invalid="ignore", over="ignore"):  # the line search backs off from -inf
            found = minimize(
                cost,
                np.zeros(len(axes)),
                method="BFGS",
                options={"gtol": tolerance, "maxiter": iterations, "eps": 1e-4},
            )
        converged = bool(np.abs(found.jac).max() <= tolerance)
        return Optimum(start.x + axes @ found.x, -found.fun, converged, start.n_iter + found.nit)


def jacobian(function: Callable[[Floats], Floats], x: Floats) -> Floats:
    """Forward differences; the first axis runs over the elements of `x`."""
    here = function(x)
    return np.array([(function(x + step) - here) / _STEP for step in _STEP * np.eye(len(x))])
