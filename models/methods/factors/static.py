"""The steps around every static factor estimator: clean, standardise, decompose, count, label."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import get_args

import pandas as pd

from factorcast.models.errors import ModelError, require_count
from factorcast.models.methods.factors.number import Criterion, most_factors
from factorcast.models.methods.factors.result import Decomposition, FactorFit, labelled
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import as_floats, drop_uninformative
from factorcast.models.preparation.scaling import Scale, Scaling


@dataclass(frozen=True)
class StaticFactors(ABC):
    """An estimator of x_t = Lambda f_t + e_t that takes no account of the order of periods."""

    n_factors: int | Criterion = 4
    scale: Scale = "sd"
    max_factors: int = 12
    max_iter: int = 500
    tol: float = 1e-4

    def __post_init__(self) -> None:
        if self.n_factors not in get_args(Criterion):
            require_count("n_factors", self.n_factors, otherwise="'ic1', 'ic2' or 'ic3'")
        require_count("max_factors", self.max_factors)
        require_count("max_iter", self.max_iter)
        if not self.tol >= 0:
            raise ModelError(f"tol={self.tol!r} is not valid. Give a number from 0.")

    def fit(self, data: pd.DataFrame) -> FactorFit:
        """Estimate the factors of stationary series of one frequency, NaN where missing."""
        frame, dropped = drop_uninformative(as_floats(data))
        n_factors = self._to_extract(frame, len(dropped))
        scaling = self._scaling(frame.to_numpy())
        panel = scaling.apply(frame.to_numpy())
        standardised = pd.DataFrame(panel, frame.index, frame.columns, copy=False)
        found = self._decompose(panel, n_factors)
        frames = labelled(found, standardised)
        fit = FactorFit(*frames, standardised, scaling, dropped, found.converged, found.n_iter)
        return fit.first(fit.choose(self.n_factors)) if isinstance(self.n_factors, str) else fit

    @abstractmethod
    def _decompose(self, panel: Floats, n_factors: int) -> Decomposition: ...

    def _scaling(self, values: Floats) -> Scaling:
        return Scaling.of(values, self.scale)

    def _to_extract(self, frame: pd.DataFrame, n_dropped: int) -> int:
        n_periods, n_series = frame.shape
        wanted = self.n_factors
        if isinstance(wanted, str):
            wanted = most_factors(self.max_factors, n_periods, n_series)
        if wanted > min(n_periods, n_series):
            why = f" ({n_dropped} more are empty, constant or duplicates)" if n_dropped else ""
            raise ModelError(
                f"{wanted} factor(s) cannot be taken from {n_periods} periods of {n_series} "
                f"series{why}. Lower n_factors, or give more data."
            )
        return wanted
