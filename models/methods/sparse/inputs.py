"""How `SparsePLS` reads X and y.

The checks that other estimators share cost several times as much as a fit of PLS. So a quick test
comes first, and they run only on data that fails it.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import kernel
from factorcast.models.numerics.vectors import dot, scale
from factorcast.models.preparation.frames import as_floats, drop_uninformative
from factorcast.models.preparation.scaling import Scale, Scaling

Data = pd.DataFrame | pd.Series | Floats


class Table(NamedTuple):
    """The parts of a frame that `as_floats` accepts. `values` may be the caller's own."""

    values: Floats
    periods: pd.Index
    columns: pd.Index

    @classmethod
    def of(cls, data: Data) -> Self:
        if isinstance(data, pd.DataFrame):
            table = cls(data.to_numpy(), data.index, data.columns)
        elif isinstance(data, pd.Series):
            table = cls(np.asarray(data)[:, None], data.index, pd.RangeIndex(1))
        elif type(data) is np.ndarray and data.ndim in (1, 2):
            values = data if data.ndim == 2 else data[:, None]
            table = cls(values, pd.RangeIndex(len(values)), pd.RangeIndex(values.shape[1]))
        else:
            return cls.of(pd.DataFrame(data))
        values = table.values
        floats = values.dtype == float and values.size and table.columns.is_unique
        if floats and not np.isinf(values).any():
            return table
        return table._replace(values=as_floats(pd.DataFrame(data)).to_numpy())

    @property
    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, self.periods, self.columns)


def paired(X: Data, y: Data) -> tuple[Table, Floats]:
    """The rows of X that have a y, and those y."""
    table, target = Table.of(X), Table.of(y)
    if len(target.columns) != 1:
        raise ModelError(f"y has {len(target.columns)} columns. Fit one target at a time.")
    labelled = isinstance(X, pd.DataFrame | pd.Series) and isinstance(y, pd.DataFrame | pd.Series)
    if labelled and not table.periods.equals(target.periods):
        if target.periods.has_duplicates:
            raise ModelError("y has two rows with the same label. Give it the index of X.")
        target = Table.of(target.frame.reindex(table.periods))
    values = target.values[:, 0]
    if len(values) != len(table.values):
        raise ModelError(
            f"X has {len(table.values)} rows and y has {len(values)}. Give one y a row."
        )
    known = ~np.isnan(values)
    if known.all():
        return table, values
    return Table(table.values[known], table.periods[known], table.columns), values[known]


class Standardised(NamedTuple):
    """The series of use, centred at their means and divided by their spreads.

    table: with its gaps. x: series by period, with the gaps filled.
    dropped: why each other series was left out.
    """

    table: Table
    x: Floats
    scaling: Scaling
    dropped: dict[str, str]

    @classmethod
    def of(cls, table: Table, rule: Scale) -> Self:
        if rule == "sd":
            x = np.array(table.values.T, order="C")
            means, sd = _standardise(x)
            # A gap or a constant makes the first test false, and a duplicate the second.
            if (sd > 1e-10 * np.abs(means)).all() and len(set(means.tolist())) == len(means):
                return cls(table._replace(values=x.T), x, Scaling(means, sd), {})

        frame, dropped = drop_uninformative(table.frame)
        if frame.empty:
            raise ModelError("Every series of X is empty or constant. Give one that varies.")
        values = filled = frame.to_numpy()
        spread = Scaling.of(values, rule).spread
        if np.isnan(values).any():
            principal = PCAFactors("ic2").fit(frame)
            filled = principal.scaling.undo(principal.filled.to_numpy())
        scaling = Scaling(filled.mean(axis=0), spread)
        kept = Table(scaling.apply(values), frame.index, frame.columns)
        return cls(kept, scaling.apply(filled).T, scaling, dropped)


@kernel
def _standardise(x: Floats) -> tuple[Floats, Floats]:
    """Give each row mean 0 and variance 1, and return the means and standard deviations it had."""
    n_series, n_periods = x.shape
    means, sd = np.empty(n_series), np.empty(n_series)
    for i in range(n_series):
        values, total = x[i], 0.0
        for t in range(n_periods):
            total += values[t]
        mean = means[i] = total / n_periods
        for t in range(n_periods):
            values[t] -= mean
        sd[i] = np.sqrt(dot(values, values) / (n_periods - 1))
        scale(values, 1 / sd[i])
    return means, sd
