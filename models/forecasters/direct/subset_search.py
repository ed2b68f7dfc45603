"""Forecasts from the best of all small sets of factors, judged by their past errors."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeInt, PositiveInt

from factorcast.models.evaluation.comparison import MIN_ORIGINS
from factorcast.models.forecasters.base import Exhibit, Outcome, Prediction, Request
from factorcast.models.forecasters.direct.blocks import (
    Block,
    Differencing,
    members,
    stationary_panel,
)
from factorcast.models.forecasters.direct.regression import DirectForecaster, fit_notes
from factorcast.models.forecasters.direct.supervised import Grid
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.direct.target import DirectTarget, ending_with
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.subspace.ranking import Hindsight
from factorcast.models.methods.subspace.recursion import Extractor, Recursion
from factorcast.models.methods.subspace.search import subsets

NO_RECORD = "The history was too short to compare past errors, so all models were averaged."

_OUTCOMES = 24  # enough for origins a year apart and a late target


class SubsetSearch(DirectForecaster):
    """Regresses the target on its own lags and on every set of up to `max_size` factors.

    The forecast is the mean of the `best` share of those models, by their errors at the last
    `track` periods whose outcomes are known. For each of those periods, factors and regressions
    are estimated again from the rows up to it.

    factors: subspace factors with "identity" or "covariance" weights, or principal components
        ("pc"). Several make variants, and the report then pairs the others' models with "pc"'s.
    blocks, differencing, past, future: as in `SubspaceForecaster`.
    """

    factors: Grid[Extractor] = Field(default=("identity",), min_length=1)
    blocks: dict[str, Block] = Field(default={"all": Block(n_factors=6)}, min_length=1)
    max_size: PositiveInt = 4
    lags: NonNegativeInt = 1
    best: float = Field(default=0.05, gt=0, le=1)
    track: PositiveInt = 12
    past: PositiveInt = 1
    future: PositiveInt = 1
    differencing: Differencing = "catalog"

    def variants(self) -> tuple[str, ...]:
        return self.factors if len(self.factors) > 1 else ("",)

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        notes: list[str] = []
        details: dict[str, pd.DataFrame] = {}
        asked: list[dict[str, object]] = []

        @cache
        def recursions(freq: str) -> list[Recursion]:
            frame, remarks = stationary_panel(info, freq, self.differencing)
            fit = PCAFactors("ic2", info.scale).fit(frame)
            panel = fit.filled
            found, lacking = members(self.blocks, info, list(panel.columns))
            notes.extend([*remarks, *lacking, *fit_notes(fit)])
            blocks = [
                (np.flatnonzero(panel.columns.isin(found[title])), block.n_factors)
                for title, block in self.blocks.items()
            ]
            settings = self.past, self.future, self.lags, self.max_size, notes
            return [Recursion(panel.to_numpy(), blocks, kind, *settings) for kind in self.factors]

        def answer(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            forecasts = {}
            for recursion, variant in zip(recursions(freq), self.variants(), strict=True):
                now, errors = recursion.search(target), recursion.past_errors(target, self.track)
                notes.extend([] if errors else [NO_RECORD])
                forecasts[recursion.extractor] = now.means.astype(np.float32)
                mean, sd = recursion.mean_of_best(target, now, errors, self.best)
                yield Prediction(request, mean, sd, variant)
            label = f"{request.target}, h={request.horizon}"
            details[f"forecasts of {label}"] = pd.DataFrame(forecasts)
            details[f"outcomes of {label}"] = _outcomes(info.transformed[freq], request)
            asked.append(
                {
                    "label": label,
                    "period": request.period.ordinal,
                    "steps": target.steps,
                    "benchmark": now.without_factors,
                }
            )

        outcome = self.answer_each(info, requests, answer)
        details["requests"] = pd.DataFrame(asked)
        return replace(outcome, notes=[*outcome.notes, *dict.fromkeys(notes)], details=details)

    def exhibits(self, details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]) -> list[Exhibit]:
        asked = {origin: found["requests"] for origin, found in details.items()}
        if not asked:
            return []
        by_label = (
            pd.concat(asked, names=["origin"]).reset_index("origin").groupby("label", sort=False)
        )
        return [
            each for label, rows in by_label for each in self._ranked(str(label), rows, details)
        ]

    def _ranked(
        self,
        label: str,
        asked: pd.DataFrame,
        details: Mapping[pd.Period, Mapping[str, pd.DataFrame]],
    ) -> Iterator[Exhibit]:
        seen = pd.concat([details[origin][f"outcomes of {label}"] for origin in asked["origin"]])
        outcomes = seen.groupby("period")["outcome"].last()
        asked = asked[asked["period"].isin(outcomes.index)]
        if len(asked) < MIN_ORIGINS:
            return
        actual, origins = outcomes[asked["period"]].to_numpy(), list(asked["origin"])
        frames = [details[origin][f"forecasts of {label}"] for origin in origins]
        ranks = Hindsight(
            {kind: actual[:, None] - np.array([f[kind] for f in frames]) for kind in self.factors},
            actual - asked["benchmark"].to_numpy(),
        )
        names = [f"{t} {j + 1}" for t, block in self.blocks.items() for j in range(block.n_factors)]
        models = subsets(len(names), self.max_size)
        caption = (
            f"HINDSIGHT: {len(models):,} models, ranked by their errors at the {len(origins)} "
            f"origins from {origins[0]} to {origins[-1]}. No forecaster could have known these "
            "ranks. RMSE is relative to the regression on own lags alone."
        )
        yield Exhibit(
            f"Best models (hindsight): {label}", "table", ranks.leaders(names, models), caption
        )
        yield Exhibit(f"RMSE by rank (hindsight): {label}", "lines", ranks.by_rank(), caption)
        if "pc" in self.factors and len(self.factors) > 1:
            yield Exhibit(
                f"Paired by rank with principal components (hindsight): {label}",
                "table",
                ranks.paired_with("pc", overlap=int(asked["steps"].max()) - 1),
                f"{caption} Diebold-Mariano tests are two-sided, at 10%. The share with a lower "
                "RMSE is no evidence: the luckier factors win nearly every pair.",
            )


def _outcomes(published: pd.DataFrame, request: Request) -> pd.DataFrame:
    """The latest values of the requested quantity, for scoring earlier origins' forecasts."""
    weights = np.array(request.weights)
    values = ending_with(published[request.target].to_numpy(), _OUTCOMES + len(weights) - 1)
    periods = published.index[-1].ordinal + np.arange(1 - _OUTCOMES, 1)
    return pd.DataFrame({"period": periods, "outcome": np.correlate(values, weights)}).dropna()
