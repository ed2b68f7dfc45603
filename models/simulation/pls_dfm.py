"""The experiments of Rauhala (2026): Tables 1 to 4 and A1 to A4, and the screes of Figure 1."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

from factorcast.models.methods.dfm.estimator import DFMEstimator
from factorcast.models.methods.dfm.ml import MLDFM
from factorcast.models.methods.dfm.two_step import Idiosyncratic, TwoStepDFM
from factorcast.models.methods.pls.pls_dfm import PLSDFM
from factorcast.models.methods.pls.var_plsr import VarPLSR
from factorcast.models.methods.statespace.observations import MARIANO_MURASAWA, aggregate
from factorcast.models.numerics.arrays import Floats
from factorcast.models.simulation.dfm_process import Design, FactorProcess
from factorcast.models.simulation.experiment import (
    Cell,
    Draw,
    Experiment,
    Summary,
    means,
    relative_rmse,
    trace_r2,
)
from factorcast.models.simulation.pls_dfm_paper import TABLES

# By the first letter of a panel's name.
PROCESSES = {
    "A": FactorProcess(0.9, 1),
    "B": FactorProcess(0.9, 3),
    "C": FactorProcess(0.7, 3),
    "D": FactorProcess(0.9, 3, alpha=0.5, tau=0.5),
    "E": FactorProcess(0.9, 3, one_persistent=True),
    "F": FactorProcess(0.7, 3, one_persistent=True),
    "G": FactorProcess(0.9, 3, alpha=0.5, tau=0.5, one_persistent=True),
}

_SIZES = (10, 50, 100)
_METHODS = ("2s-DFM", "ML-DFM", "VAR-PLSR", "PLS-DFM")
_NAIVE = "sample mean"
_LEAD = 4  # months before the sample, which the first quarter's growth reaches back to
_EM_GAIN = 0.01  # in log likelihood: where the paper stops EM
_SCREE_LENGTH = 8


@dataclass(frozen=True)
class DataSet:
    """One simulated data set.

    truth: the values to forecast, of the quarterly series if there are any.
    """

    monthly: pd.DataFrame
    quarterly: pd.DataFrame | None
    factors: Floats
    truth: Floats


@dataclass(frozen=True)
class Setting:
    """A cell of a table. In a panel whose name ends in "m", a fifth of the series are quarterly."""

    panel: str
    n: int
    months: int
    design: Design = "matched"

    @property
    def mixed(self) -> bool:
        return self.panel.endswith("m")

    def draw(self, rng: np.random.Generator, horizon: int = 0) -> DataSet:
        process = PROCESSES[self.panel[0]]
        y, factors = process.draw(rng, self.n, _LEAD + self.months + horizon, self.design)
        rows = slice(_LEAD, _LEAD + self.months)
        index = pd.period_range("2000-01", periods=self.months, freq="M")
        names = [f"y{i}" for i in range(self.n)]
        if not self.mixed:
            return DataSet(pd.DataFrame(y[rows], index, names), None, factors[rows], y[-1])
        m = self.n * 4 // 5
        growth = aggregate(y[:, m:], np.array(MARIANO_MURASAWA))
        quarterly = pd.DataFrame(growth[rows][2::3], index[2::3].asfreq("Q"), names[m:])
        monthly = pd.DataFrame(y[rows, :m], index, names[:m])
        return DataSet(monthly, quarterly, factors[rows], growth[-1])

    def estimators(self) -> dict[str, DFMEstimator | VarPLSR]:
        """Each is given the number of persistent factors, and ML-DFM the errors' true form."""
        process = PROCESSES[self.panel[0]]
        q = 1 if process.one_persistent else process.n_factors
        errors: Idiosyncratic = "ar1" if process.alpha else "white"
        ml = MLDFM(q, idiosyncratic=errors, tol=_EM_GAIN / (self.n * self.months))
        chosen: dict[str, DFMEstimator | VarPLSR] = dict(
            zip(_METHODS, (TwoStepDFM(q), ml, VarPLSR(q), PLSDFM(q)), strict=True)
        )
        if self.mixed:
            chosen["VAR-PLSR as printed"] = VarPLSR(q, as_printed=True)
            chosen["PLS-DFM as printed"] = PLSDFM(q, as_printed=True)
        return chosen


def squared_errors(setting: Setting, rng: np.random.Generator, horizon: int) -> Draw:
    """Each method's mean squared error over the series, `horizon` months after the sample."""
    data = setting.draw(rng, horizon)
    past = data.monthly if data.quarterly is None else data.quarterly
    forecasts = {_NAIVE: past.to_numpy().mean(axis=0)}
    for name, estimator in setting.estimators().items():
        fit = estimator.fit(data.monthly, data.quarterly)
        if setting.mixed:
            period = data.monthly.index[-1] + horizon
            forecasts[name] = np.array([fit.predict(series, period) for series in past.columns])
        else:
            forecasts[name] = fit.forecast(horizon).to_numpy()[-1]
    return {name: float(np.mean((f - data.truth) ** 2)) for name, f in forecasts.items()}


def factor_fit(setting: Setting, rng: np.random.Generator) -> Draw:
    """Each method's trace R2 for the persistent factor."""
    data, fits = setting.draw(rng), {}
    for name, estimator in setting.estimators().items():
        factors = estimator.fit(data.monthly, data.quarterly).factors.to_numpy()
        # VAR-PLSR's factor for next month is the one that is made from this month's data.
        fits[name] = trace_r2(
            data.factors[:-1, 0], factors[1:] if isinstance(estimator, VarPLSR) else factors[:-1]
        )
    return fits


def fit_seconds(setting: Setting, rng: np.random.Generator) -> Draw:
    """Each method's CPU seconds for its parameters and factors."""
    _load_kernels()
    data, seconds = setting.draw(rng), {}
    for name, estimator in setting.estimators().items():
        start = time.thread_time()
        _ = estimator.fit(data.monthly).factors
        seconds[name] = time.thread_time() - start
    return seconds


def scree(setting: Setting, rng: np.random.Generator) -> Draw:
    data = setting.draw(rng)
    fit = VarPLSR("phi", max_factors=_SCREE_LENGTH).fit(data.monthly, data.quarterly)
    phi = fit.diagnostics["scree"]["phi"]
    return {f"phi {r}": share for r, share in enumerate(phi, start=1)}


@cache
def _load_kernels() -> None:
    """Loading or compiling them is no part of a fit's time."""
    factor_fit(Setting("D", 10, 50), np.random.default_rng(0))


def _table(
    number: str,
    replicate: Callable[[Setting, np.random.Generator], Draw],
    summary: Summary,
    caption: str,
    lengths: tuple[int, int] = (50, 100),
) -> Experiment:
    cells = []
    for design, (panel, rows) in product(get_args(Design), TABLES[number].items()):
        for (months, row), (column, n) in product(
            zip(lengths, rows, strict=True), enumerate(_SIZES)
        ):
            setting = Setting(panel, n, months, design)
            figures = row[column :: len(_SIZES)]
            paper = dict(zip(_METHODS[-len(figures) :], figures, strict=True))
            if setting.mixed:
                paper |= {f"{name} as printed": paper[name] for name in _METHODS[2:]}
            labels = {"design": design, "panel": panel, "T": months, "n": n}
            cells.append(Cell(labels, partial(replicate, setting), summary, paper))
    return Experiment(f"pls-table-{number.lower()}", cells, 100, f"{caption} {_DESIGNS}")


_DESIGNS = (
    "The design 'printed' has the paper's formula for the error variances; 'matched' leaves out "
    "its factor 1 / (1 - rho^2), as the paper's figures require."
)
_MONTHLY = (
    "RMSFE relative to the sample mean's, {} ahead. The paper's 2s-DFM and VAR-PLSR figures are "
    "those of forecasts made a month earlier."
)
_QUARTERLY = (
    "RMSFE of the quarterly series relative to the sample mean's, a quarter ahead. 'As printed' "
    "takes the quarterly loadings from Algorithm 2's cross products, not from regressions."
)
_FACTOR = "Trace R2 of the persistent factor on the one that is estimated."
_SECONDS = "CPU seconds for a fit. They vary between runs; the paper's are of R on its machine."

_RELATIVE = relative_rmse(_NAIVE)
_ONE_MONTH, _THREE_MONTHS = (partial(squared_errors, horizon=months) for months in (1, 3))

EXPERIMENTS = (
    _table("1", _ONE_MONTH, _RELATIVE, _MONTHLY.format("one month")),
    _table("2", _THREE_MONTHS, _RELATIVE, _QUARTERLY, lengths=(51, 99)),
    _table("3", _ONE_MONTH, _RELATIVE, _MONTHLY.format("one month")),
    _table("4", factor_fit, means, _FACTOR),
    _table("A1", fit_seconds, means, _SECONDS),
    _table("A2", _THREE_MONTHS, _RELATIVE, _MONTHLY.format("three months")),
    _table("A3", _THREE_MONTHS, _RELATIVE, _QUARTERLY, lengths=(51, 99)),
    _table("A4", factor_fit, means, _FACTOR),
    Experiment(
        "pls-figure-1",
        [Cell({"panel": p}, partial(scree, Setting(p, 50, 100))) for p in ("B", "Bm", "E")],
        500,
        "The mean of each phi at n = 50 and T = 100. B and Bm have three persistent factors, and "
        "E has one. The paper draws its figures and does not print them.",
    ),
)
