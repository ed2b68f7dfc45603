"""Factors under heavy-tailed errors: the Monte Carlo study of Kristensen (2012, section 3)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

from factorcast.models.methods.direct.regression import regress
from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.methods.factors.lad import lad_factors
from factorcast.models.methods.factors.number import Criterion, bai_ng, residual_variances
from factorcast.models.methods.factors.pca import leading_loadings
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.screening import Screening
from factorcast.models.simulation import lad_paper
from factorcast.models.simulation.experiment import Cell, Draw, Experiment, means, trace_r2

METHODS = ("PC", "PC-S", "LAD")

_FREEDOM = {"t(1)": 1, "t(2)": 2, "t(3)": 3, "t(5)": 5}
_BURN_IN = 100
_MAX_FACTORS = 12
_SCREENING = Screening(rule="median", k=6)
_NO_LAGS = Specification(lags=0)


@dataclass(frozen=True)
class Design:
    """x_it = lambda_i f_t + e_it,  (1 - aL) e_it = (1 + b^2) v_it + b v_i+1,t + b v_i-1,t.

    The r factors and their loadings are standard normal. `errors` names the distribution of v.
    """

    n: int
    periods: int
    errors: str
    r: int = 4
    a: float = 0.0
    b: float = 0.0

    def draw(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The panel and its true factors."""
        shape = (self.periods + (_BURN_IN if self.a else 0), self.n + 2)
        if self.errors == "normal":
            v = rng.standard_normal(shape)
        else:
            v = rng.standard_t(_FREEDOM[self.errors], shape)
        e = (1 + self.b**2) * v[:, 1:-1] + self.b * (v[:, 2:] + v[:, :-2])
        if self.a:
            for t in range(1, len(e)):
                e[t] += self.a * e[t - 1]
        factors = rng.standard_normal((self.periods, self.r))
        return factors @ rng.standard_normal((self.r, self.n)) + e[-self.periods :], factors

    def precision(self, rng: np.random.Generator) -> Draw:
        """Each method's R2 (equation 18), and its squared error for y_t+1 = sum f_t + noise."""
        panel, factors = self.draw(rng)
        signal = factors.sum(axis=1)
        y = np.append(np.nan, signal[:-1] + rng.standard_normal(self.periods - 1))
        target = DirectTarget(y, y, np.ones(1))

        def squared_error(regressors: Floats) -> float:
            # The last noise term adds its variance of 1; drawing it would only blur the mean.
            return float(1 + (regress(target, _NO_LAGS, regressors).mean - signal[-1]) ** 2)

        draw = {"true factors": squared_error(factors)}
        for method, _, estimated, _ in _estimates(panel, self.r):
            # The paper regresses the estimates on the true factors, not the reverse.
            draw[f"R2 {method}"] = trace_r2(estimated, factors)
            draw[f"MSFE {method}"] = squared_error(estimated)
        return draw

    def count(self, rng: np.random.Generator) -> Draw:
        """The number of factors that each criterion finds with each method."""
        panel, draw = self.draw(rng)[0], {}
        for method, seen, factors, loadings in _estimates(panel, _MAX_FACTORS):
            for name, against in (method, panel), (f"{method} as fitted", seen):
                variances = residual_variances(against, factors, loadings)
                for rule in get_args(Criterion):
                    draw[f"{rule.upper()} {name}"] = bai_ng(variances, self.periods, self.n, rule)
        return draw

    @property
    def labels(self) -> dict[str, str | int | float]:
        shape = {"r": self.r, "n": self.n, "T": self.periods}
        return {"errors": self.errors, "a": self.a, "b": self.b, **shape}


def _estimates(panel: Floats, n_factors: int) -> Iterator[tuple[str, Floats, Floats, Floats]]:
    """Each method with the panel that it sees, its factors and its loadings.

    The paper does not say so, but its tables are those of panels that are centred and not scaled.
    """
    for method, seen in ("PC", panel), ("PC-S", _SCREENING.apply(pd.DataFrame(panel)).to_numpy()):
        centred = seen - seen.mean(axis=0)
        loadings = leading_loadings(centred, n_factors)
        yield method, centred, centred @ loadings, loadings
    centred = panel - np.median(panel, axis=0)
    found = lad_factors(centred, n_factors)
    yield "LAD", centred, found.factors, found.loadings


def _precision_summary(draws: pd.DataFrame) -> dict[str, float]:
    mean = means(draws)
    return {f"R2 {method}": mean[f"R2 {method}"] for method in METHODS} | {
        f"MSFE {method}": mean["true factors"] / mean[f"MSFE {method}"] for method in METHODS
    }


def _precision_cell(design: Design, printed: list[str]) -> Cell:
    names = (" ".join(pair) for pair in product(("R2", "MSFE"), METHODS))
    paper = dict(zip(names, map(float, printed), strict=True))
    return Cell(design.labels, design.precision, _precision_summary, paper)


def _count_cell(design: Design, printed: list[str]) -> Cell:
    names = (f"{rule.upper()} {method}" for method, rule in product(METHODS, get_args(Criterion)))
    paper = dict(zip(names, map(float, printed), strict=True))
    return Cell(design.labels, design.count, paper=paper)


def _rows(table: str) -> Iterator[tuple[int, int, list[str]]]:
    for n, periods, *rest in map(str.split, table.splitlines()):
        yield int(n), int(periods), rest


_PRECISION = (
    "R2 is the trace R2 of the estimated factors on the true ones. MSFE is the mean squared "
    "forecast error with the true factors over that with the estimated ones. For both, 1 is best. "
)
_COUNT = (
    f"The mean number of factors chosen from 1 to {_MAX_FACTORS}. There are 4. The paper's figures "
    "are those of residuals from the raw panel. 'As fitted' takes them from the centred and "
    "screened panel that the method saw, as the estimators and studies do. "
)
_SCREENED = "PC-S is principal components after screening at six interquartile ranges."

EXPERIMENTS = (
    Experiment(
        "lad-table-1",
        [
            _precision_cell(Design(n, periods, errors, r), printed[first : first + 6])
            for r, first in ((1, 0), (4, 6))
            for n, periods, (errors, *printed) in _rows(lad_paper.TABLE_1)
        ],
        replications=100,
        caption=_PRECISION + _SCREENED,
    ),
    Experiment(
        "lad-table-2",
        [
            _precision_cell(
                Design(n, periods, errors, a=float(a), b=float(b)), printed[first : first + 6]
            )
            for errors, first in (("t(3)", 0), ("normal", 6))
            for n, periods, (a, b, *printed) in _rows(lad_paper.TABLE_2)
        ],
        replications=100,
        caption=_PRECISION + _SCREENED,
    ),
    Experiment(
        "lad-table-3",
        [
            _count_cell(Design(n, periods, errors), printed)
            for n, periods, (errors, *printed) in _rows(lad_paper.TABLE_3)
        ],
        replications=100,
        caption=_COUNT + _SCREENED,
    ),
    Experiment(
        "lad-table-4",
        [
            _count_cell(Design(n, periods, errors, a=float(a), b=float(b)), printed)
            for n, periods, (a, b, errors, *printed) in _rows(lad_paper.TABLE_4)
        ],
        replications=100,
        caption=_COUNT + _SCREENED,
    ),
)
