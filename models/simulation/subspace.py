"""Subspace factors on data from their own model: accuracy, order, and coverage of their errors.

The paper has no simulation. Here x_t = C f_t + u_t and f_t+1 = A f_t + B u_t, with two states,
A = diag(0.9, 0.6) and standard normal loadings. B makes A - BC = memory * I, so that the state
is a sum of past data with weights memory^j: one lag is enough only if memory is zero.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.subspace.estimator import SubspaceFactors, SubspaceFit
from factorcast.models.numerics.arrays import Floats
from factorcast.models.simulation.experiment import Cell, Experiment, trace_r2

_ROOTS = np.array([0.9, 0.6])
_BURN_IN = 100
_Z90, _Z95 = 1.644854, 1.959964


@dataclass(frozen=True, eq=False)
class Simulated:
    """panel: T rows. states: T + 1 rows."""

    panel: pd.DataFrame
    states: Floats
    loadings: Floats


def simulate(rng: np.random.Generator, n: int, periods: int, memory: float = 0.0) -> Simulated:
    """One panel. Each row of B has a part along the loadings and a unit part across them."""
    loadings = rng.standard_normal((n, 2))
    inverse = np.linalg.pinv(loadings)
    across = rng.standard_normal((2, n)) @ (np.eye(n) - loadings @ inverse)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    impact = np.diag(_ROOTS - memory) @ inverse + across
    shocks = rng.standard_normal((_BURN_IN + periods, n))
    states = np.zeros((len(shocks) + 1, 2))
    for t, impulse in enumerate(shocks @ impact.T):
        states[t + 1] = _ROOTS * states[t] + impulse
    panel = (states[:-1] @ loadings.T + shocks)[_BURN_IN:]
    return Simulated(pd.DataFrame(panel), states[_BURN_IN:], loadings)


def _normalised_truth(data: Simulated, model: SubspaceFactors, fit: SubspaceFit) -> Floats:
    """The true states, turned and scaled as the estimator does with a future that has no error."""
    rows = slice(model.past, len(data.panel) - model.future + 1)
    states = data.states[rows]
    leads = range(model.future)
    predicted = np.hstack([(states * _ROOTS**j) @ data.loadings.T for j in leads])
    if model.weights == "covariance":
        future = np.hstack([data.panel.to_numpy()[rows.start + j : rows.stop + j] for j in leads])
        predicted = predicted @ np.linalg.inv(np.linalg.cholesky(future.T @ future)).T
    truth = np.sqrt(len(states)) * np.linalg.svd(predicted, full_matrices=False).U[:, :2]
    return np.asarray(truth * np.sign(np.sum(truth * fit.factors.to_numpy()[rows], axis=0)))


def _replicate(
    n: int, periods: int, memory: float, model: SubspaceFactors, rng: np.random.Generator
) -> dict[str, float]:
    data = simulate(rng, n, periods, memory)
    fit = model.fit(data.panel)
    rows = slice(model.past, periods - model.future + 1)
    states, factors = data.states[rows], fit.factors.to_numpy()[rows]
    errors = factors - _normalised_truth(data, model, fit)
    ratios = np.abs(errors / fit.standard_errors.to_numpy()[rows])
    components = PCAFactors(2, "none").fit(data.panel).factors.to_numpy()[rows]
    chosen = replace(model, n_factors="ic", max_factors=5).fit(data.panel).n_factors
    return {
        "trace R2": trace_r2(states, factors),
        "trace R2 of PC": trace_r2(states, components),
        "coverage 90": float(np.mean(ratios < _Z90)),
        "coverage 95": float(np.mean(ratios < _Z95)),
        "order found": float(chosen == 2),
    }


def _cell(n: int, periods: int, memory: float = 0.0, **settings: Any) -> Cell:
    model = SubspaceFactors(2, scale="none", **settings)
    labels: dict[str, str | int | float] = {
        "n": n,
        "T": periods,
        "memory": memory,
        "past": model.past,
        "future": model.future,
        "weights": model.weights,
        "estimator": "gls" if model.gls else "ols",
    }
    return Cell(labels, partial(_replicate, n, periods, memory, model))


EXPERIMENTS = (
    Experiment(
        "subspace-coverage",
        cells=(
            *(
                _cell(n, periods, weights=weights)
                for n, periods in ((5, 100), (5, 400), (20, 100), (20, 400))
                for weights in ("identity", "covariance")
            ),
            _cell(5, 400, future=3),
            _cell(5, 400, memory=0.3),
            *(
                _cell(5, 400, 0.3, past=4, future=f, gls=g)
                for f, g in ((1, False), (3, False), (3, True))
            ),
            _cell(150, 100),
        ),
        replications=500,
        caption=(
            "Two states. Coverage is of the true states under the estimator's own normalisation, "
            "by intervals of 1.64 and 1.96 standard errors. It ignores the error of cutting the "
            "past short, which arises when memory is not zero. With n = 150 the factors are "
            "principal components. The paper reports no simulation."
        ),
    ),
)
