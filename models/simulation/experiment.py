"""A Monte Carlo experiment: cells, their seeded replications, and the table that sums them up."""

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.numerics.arrays import Floats

# The numbers that one replication yields, and the figures made from a frame with a row for each.
Draw = Mapping[str, float]
Summary = Callable[[pd.DataFrame], Mapping[str, float]]

_JACKKNIFE_GROUPS = 100


def means(draws: pd.DataFrame) -> dict[str, float]:
    """The mean of each column. That of a 0/1 column is a coverage or a rejection rate."""
    return dict(zip(draws.columns, draws.to_numpy(dtype=float).mean(axis=0), strict=True))


def relative_rmse(benchmark: str) -> Summary:
    """For draws of squared errors: each column's root mean over that of `benchmark`."""

    def summary(draws: pd.DataFrame) -> dict[str, float]:
        mse = means(draws)
        unit = mse.pop(benchmark)
        return {name: float(np.sqrt(value / unit)) for name, value in mse.items()}

    return summary


def trace_r2(true: Floats, estimated: Floats) -> float:
    """tr(F'G (G'G)^-1 G'F) / tr(F'F): the share of the true factors F that the estimates G span.

    Rows are periods. Neither argument is centred.
    """
    basis = estimated.reshape(len(estimated), -1)
    spanned = basis @ np.linalg.lstsq(basis, true)[0]
    return float(np.sum(spanned**2) / np.sum(true**2))


@dataclass(frozen=True)
class Cell:
    """One setting of an experiment.

    labels: the setting, such as {"panel": "A", "n": 50}. They are the table's first columns.
    replicate: one replication, which takes all of its randomness from the generator. Threads
        may call it at the same time.
    paper: the published figures, under the names that `summary` gives.
    stream: names the random numbers, in place of the labels. Cells of several tables that have
        one stream and one `replicate` are summaries of the same draws.
    """

    labels: Mapping[str, str | int | float]
    replicate: Callable[[np.random.Generator], Draw]
    summary: Summary = means
    paper: Mapping[str, float] = field(default_factory=dict)
    stream: str = ""

    def draw(self, seed: int, replications: Iterable[int]) -> list[Draw]:
        """The numbered replications. Each depends on the seed, the cell and its number alone."""
        cell = zlib.crc32((self.stream or ",".join(map(str, self.labels.values()))).encode())
        return [self.replicate(np.random.default_rng([seed, cell, i])) for i in replications]

    def tabulate(self, draws: Sequence[Draw]) -> pd.DataFrame:
        """A row for each figure: the labels, `statistic, estimate, std_error, paper, replications`.

        The Monte Carlo standard error is a jackknife's: with s_g the summary without group g of
        G, its square is (G - 1) / G sum_g (s_g - mean s)^2. That serves any smooth summary.
        """
        if len(draws) < 2:
            raise ModelError("A standard error needs two replications or more. Ask for more.")
        frame = pd.DataFrame(draws)
        estimates = self.summary(frame)
        groups = min(len(frame), _JACKKNIFE_GROUPS)
        group = np.arange(len(frame)) % groups
        partial = pd.DataFrame([self.summary(frame[group != g]) for g in range(groups)])
        errors = np.sqrt((groups - 1) * partial.var(ddof=0, skipna=False))
        return pd.DataFrame(
            {
                **self.labels,
                "statistic": name,
                "estimate": estimate,
                "std_error": errors[name],
                "paper": self.paper.get(name, np.nan),
                "replications": len(frame),
            }
            for name, estimate in estimates.items()
        )

    def run(self, replications: int, seed: int = 0) -> pd.DataFrame:
        """The cell's rows of the experiment's table."""
        return self.tabulate(self.draw(seed, range(replications)))


@dataclass(frozen=True)
class Experiment:
    """Cells with the same label names. `name` has a line, with a title, in the registry.

    replications: how many are run unless the user says otherwise.
    caption: what the figures are, and what to know when comparing them with the paper's.
    """

    name: str
    cells: Sequence[Cell]
    replications: int
    caption: str = ""

    def run(self, replications: int | None = None, seed: int = 0) -> pd.DataFrame:
        """The table that `factorcast simulate` gives, computed in this thread."""
        count = self.replications if replications is None else replications
        return pd.concat([cell.run(count, seed) for cell in self.cells], ignore_index=True)
