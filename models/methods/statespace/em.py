"""Maximum likelihood by EM, accelerated by SQUAREM (Varadhan and Roland 2008)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise

import numpy as np
from scipy.linalg.lapack import dpotrf

from factorcast.models.errors import ModelError
from factorcast.models.methods.statespace.kernels.regressions import MAX_PERSISTENCE
from factorcast.models.methods.statespace.kernels.steps import Restrictions
from factorcast.models.methods.statespace.layout import Layout
from factorcast.models.methods.statespace.parameters import Parameters
from factorcast.models.methods.statespace.smoother import Smoother
from factorcast.models.methods.statespace.var import FactorVAR
from factorcast.models.numerics.arrays import Floats

_CYCLE = 3  # two EM steps and an extrapolation
_ROUNDING = 1e-8  # per observation: a smaller fall of the log likelihood is noise


@dataclass(frozen=True)
class Ascent:
    """Where EM ended. `path` has the log likelihood at the start and after each iteration."""

    parameters: Parameters
    path: tuple[float, ...]
    converged: bool
    fell: bool = False


def maximise(
    layout: Layout, start: Parameters, restrictions: Restrictions, max_iter: int, gain: float
) -> Ascent:
    """Iterate until a whole cycle raises the log likelihood by less than `gain`."""
    best = Smoother(layout, start)
    if not np.isfinite(best.log_likelihood):
        raise ModelError("The starting values have no likelihood. Use fewer factors or lags.")
    path = [best.log_likelihood]
    for smoother in islice(_iterations(best, restrictions), max_iter):
        if not smoother.log_likelihood >= path[-1] - _ROUNDING * layout.n_observations:
            return Ascent(best.parameters, tuple(path), converged=False, fell=True)
        best = smoother
        path.append(best.log_likelihood)
        if len(path) > _CYCLE and abs(path[-1] - path[-1 - _CYCLE]) < gain:
            return Ascent(best.parameters, tuple(path), converged=True)
    return Ascent(best.parameters, tuple(path), converged=False)


def _iterations(current: Smoother, restrictions: Restrictions) -> Iterator[Smoother]:
    """EM steps, and after every second one a leap along their curve, if it gains."""
    layout, longest = current.layout, 4.0
    while True:
        visited = [current.parameters]
        for _ in range(2):
            current = Smoother(layout, current.em_step(restrictions))
            visited.append(current.parameters)
            yield current
        points = [_pack(parameters) for parameters in visited]
        step, bend = points[1] - points[0], points[2] - 2 * points[1] + points[0]
        length = min(longest, float(np.linalg.norm(step) / (np.linalg.norm(bend) + 1e-100)))
        if length <= 1:
            continue
        point = points[0] + 2 * length * step + length**2 * bend
        leap = Smoother(layout, _unpack(point, current.parameters, restrictions))
        if leap.log_likelihood > current.log_likelihood:
            current, longest = leap, max(longest, 4 * length)
            yield current
        else:
            longest = max(2.0, length / 2)


def _pack(parameters: Parameters) -> Floats:
    """The parameters on scales where a straight line seldom leaves the parameter space."""
    parts = (
        parameters.loadings,
        parameters.var.transition,
        dpotrf(parameters.var.shock_cov, lower=True)[0],  # Cholesky, without numpy's overhead
        np.arctanh(parameters.persistence),
        np.log(parameters.variance),
    )
    return np.concatenate([part.ravel() for part in parts])


def _unpack(point: Floats, like: Parameters, restrictions: Restrictions) -> Parameters:
    n, r = like.loadings.shape
    ends = accumulate([0, n * r, like.var.transition.size, r * r, n, n])
    loadings, transition, root, persistence, variance = (point[a:b] for a, b in pairwise(ends))
    root = root.reshape(r, r)
    return Parameters(
        loadings.reshape(n, r),
        FactorVAR(transition.reshape(r, -1), root @ root.T),
        np.tanh(persistence).clip(-MAX_PERSISTENCE, MAX_PERSISTENCE),
        np.maximum(np.exp(np.minimum(variance, 200)), restrictions.least_variance),
    )
