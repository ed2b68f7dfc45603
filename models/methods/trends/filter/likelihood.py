"""Maximum likelihood: the function, its information matrix, and the search."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from factorcast.models.errors import ModelError
from factorcast.models.methods.trends.filter.coordinates import LEAST_ERROR, Coordinates
from factorcast.models.methods.trends.filter.system import System
from factorcast.models.numerics.arrays import Floats

_STEP = 1e-6
_ROUND = 12  # iterations, after which the curvature is measured afresh
# Scores in standard errors: what a rough and an exact climb aim for, and what counts as a top
# where rounding keeps the search from its aim.
_ROUGH, _EXACT, _LEVEL = 0.3, 0.002, 0.03
# Gaps in log-likelihood: one that a rough climb can leave, and one that a year will not close.
_NEAR, _FAR = 1.0, 30.0
_RIVALS = 3  # the most lower peaks that a later fit climbs again
_ALIKE = 0.1  # two climbs end at one peak if no prediction differs by more standard deviations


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

    def peaks(self, starts: Iterable[Floats], max_iter: int) -> list[Optimum]:
        """The maximum, and then the lower peaks that more data could soon raise above it.

        The search climbs from every start to near its top, and then finishes the highest climbs.
        """
        tops = [Optimum(x, self(x), converged=False, n_iter=0) for x in starts]
        tops = [top for top in tops if np.isfinite(top.log_likelihood)]
        if not tops:
            raise ModelError(
                "The likelihood is undefined at every start, as when one series is a combination "
                "of the others. Leave such a series out, or ask for fewer factors."
            )
        if len(tops) > 1:
            tops = self._distinct(self._climb(top, _ROUGH, max_iter) for top in tops)
        near = tops[0].log_likelihood - _NEAR
        best, *lower = self._distinct(
            self._climb(top, _EXACT, max_iter) if top.log_likelihood > near else top for top in tops
        )
        return [replace(best, x=self.coordinates.identified(best.x)), *lower[:_RIVALS]]

    def _distinct(self, tops: Iterable[Optimum]) -> list[Optimum]:
        """The highest end on each peak, from the top down, without those far below."""
        best, *lower = sorted(tops, key=lambda top: -top.log_likelihood)
        found = [best]
        for top in lower:
            close = top.log_likelihood > best.log_likelihood - _FAR
            if close and not any(self._alike(top, peak) for peak in found):
                found.append(top)
        return found

    def _alike(self, *tops: Optimum) -> bool:
        fits = [self.system.evaluate(self.coordinates.parameters(top.x)) for top in tops]
        return bool(np.ptp([fit.residuals for fit in fits], axis=0).max() < _ALIKE)

    def _bend(self, top: Optimum) -> Floats:
        """The curvature that the information misses where an error's sd is near zero.

        The variance is x^2 there, so the second derivative in x has twice the slope in x^2.
        """
        bend = np.zeros(len(top.x))
        for k in self.coordinates.errors:
            x, rise = top.x.copy(), 0.01 * (top.x[k] ** 2 + LEAST_ERROR**2)
            x[k] = np.sqrt(x[k] ** 2 + rise)
            bend[k] = 2 * abs(self(x) - top.log_likelihood) / rise
        return np.diag(np.nan_to_num(bend, posinf=0))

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
        curvature, axes = np.linalg.eigh(self.information(start.x) + self._bend(start))
        # Forward differences would otherwise depend on the signs that the axes happen to get.
        axes /= np.copysign(np.sqrt(np.maximum(curvature, 0) + 1), start.x @ axes)

        def cost(z: Floats) -> float:
            return -self(start.x + axes @ z)

        with np.errstate(invalid="ignore", over="ignore"):  # the line search backs off from -inf
            found = minimize(
                cost,
                np.zeros(len(axes)),
                method="BFGS",
                options={"gtol": tolerance, "maxiter": iterations, "eps": 3e-4},
            )
        converged = bool(np.abs(found.jac).max() <= max(tolerance, _LEVEL))
        return Optimum(start.x + axes @ found.x, -found.fun, converged, start.n_iter + found.nit)


def jacobian(function: Callable[[Floats], Floats], x: Floats) -> Floats:
    """Forward differences; the first axis runs over the elements of `x`."""
    here = function(x)
    return np.array([(function(x + step) - here) / _STEP for step in _STEP * np.eye(len(x))])
