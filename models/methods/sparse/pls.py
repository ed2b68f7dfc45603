"""Sparse partial least squares for one target (Chun and Keles 2010)."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError, require_count
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.factors.result import FactorFit
from factorcast.models.methods.sparse.components import Path, sparse_pls
from factorcast.models.methods.sparse.inputs import Standardised, Table, paired
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import factor_names, labels
from factorcast.models.preparation.scaling import Scale


@dataclass(frozen=True, eq=False, repr=False)
class SparsePLSFit:
    """A linear prediction of y from the selected series.

    intercept: with `coefficients`, in the units of the data.
    dropped: why a series was never a candidate.
    """

    intercept: float
    dropped: Mapping[str, str]
    _coefficients: Floats
    _path: Path
    _panel: Standardised
    _columns: pd.Index  # of X, the dropped ones too
    _target: Hashable

    def __repr__(self) -> str:
        return (
            f"SparsePLSFit({len(self.selected)} of {len(self._columns)} series, "
            f"{self.factors.shape[1]} component(s))"
        )

    @property
    def selected(self) -> list[str]:
        """The series that enter the components, in the order of the columns."""
        return list(self._panel.table.columns[self._path.entry < len(self._path.slopes)])

    @property
    def coefficients(self) -> pd.Series:
        """By series; zero for those that were not selected."""
        return pd.Series(self._coefficients, index=self._panel.table.columns)

    @property
    def factors(self) -> pd.DataFrame:
        """The components in the periods that were fitted: uncorrelated, with variance one.

        There are fewer than `n_components` if the selected series cannot supply so many.
        """
        scores = self._path.scores[self._path.scores.any(axis=1)].T
        names = labels(factor_names(scores.shape[1]))
        return pd.DataFrame(scores * np.sqrt(len(scores) - 1), self._panel.table.periods, names)

    def predict(self, X: pd.DataFrame | pd.Series | Floats) -> pd.Series:
        """y for each row of X; a Series is one row. Series that were not selected may be absent.

        A missing value is estimated from the rest of its row, through principal components.
        """
        if isinstance(X, np.ndarray):
            if X.ndim > 2 or X.shape[-1:] != (len(self._columns),):
                raise ModelError(
                    f"An array of shape {X.shape} cannot be matched with the {len(self._columns)} "
                    "series of the fit. Pass a frame with their names."
                )
            values, index, columns = Table.of(np.atleast_2d(X))._replace(columns=self._columns)
        else:
            values, index, columns = Table.of(X.to_frame().T if isinstance(X, pd.Series) else X)
        if not columns.equals(self._panel.table.columns):
            if absent := [name for name in self.selected if name not in columns]:
                raise ModelError(
                    f"X lacks the selected series {absent}. Add them, as NaN if need be."
                )
            places = columns.get_indexer(self._panel.table.columns)
            values = np.where(places < 0, np.nan, values[:, places])
        used = self._coefficients != 0
        sums = values[:, used] @ self._coefficients[used]
        for row in np.flatnonzero(np.isnan(sums)):
            sums[row] = self._completed(values[row]) @ self._coefficients
        return pd.Series(self.intercept + sums, index, name=self._target, copy=False)

    @cached_property
    def _principal(self) -> FactorFit:
        return PCAFactors("ic2").fit(self._panel.table.frame)

    def _completed(self, row: Floats) -> Floats:
        """Gaps take their expected value in the factor model z = L f + e, given the other cells."""
        fit, units = self._principal, self._panel.scaling
        z, seen = fit.scaling.apply(units.apply(row)), ~np.isnan(row)
        loadings = fit.loadings.to_numpy() * fit.factors.to_numpy().std(axis=0)
        noise = max(fit.residual_variances[-1], 1e-8) * np.eye(fit.n_factors)
        known = loadings[seen]
        factors = np.linalg.solve(known.T @ known + noise, known.T @ z[seen])
        return np.where(seen, row, units.undo(fit.scaling.undo(loadings @ factors)))


@dataclass(frozen=True)
class SparsePLS:
    """Partial least squares on the series that covary most with the target.

    Each step selects the series whose |x'r| is at least `sparsity` times the largest, r being the
    residual so far, and refits PLS with one more component on all series selected.

    Parameters
    ----------
    n_components
        The number of steps.
    sparsity
        From 0, which is plain PLS, to 1, which adds one series a step.
    scale
        "sd": mean and standard deviation. "mad": median and MAD. "none": the data as it is.
    """

    n_components: int = 2
    sparsity: float = 0.8
    scale: Scale = "sd"

    def __post_init__(self) -> None:
        require_count("n_components", self.n_components)
        if not (isinstance(self.sparsity, Real) and 0 <= self.sparsity <= 1):
            raise ModelError(f"sparsity={self.sparsity!r} is not valid. Give a number from 0 to 1.")

    def fit(self, X: pd.DataFrame | Floats, y: pd.Series | pd.DataFrame | Floats) -> SparsePLSFit:
        """Regress y on the rows of X with the same label; an array is matched by position.

        To forecast h periods ahead, pass `y.shift(-h)`. Rows without y are left out, and gaps in X
        are filled from its principal components.
        """
        table, target = paired(X, y)
        if len(target) <= self.n_components + 1 or target.min() == target.max():
            raise ModelError(
                f"y has {len(target)} value(s) in the rows of X, and {self.n_components} "
                f"component(s) need {self.n_components + 2} that are not all equal. Check that X "
                "and y have the same index, or lower n_components."
            )
        panel = Standardised.of(table, self.scale)
        mean = target.mean()
        path = sparse_pls(panel.x, target - mean, self.n_components, self.sparsity)
        coefficients = path.slopes[-1] @ path.rotations[-1] / panel.scaling.spread
        intercept = float(mean - panel.scaling.centre @ coefficients)
        name = y.columns[0] if isinstance(y, pd.DataFrame) else getattr(y, "name", None)
        return SparsePLSFit(
            intercept, panel.dropped, coefficients, path, panel, table.columns, name
        )
