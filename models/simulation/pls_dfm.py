"""The experiments of Rauhala (2026): Tables 1 to 4 and A1 to A4, and the screes of Figure 1."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd

from factorcast.models.methods.dfm.estimator import DFMEstimator
from factorcast.models.methods.dfm.ml import MLDFM
from factorcast.models.methods.dfm.result import DFMResult
from factorcast.models.methods.dfm.two_step import Idiosyncratic, TwoStepDFM
from factorcast.models.methods.pls.pls_dfm import PLSDFM
from factorcast.models.methods.pls.var_plsr import VarPLSR, VarPLSRResult
from factorcast.models.methods.statespace.observations import MARIANO_MURASAWA, aggregate
from factorcast.models.numerics.arrays import Floats
from factorcast.models.simulation.dfm_process import Design, FactorProcess, History
from factorcast.models.simulation.experiment import (
    Cell,
    Draw,
    Experiment,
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
_PERCENTS = (10, 25, 75, 90)
_GROWTH = np.array(MARIANO_MURASAWA)


@dataclass(frozen=True)
class DataSet:
    """One simulated data set. Its quarterly series are the last of `history`."""

    monthly: pd.DataFrame
    quarterly: pd.DataFrame | None
    history: History

    @property
    def factors(self) -> Floats:
        return self.history.factors[_LEAD:]

    @property
    def targets(self) -> pd.DataFrame:
        """The series to forecast: the quarterly ones, if there are any."""
        return self.monthly if self.quarterly is None else self.quarterly

    def forecasts(self, fit: DFMResult | VarPLSRResult) -> dict[int, Floats]:
        """Of the targets, by months after the sample."""
        if self.quarterly is None:
            path = fit.forecast(3).to_numpy()
            return {1: path[0], 3: path[2]}
        quarter, names = self.quarterly.index[-1] + 1, self.quarterly.columns.tolist()
        return {3: np.array([fit.predict(name, quarter) for name in names])}

    def squared_errors(self, forecasts: Floats, horizon: int) -> Floats:
        """For each row, the mean over the targets and over all futures of this past.

        One drawn future would give the same tables, with more sampling error.
        """
        aggregation = np.ones(1) if self.quarterly is None else _GROWTH
        mean, variance = self.history.ahead(horizon, aggregation)
        own = slice(-forecasts.shape[1], None)
        return np.asarray(np.mean((forecasts - mean[own]) ** 2 + variance[own], axis=1))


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

    def draw(self, rng: np.random.Generator) -> DataSet:
        history = PROCESSES[self.panel[0]].draw(rng, self.n, _LEAD + self.months, self.design)
        index = pd.period_range("2000-01", periods=self.months, freq="M")
        y, names = history.series, [f"y{i}" for i in range(self.n)]
        if not self.mixed:
            return DataSet(pd.DataFrame(y[_LEAD:], index, names), None, history)
        m = self.n * 4 // 5
        growth = aggregate(y[:, m:], _GROWTH)[_LEAD:]
        quarterly = pd.DataFrame(growth[2::3], index[2::3].asfreq("Q"), names[m:])
        return DataSet(pd.DataFrame(y[_LEAD:, :m], index, names[:m]), quarterly, history)

    def estimators(self) -> dict[str, DFMEstimator | VarPLSR]:
        """Each is given the number of persistent factors, and ML-DFM the errors' true form."""
        process = PROCESSES[self.panel[0]]
        q = 1 if process.one_persistent else process.n_factors
        errors: Idiosyncratic = "ar1" if process.alpha else "white"
        ml = MLDFM(q, idiosyncratic=errors, tol=_EM_GAIN / (self.n * self.months), as_printed=True)
        chosen: dict[str, DFMEstimator | VarPLSR] = dict(
            zip(_METHODS, (TwoStepDFM(q), ml, VarPLSR(q), PLSDFM(q)), strict=True)
        )
        if self.mixed:
            del chosen["2s-DFM"]
            chosen["VAR-PLSR as printed"] = VarPLSR(q, as_printed=True)
        return chosen | {"PLS-DFM as printed": PLSDFM(q, as_printed=True)}


def measures(setting: Setting, rng: np.random.Generator) -> Draw:
    """All that any table asks of one data set, as "MEASURE: METHOD". Each method is fitted once."""
    _load_kernels()
    data, found = setting.draw(rng), {}
    naive = data.targets.to_numpy().mean(axis=0)
    for name, estimator in setting.estimators().items():
        start = time.thread_time()
        fit = estimator.fit(data.monthly, data.quarterly)
        factors = fit.factors.to_numpy()
        found[f"seconds: {name}"] = time.thread_time() - start
        # VAR-PLSR's factor for next month is the one that is made from this month's data.
        dated = factors[1:] if isinstance(estimator, VarPLSR) else factors[:-1]
        found[f"trace: {name}"] = trace_r2(data.factors[:-1, 0], dated)
        for h, forecasts in data.forecasts(fit).items():
            errors = data.squared_errors(np.array([forecasts, naive]), h)
            found[f"error {h}: {name}"], found[f"error {h}: {_NAIVE}"] = errors
    return found


def scree(setting: Setting, rng: np.random.Generator) -> Draw:
    data = setting.draw(rng)
    fit = VarPLSR("phi", max_factors=_SCREE_LENGTH).fit(data.monthly, data.quarterly)
    phi = fit.diagnostics["scree"]["phi"]
    return {f"phi {r}": share for r, share in enumerate(phi, start=1)}


@cache
def _load_kernels() -> None:
    """Loading or compiling them is no part of a fit's time."""
    setting = Setting("D", 10, 50)
    for estimator in setting.estimators().values():
        _ = estimator.fit(setting.draw(np.random.default_rng(0)).monthly).factors


def _summarise(measure: str, draws: pd.DataFrame) -> Mapping[str, float]:
    """By method: the mean of a measure, or for squared errors the RMSFE relative to the naive."""
    prefix = f"{measure}: "
    columns = [name for name in draws.columns.tolist() if name.startswith(prefix)]
    own = draws[columns].set_axis([name.removeprefix(prefix) for name in columns], axis=1)
    return relative_rmse(_NAIVE)(own) if _NAIVE in own else means(own)


def _means_and_quantiles(draws: pd.DataFrame) -> dict[str, float]:
    figures = means(draws)
    for percent, row in zip(_PERCENTS, np.percentile(draws, _PERCENTS, axis=0), strict=True):
        figures |= dict(zip((f"{name}, {percent}%" for name in draws), row, strict=True))
    return figures


def _table(
    number: str, measure: str, caption: str, lengths: tuple[int, int] = (50, 100)
) -> Experiment:
    cells = []
    for design, (panel, rows) in product(get_args(Design), TABLES[number].items()):
        for (months, row), (column, n) in product(
            zip(lengths, rows, strict=True), enumerate(_SIZES)
        ):
            # E, E1 and E2 are one process, and a sample with quarterly series has whole quarters.
            setting = Setting(panel[0], n, months, design)
            if panel.endswith("m"):
                setting = Setting(f"{panel[0]}m", n, 3 * round(months / 3), design)
            figures = row[column :: len(_SIZES)]
            paper = dict(zip(_METHODS[-len(figures) :], figures, strict=True))
            printed = _METHODS[2:] if setting.mixed else _METHODS[3:]
            cells.append(
                Cell(
                    {"design": design, "panel": panel, "T": months, "n": n},
                    partial(measures, setting),
                    partial(_summarise, measure),
                    paper | {f"{name} as printed": paper[name] for name in printed},
                    stream=f"{design},{setting.panel},{setting.months},{n}",
                )
            )
    return Experiment(f"pls-table-{number.lower()}", cells, 100, f"{caption} {_DESIGNS}")


_DESIGNS = (
    "The design 'printed' has the paper's formula for the error variances; 'matched' leaves out "
    "its factor 1 / (1 - rho^2), as the paper's figures require. 'As printed' is a method with the "
    "paper's own variances and quarterly loadings."
)
_MONTHLY = (
    "RMSFE relative to the sample mean's, {} ahead. The paper's 2s-DFM and VAR-PLSR figures are "
    "those of forecasts made a month earlier."
)
_QUARTERLY = "RMSFE of the quarterly series relative to the sample mean's, a quarter ahead."
_FACTOR = "Trace R2 of the persistent factor on the one that is estimated."
_SECONDS = "CPU seconds for a fit. They vary between runs; the paper's are of R on its machine."

EXPERIMENTS = (
    _table("1", "error 1", _MONTHLY.format("one month")),
    _table("2", "error 3", _QUARTERLY, lengths=(51, 99)),
    _table("3", "error 1", _MONTHLY.format("one month")),
    _table("4", "trace", _FACTOR),
    _table("A1", "seconds", _SECONDS),
    _table("A2", "error 3", _MONTHLY.format("three months")),
    _table("A3", "error 3", _QUARTERLY, lengths=(51, 99)),
    _table("A4", "trace", f"{_FACTOR} The samples are those of Table A3, of 51 and 99 months."),
    Experiment(
        "pls-figure-1",
        [
            Cell({"panel": panel}, partial(scree, Setting(panel, 50, 100)), _means_and_quantiles)
            for panel in ("B", "Bm", "E")
        ],
        500,
        "The mean and quantiles of each phi at n = 50 and T = 100. B and Bm have three persistent "
        "factors, and E has one. The paper draws its figures and does not print them.",
    ),
)
