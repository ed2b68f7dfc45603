"""What the dynamic factor models share as forecasters: options, warm starts and news."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, Field, NonNegativeInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Exhibit, Outcome, Prediction, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.news import NewsForecaster
from factorcast.models.forecasters.mixed.order import OrderedForecaster
from factorcast.models.forecasters.mixed.pairing import aggregations, mismatches
from factorcast.models.methods.dfm.estimator import DFMEstimator
from factorcast.models.methods.dfm.model import DFMModel
from factorcast.models.methods.dfm.news import News
from factorcast.models.methods.dfm.pandemic import Pandemic, pandemic_rows, span
from factorcast.models.methods.dfm.predictor import Predictor
from factorcast.models.methods.dfm.result import DFMResult
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.models.preparation.frames import months_in, without_empty_end

_WHITE = "the quarterly predictors exceed max_exact_quarterly, and have white errors"


def _checked(pandemic: Pandemic) -> Pandemic:
    span(pandemic)
    return pandemic


PandemicSetting = Annotated[Pandemic, AfterValidator(_checked)]


class StateSpaceForecaster(OrderedForecaster, NewsForecaster):
    """A dynamic factor model of the monthly and quarterly series.

    mean_drift: gives each target a slowly moving mean. It is the standard deviation of the mean's
        change over ten years, as a share of the target's own.
    pandemic: the first and last of the months that are left out of estimation. Forecasts still
        react to them, unscreened.
    robust: finds outliers and turbulent months by itself, in the unscreened data.
    max_exact_quarterly: with more quarterly predictors than this, their errors are white noise from
        quarter to quarter, which needs no states. Targets keep their monthly errors.
    """

    mean_drift: float = Field(default=0, ge=0, allow_inf_nan=False)
    pandemic: PandemicSetting | None = None
    robust: bool = False
    max_exact_quarterly: NonNegativeInt = 20

    @abstractmethod
    def estimator(self, info: InformationSet) -> DFMEstimator:
        """The estimator with its own settings. The shared options are added to it."""

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        info = self._seen(info)
        monthly, quarterly = self._frames(info)
        requested = info.targets | {request.target for request in requests}
        targets = requested & {*monthly.columns.tolist(), *quarterly.columns.tolist()}
        predictors = [name for name in quarterly.columns.tolist() if name not in targets]
        estimator = replace(
            self.estimator(info),
            max_factors=self.max_factors,
            max_lags=self.max_lags,
            scale=info.scale,
            aggregation=aggregations(info),
            mean_drift=dict.fromkeys(targets, self.mean_drift),
            white_quarterly=predictors if len(predictors) > self.max_exact_quarterly else (),
            pandemic=self.pandemic,
            robust=self.robust,
        )
        fit = estimator.fit(lead_with(targets, monthly), lead_with(targets, quarterly), start=state)
        outcome = answer(fit, info, requests, fit.model)
        if estimator.white_quarterly:
            outcome = replace(outcome, notes=[*outcome.notes, _WHITE])
        if not self.robust:
            return outcome
        months = fit.volatility.dropna()
        notes = ["the latest months are turbulent"] * bool(months["turbulent"].tail(2).any())
        details = {**outcome.details, "volatility": months[["volatility"]]}
        return replace(outcome, notes=[*outcome.notes, *notes], details=details)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        if state is None:
            state = self.forecast(info, requests).state
        fit = self.applied(state, info)
        unused = [name for name in fit.panel.names if name not in fit.names]
        fit = replace(fit, dropped=dict.fromkeys(unused, "not in the fit"))
        later = MixedPanel.of(*self._frames(self._seen(given.screened_as(info))))
        return forecasts(fit.assuming(later), info, requests)

    def exhibits(self, details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]) -> list[Exhibit]:
        if not (self.robust and details):
            return super().exhibits(details)
        origin, last = list(details.items())[-1]
        caption = (
            f"The size of the series' surprises, as estimated at {origin}. One is ordinary. A run "
            "of months above two that reaches four is left out of estimation."
        )
        volatility = Exhibit("Common volatility", "lines", last["volatility"], caption)
        return [*super().exhibits(details), volatility]

    def news(
        self,
        old_info: InformationSet,
        old_state: DFMModel | None,
        new_info: InformationSet,
        new_state: DFMModel | None,
        request: Request,
    ) -> News:
        if old_state is None or new_state is None:
            raise ModelError("A fit failed, so there is no move to split.")
        old, new = self.applied(old_state, old_info), self.applied(new_state, new_info)
        return old.news(new, request.target, request.period, request.weights)

    def applied(self, model: DFMModel, info: InformationSet) -> DFMResult:
        return DFMResult(model, MixedPanel.of(*self._frames(self._seen(info))))

    def _seen(self, info: InformationSet) -> InformationSet:
        """A robust model needs no screening, which would hide a collapse from it."""
        return replace(info, screened=info.transformed) if self.robust else info

    def _frames(self, info: InformationSet) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The monthly and the quarterly series: screened, but for the pandemic months."""
        pandemic = self.pandemic
        return unscreened(info, info.monthly, pandemic), unscreened(info, info.quarterly, pandemic)


def unscreened(
    info: InformationSet, screened: pd.DataFrame, pandemic: Pandemic | None
) -> pd.DataFrame:
    """A screened frame of `info`, with the pandemic months as they were published."""
    if pandemic is None or screened.empty:
        return screened
    first = screened.index[0]
    rows = pandemic_rows(first.ordinal, pandemic, months_in(first))
    if rows.start >= len(screened):
        return screened
    values, published = screened.to_numpy(copy=True), info.transformed[first.freqstr]
    values[rows] = published.to_numpy()[rows, published.columns.get_indexer(screened.columns)]
    return pd.DataFrame(values, screened.index, screened.columns, copy=False)


def lead_with(targets: Collection[str], frame: pd.DataFrame) -> pd.DataFrame:
    """The frame to fit on, whose empty last rows would only tell how late the origin is.

    The targets come first, since of two equal series it is the later that is dropped.
    """
    frame = without_empty_end(frame)
    others = [name not in targets for name in frame.columns.tolist()]
    return frame if others == sorted(others) else frame.iloc[:, np.argsort(others, kind="stable")]


def answer(
    fit: Predictor, info: InformationSet, requests: Sequence[Request], state: Any = None
) -> Outcome:
    """`forecasts` of a factor model, with its factors, loadings and diagnostics."""
    outcome = forecasts(fit, info, requests)
    details = {"factors": fit.factors, "loadings": fit.loadings, **fit.diagnostics}
    return replace(outcome, details=details, state=state)


def forecasts(fit: Predictor, info: InformationSet, requests: Sequence[Request]) -> Outcome:
    """The outcome of a fit on the monthly and quarterly series of `info`."""
    given = set(fit.panel.names)
    predictions, failures = [], {}
    for request in requests:
        try:
            if request.target not in given:
                raise ModelError(
                    f"'{request.target}' is neither monthly nor quarterly, which are all that this "
                    "method takes. Aggregate it, or choose another method."
                )
            mean, sd = fit.moments(request.target, request.period, request.weights)
            predictions.append(Prediction(request, mean, sd))
        except ModelError as error:
            failures[request] = str(error)

    notes = [*fit.flags, *(f"left out {name}: {why}" for name, why in fit.dropped.items())]
    notes += [
        f"left out {name}: neither monthly nor quarterly"
        for frame in info.screened.values()
        for name in frame.columns.tolist()
        if name not in given
    ]
    return Outcome(predictions, failures, notes + mismatches(info, requests))
