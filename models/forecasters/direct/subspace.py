"""Forecasts from subspace factors, by a direct regression or by the estimated system."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt, model_validator

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Outcome, Prediction, Request
from factorcast.models.forecasters.direct.blocks import (
    Block,
    Differencing,
    members,
    stationary_panel,
)
from factorcast.models.forecasters.direct.regression import DirectForecaster, fit_details, fit_notes
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.direct.regression import regress
from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget, ending_with
from factorcast.models.methods.subspace.estimator import SubspaceFactors, SubspaceFit
from factorcast.models.methods.subspace.projection import Weights
from factorcast.models.numerics.arrays import Floats

_NO_LAGS = Specification(lags=0)


class SubspaceForecaster(DirectForecaster, Specification):
    """The settings of `SubspaceFactors` and of the direct regression, and these.

    equation: "direct" regresses the target on its own lags and on the state after the last period.
        "system" iterates A from that state, with the target as one of the series.
    differencing: by the "catalog"'s codes, or as the "adf" test asks at each origin.
    blocks: take factors from each block of series by itself, in place of `n_factors` from all.
    """

    n_factors: PositiveInt | Literal["ic"] = "ic"
    max_factors: PositiveInt = 8
    past: PositiveInt = 1
    future: PositiveInt = 1
    weights: Weights = "identity"
    gls: bool = False
    equation: Literal["direct", "system"] = "direct"
    differencing: Differencing = "catalog"
    blocks: dict[str, Block] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_system(self) -> Self:
        if self.blocks and self.equation == "system":
            raise ValueError("blocks make several systems; use equation = 'direct' with them")
        return self

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        notes: list[str] = []
        fits: list[SubspaceFit] = []

        @cache
        def panel_of(freq: str) -> pd.DataFrame:
            panel, remarks = stationary_panel(info, freq, self.differencing)
            notes.extend(remarks)
            return panel

        def fitted(panel: pd.DataFrame, n_factors: int | Literal["ic"]) -> SubspaceFit:
            settings = self.past, self.future, self.weights, self.gls, info.scale, self.max_factors
            fit = SubspaceFactors(n_factors, *settings).fit(panel)
            fits.append(fit)
            notes.extend([*fit.flags, *fit_notes(fit)])
            return fit

        @cache
        def states(freq: str) -> Floats:
            panel = panel_of(freq)
            if not self.blocks:
                return fitted(panel, self.n_factors).regressors.to_numpy()
            found, remarks = members(self.blocks, info, list(panel.columns))
            notes.extend(remarks)
            parts = [
                fitted(panel[names], min(self.blocks[title].n_factors, len(names))).regressors
                for title, names in found.items()
                if names
            ]
            if not parts:
                raise ModelError("No block has a series left. Name other groups.")
            return np.hstack(parts)

        def direct(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            fit = regress(target, self, states(freq))
            yield Prediction(request, fit.mean, fit.sd)

        systems: dict[tuple[str, int], SubspaceFit] = {}

        def system(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            name, key = request.target, (request.target, len(target.history))
            if key not in systems:
                # The target goes first, under its own code, and ends at the jump-off.
                panel = panel_of(freq).drop(columns=name, errors="ignore")
                own = np.append(target.history[:-1], target.latest[-1])
                column = pd.Series(ending_with(own, len(panel)), panel.index, name=name)
                systems[key] = fitted(pd.concat([column, panel], axis=1), self.n_factors)
            # The system's variance takes its matrices as known, and its states have seen what
            # they predict. The regression on held-out states allows for both.
            held_out = regress(target, _NO_LAGS, systems[key].regressors.to_numpy())
            sd = max(systems[key].forecast_sd(name, target.weights), held_out.sd)
            mean = target.weights @ systems[key].forecast(target.steps)[name].to_numpy()
            yield Prediction(request, float(mean), sd)

        outcome = self.answer_each(info, requests, direct if self.equation == "direct" else system)
        details = fit_details(fits[0]) if fits else {}
        return replace(outcome, notes=[*outcome.notes, *dict.fromkeys(notes)], details=details)
