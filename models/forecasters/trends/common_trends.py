"""The common-trends model (CTFM) and the stationary single-factor model (SSFM) in a study."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

import pandas as pd
from pydantic import NonNegativeInt, PositiveInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Exhibit, Forecaster, Outcome, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.pairing import mismatches
from factorcast.models.forecasters.trends.levels import answer, log_levels
from factorcast.models.methods.trends.estimator import (
    CalendarModel,
    CommonTrendsModel,
    SingleFactorModel,
)
from factorcast.models.methods.trends.result import CommonTrendsFit
from factorcast.models.methods.trends.unit_roots import UNIT_ROOT_LEVEL

_PARTS = "parts of "
_PERSISTENT = 0.5  # the sum of AR coefficients above which an error is far from white noise
_TABLES = {
    "unit roots": (
        "Unit-root tests",
        "Augmented Dickey-Fuller tests of the levels. A small p-value rejects a unit root.",
    ),
    "rank": (
        "Cointegration rank tests",
        "Johansen's tests at the lowest frequency. A statistic above its critical value rejects "
        "that rank. The series share as many trends as their number less the rank.",
    ),
    "parameters": (
        "Estimates",
        "Maximum likelihood, in the series' own units (logs where they are logged).",
    ),
    "residuals": (
        "Unit-root tests of the idiosyncratic parts",
        "A unit root that cannot be rejected suggests that a trend is missing.",
    ),
}


class CalendarForecaster(Forecaster):
    """The settings that `CommonTrendsModel` and `SingleFactorModel` share."""

    lags: PositiveInt = 1
    error_lags: NonNegativeInt = 0
    robust: bool = True
    starts: PositiveInt = 8
    max_iter: PositiveInt = 300

    _modelled: ClassVar[str]

    @abstractmethod
    def _model(self, **settings: Any) -> CalendarModel: ...

    def _diagnose(self, fit: CommonTrendsFit) -> tuple[dict[str, pd.DataFrame], list[str]]:
        """Further tables, and notes on them."""
        return {}, []

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        fit = self._fit(info, state)
        details, notes = self._diagnose(fit)
        loadings = fit.loadings
        details |= {"factors": fit.factors, "loadings": loadings, "parameters": fit.parameters}
        details |= {f"{_PARTS}{name}": fit.decomposition(name) for name in loadings.index}
        notes += [f"{name} was left out" for name in fit.dropped]
        notes += mismatches(info, requests)
        if not fit.converged:
            notes.append("the likelihood search did not converge")
        outcome = answer(info, requests, fit.moments)
        return replace(outcome, notes=notes, details=details, state=fit.warm_start)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        return answer(info, requests, self._fit(info, state).assuming(log_levels(given)).moments)

    def _fit(self, info: InformationSet, state: Any) -> CommonTrendsFit:
        # Seasonal adjustment has taken the period's length out of a sum, which leaves a mean.
        last = {name: "last" for name, one in info.series.items() if one.aggregation == "last"}
        model = self._model(**self.model_dump(), aggregation=last)
        return model.fit_frames(log_levels(info), state)

    def exhibits(self, details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]) -> list[Exhibit]:
        if not details:
            return []
        origin = max(details)
        latest = details[origin]
        tables = [
            Exhibit(title, "table", latest[key], f"{caption} Origin {origin}.")
            for key, (title, caption) in _TABLES.items()
            if key in latest
        ]
        caption = f"{self._modelled}, in logs where the series is logged. Origin {origin}."
        charts = []
        for key, parts in latest.items():
            if key.startswith(_PARTS):
                name = key.removeprefix(_PARTS)
                charts += [
                    Exhibit(f"{name} and its common part", "lines", parts.iloc[:, :2], caption),
                    Exhibit(f"Idiosyncratic part of {name}", "lines", parts.iloc[:, 2:], caption),
                ]
        return tables + charts


class CommonTrendsForecaster(CalendarForecaster):
    """The settings are those of `CommonTrendsModel`."""

    n_factors: PositiveInt | Literal["test"] = "test"
    drift: bool = False
    benchmark: bool = True

    _modelled = "Levels"

    def _model(self, **settings: Any) -> CalendarModel:
        return CommonTrendsModel(**settings)

    def _diagnose(self, fit: CommonTrendsFit) -> tuple[dict[str, pd.DataFrame], list[str]]:
        residuals = fit.residual_tests
        tables = {"unit roots": fit.unit_root_tests, "residuals": residuals}
        doubtful = residuals["p_value"] >= UNIT_ROOT_LEVEL
        notes = [
            f"the idiosyncratic part of {name} may have a unit root"
            for name in residuals.index[doubtful]
        ]
        if not self.error_lags:
            notes += [
                f"the idiosyncratic part of {name} is persistent but is forecast to vanish at "
                "once: set error_lags or raise n_factors"
                for name in residuals.index[~doubtful & (residuals["root"] > _PERSISTENT)]
            ]
        if self.n_factors == "test":
            notes.append(f"the tests chose {fit.n_factors} trend(s)")
        try:
            tables["rank"] = fit.rank_tests
        except ModelError:
            notes.append("the sample is too short for the rank tests")
        return tables, notes


class SingleFactorForecaster(CalendarForecaster):
    """The settings are those of `SingleFactorModel`."""

    as_printed: bool = False

    _modelled = "Changes"

    def _model(self, **settings: Any) -> CalendarModel:
        return SingleFactorModel(**settings)
