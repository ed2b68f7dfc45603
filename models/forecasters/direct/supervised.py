"""What the direct forecasts from supervised factors share: a grid, its choice, and its record."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import compress
from math import sqrt
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import AfterValidator, BeforeValidator

from factorcast.models.forecasters.base import Exhibit, Outcome, Prediction, Request
from factorcast.models.forecasters.direct.edge import predictors
from factorcast.models.forecasters.direct.regression import DirectForecaster, fit_notes
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.sparse.past_errors import past_mse
from factorcast.models.methods.sparse.sample import Sample, Supervised
from factorcast.models.numerics.arrays import Floats

NO_RECORD = "The history was too short to compare past errors, so the first candidate was used."
NO_FLOOR = "The history was too short to measure past errors, so the intervals are too narrow."
UNSETTLED = "Some c-iterated fits did not settle on one solution, and their last step was used."

_SERIES_SHOWN = 8

T = TypeVar("T")
Grid = Annotated[
    tuple[T, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else (given,)),
    AfterValidator(lambda values: tuple(dict.fromkeys(values))),
]
"""A setting that takes one value or a list of them."""


class SupervisedForecaster(DirectForecaster, Specification):
    """The direct regression on factors that are built for each target and horizon.

    The forecast is that of the candidate with the least past error inside the information set. Its
    standard deviation is at least that error, since factors fitted to a target flatter it.

    grid: report every candidate as a variant instead, each held to its own past error.
    """

    grid: bool = False

    @abstractmethod
    def candidates(self) -> tuple[str, ...]: ...

    @abstractmethod
    def extract(self, sample: Sample) -> list[Supervised]:
        """The factors of every candidate, in the order of `candidates`."""

    def variants(self) -> tuple[str, ...]:
        return self.candidates() if self.grid else ("",)

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        candidates = self.candidates()
        notes: list[str] = []
        counts: list[tuple[str, int, str, int]] = []
        selected: list[tuple[str, int, str]] = []

        @cache
        def filled(freq: str) -> tuple[Floats, list[str]]:
            fit = PCAFactors("ic2", info.scale).fit(predictors(info, freq))
            notes.extend(fit_notes(fit))
            return fit.filled.to_numpy(), fit.standardised.columns.tolist()

        def answer(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            (panel, names), key = filled(freq), (request.target, request.horizon)
            sample = Sample.of(target, self, panel)
            # A grid chooses nothing, so one block of past errors serves its intervals.
            found, mse = self.extract(sample), past_mse(sample, self.extract, 1 if self.grid else 4)
            if mse is None:
                notes.append(NO_FLOOR if self.grid else NO_RECORD)
                mse = np.zeros(len(found))
            shown = range(len(found)) if self.grid else [_least(mse)]
            if not self.grid:
                selected.extend((*key, name) for name in compress(names, found[shown[0]].selected))
            for i, fit in zip(shown, sample.regressed([found[i] for i in shown])[0], strict=True):
                counts.append((*key, candidates[i], int(np.count_nonzero(found[i].selected))))
                notes.extend([] if found[i].converged else [UNSETTLED])
                variant = candidates[i] if self.grid else ""
                yield Prediction(request, fit.mean, max(fit.sd, sqrt(mse[i])), variant)

        outcome = self.answer_each(info, requests, answer)
        details = {
            "counts": pd.DataFrame(counts, columns=["target", "horizon", "candidate", "count"]),
            "selected": pd.DataFrame(selected, columns=["target", "horizon", "series"]),
        }
        return replace(outcome, notes=[*outcome.notes, *dict.fromkeys(notes)], details=details)

    def exhibits(self, details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]) -> list[Exhibit]:
        if not details:
            return []
        counts, selected = (
            pd.concat(
                {origin: found[key] for origin, found in details.items()}, names=["origin"]
            ).reset_index("origin")
            for key in ("counts", "selected")
        )
        span = f"Origins {min(details)} to {max(details)}."
        if self.grid:
            means = counts.groupby(["candidate", "target", "horizon"], sort=False)["count"].mean()
            return [Exhibit("Mean number of series selected", "table", _wide(means), span)]
        by_request = counts.groupby(["target", "horizon"], sort=False)
        shares = by_request["candidate"].value_counts(normalize=True).reorder_levels([2, 0, 1])
        sizes = by_request["count"].agg(["mean", "min", "max"]).reset_index("horizon")
        return [
            Exhibit("Share of origins at which each candidate was chosen", "table", _wide(shares)),
            Exhibit("Number of series selected", "table", sizes, span),
            *(
                _timeline(str(target), rows, counts[counts["target"] == target])
                for target, rows in selected.groupby("target", sort=False)
            ),
        ]


def _least(mse: Floats) -> int:
    """The best candidate. Of those that differ by rounding only, the first wins."""
    return int(np.argmax(mse <= (1 + 1e-10) * mse.min()))


def _wide(figures: pd.Series) -> pd.DataFrame:
    """A row for each candidate, and a column for each target and horizon."""
    table = figures.unstack(["target", "horizon"], fill_value=0).sort_index(axis=1)
    return table.set_axis([f"{pair[0]} h={pair[1]}" for pair in table.columns], axis=1)


def _timeline(target: str, selected: pd.DataFrame, counts: pd.DataFrame) -> Exhibit:
    """Series by year: the share of the year's origins at which the series was selected."""
    selected = selected.assign(year=selected["origin"].dt.year)
    counts = counts.assign(year=counts["origin"].dt.year)
    years = range(counts["year"].min(), counts["year"].max() + 1)
    blocks = []
    for horizon, rows in selected.groupby("horizon"):
        # To be one of few says more of a series than to be one of many.
        weights = 1 / rows.groupby("origin")["series"].transform("size")
        leaders = weights.groupby(rows["series"]).sum().nlargest(_SERIES_SHOWN).index
        origins = counts.loc[counts["horizon"] == horizon, "year"].value_counts()
        times = pd.crosstab(rows["series"], rows["year"]).reindex(index=leaders, columns=years)
        shares = times.fillna(0) / origins.reindex(years)
        blocks.append(shares.set_axis([f"h={horizon} {name}" for name in leaders]))
    caption = "The leading series of each horizon, by the share of each year's origins."
    return Exhibit(f"Series selected for {target}", "heatmap", pd.concat(blocks), caption)
