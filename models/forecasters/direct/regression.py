"""Direct forecasts from own lags, principal components or LAD factors."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt, model_validator

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Exhibit, Forecaster, Outcome, Prediction, Request
from factorcast.models.forecasters.direct.edge import TargetSeries, predictors
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.pairing import unused_counterparts
from factorcast.models.methods.direct.regression import Regression, regress, regress_each
from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.methods.factors.comparison import LEADING
from factorcast.models.methods.factors.lad import LADFactors
from factorcast.models.methods.factors.number import Criterion, most_factors
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.factors.result import FactorFit
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import labels, uninformative
from factorcast.models.preparation.scaling import Scale

Answer = Callable[[Request, DirectTarget, str], Iterable[Prediction]]
"""The predictions for a request, given its target and the target's frequency."""


class DirectForecaster(Forecaster):
    """A method that answers each request by itself.

    screen_target: keep the target's outliers out of estimation, and clip them at the jump-off.
        If false, screening touches the predictors only.
    """

    screen_target: bool = True

    def answer_each(
        self, info: InformationSet, requests: Sequence[Request], answer: Answer
    ) -> Outcome:
        """A `ModelError` fails its own request only, unless no request is left."""
        series_of = cache(lambda name: TargetSeries.of(info, name, self.screen_target))
        predictions: list[Prediction] = []
        failures: dict[Request, str] = {}
        for request in requests:
            try:
                series = series_of(request.target)
                predictions += list(answer(request, series.target(request), series.freq))
            except ModelError as error:
                failures[request] = str(error)
        if failures and not predictions:
            raise ModelError(next(iter(failures.values())))
        return Outcome(predictions, failures, unused_counterparts(info, requests))


class DirectAR(DirectForecaster, Specification):
    """The direct regression without factors."""

    quick_to_refit = True

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        def answer(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            fit = regress(target, self)
            yield Prediction(request, fit.mean, fit.sd)

        return self.answer_each(info, requests, answer)


class FactorSpecification(Specification):
    """A specification with its number of factors: fixed, or chosen up to `max_factors`.

    "ic1", "ic2" and "ic3" choose from the panel alone; "bic" chooses in each regression.
    """

    n_factors: PositiveInt | Criterion | Literal["bic"] = "ic2"
    max_factors: PositiveInt = 12

    def factors_needed(self, n_periods: int, n_series: int) -> int:
        if isinstance(self.n_factors, int):
            return self.n_factors
        return most_factors(self.max_factors, n_periods, n_series)

    def regression(self, fit: FactorFit) -> Regression:
        """On as many of the leading factors as the rule offers."""
        count = self.factors_needed(*fit.standardised.shape)
        if not isinstance(self.n_factors, int) and self.n_factors != "bic":
            count = fit.choose(self.n_factors, count)
        return Regression(self, range(count), 1 if self.n_factors == "bic" else None)


class FactorForecaster(DirectForecaster, FactorSpecification):
    """The direct regression on factors that are extracted once, without regard to the targets.

    specifications: variants by name, each with the keys in which it differs from the model.
    """

    specifications: dict[str, FactorSpecification] = Field(default_factory=dict)

    @abstractmethod
    def extract(self, panel: pd.DataFrame, n_factors: int, scale: Scale) -> FactorFit:
        """Factors of a panel with gaps. The last row is the one that forecasts start from."""

    @model_validator(mode="after")
    def _inherit(self) -> Self:
        shared = {key: getattr(self, key) for key in FactorSpecification.model_fields}
        for name, own in self.specifications.items():
            keys = shared | own.model_dump(exclude_unset=True)
            self.specifications[name] = FactorSpecification(**keys)
        return self

    def variants(self) -> tuple[str, ...]:
        return tuple(self._specifications())

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        specifications = self._specifications()
        fits: dict[str, FactorFit] = {}

        @cache
        def offered(freq: str) -> tuple[Floats, list[Regression]]:
            panel = predictors(info, freq)
            useless = uninformative(panel.to_numpy(), panel.columns.tolist())
            shape = len(panel), panel.shape[1] - len(useless)
            needed = max(spec.factors_needed(*shape) for spec in specifications.values())
            fit = fits[freq] = self.extract(panel, needed, info.scale)
            factors = np.array(fit.factors.to_numpy(), order="C")
            factors[np.isnan(fit.standardised.to_numpy()).all(axis=1)] = np.nan
            return factors, [spec.regression(fit) for spec in specifications.values()]

        def answer(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            for name, fit in zip(specifications, regress_each(target, *offered(freq)), strict=True):
                yield Prediction(request, fit.mean, fit.sd, name)

        outcome = self.answer_each(info, requests, answer)
        if not fits:
            return outcome
        freq = min(fits)  # the monthly panel, if there are two
        counts = {
            name: len(regression.columns)
            for name, regression in zip(specifications, offered(freq)[1], strict=True)
            if regression.min_factors is None
        }
        return replace(
            outcome,
            notes=[
                *outcome.notes,
                *dict.fromkeys(note for fit in fits.values() for note in fit_notes(fit)),
            ],
            details={
                **fit_details(fits[freq]),
                "counts": pd.DataFrame(np.array([list(counts.values())]), columns=labels(counts)),
            },
        )

    def exhibits(self, details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]) -> list[Exhibit]:
        counts = {origin: found["counts"] for origin, found in details.items() if "counts" in found}
        chosen = [
            name
            for name, spec in self._specifications().items()
            if spec.n_factors in get_args(Criterion)
        ]
        if not counts or not chosen:
            return []
        by_origin = pd.concat(counts.values()).set_axis(pd.PeriodIndex(list(counts)))[chosen]
        rules = [str(self._specifications()[name].n_factors).upper() for name in chosen]
        by_origin = by_origin.set_axis(rules, axis=1).T.groupby(level=0).max().T
        summary = by_origin.agg(["mean", "min", "max"]).T.rename_axis("criterion")
        span = f"Origins {by_origin.index[0]} to {by_origin.index[-1]}."
        return [
            Exhibit("Mean number of factors", "table", summary, span),
            Exhibit("Number of factors by origin", "lines", by_origin),
        ]

    def _specifications(self) -> Mapping[str, FactorSpecification]:
        return self.specifications or {"": self}


class PCForecaster(FactorForecaster):
    """The direct regression on principal components (Stock and Watson 2002)."""

    def extract(self, panel: pd.DataFrame, n_factors: int, scale: Scale) -> FactorFit:
        return PCAFactors(n_factors, scale).fit(panel)


class LADForecaster(FactorForecaster):
    """The direct regression on LAD factors (Kristensen 2012). `screening.scale` sets the scale."""

    def extract(self, panel: pd.DataFrame, n_factors: int, scale: Scale) -> FactorFit:
        return LADFactors(n_factors, scale).fit(panel)


def fit_details(fit: FactorFit) -> dict[str, pd.DataFrame]:
    """What the report draws of a fit."""
    shown = fit.first(LEADING)
    return {"factors": shown.factors, "loadings": shown.loadings}


def fit_notes(fit: FactorFit) -> Iterable[str]:
    """What the report says of a fit, in words that stay the same from origin to origin."""
    if not fit.converged:
        yield "The factors did not converge."
    for name, reason in fit.dropped.items():
        yield f"{name} was left out: {'too few values' if reason.startswith('only') else reason}."
