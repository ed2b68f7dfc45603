"""The method `bvar`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from factorcast.models.forecasters.base import Outcome, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.news import StepwiseNewsForecaster
from factorcast.models.forecasters.mixed.pairing import aggregations
from factorcast.models.forecasters.mixed.state_space import forecasts, lead_with
from factorcast.models.methods.bridge.news import FixedForecast
from factorcast.models.methods.bvar import BVAR, BVARResult
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.models.preparation.damping import common_volatility
from factorcast.models.preparation.scaling import Scaling


class BVARForecaster(StepwiseNewsForecaster):
    """A Bayesian VAR(`lags`) of all monthly series, which drive the quarterly ones."""

    lags: PositiveInt = 3

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        return forecasts(self.fitted(info, requests), info, requests)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        fit = self.fitted(info, requests)
        seen = replace(info, screened={**info.screened, "M": _with_wild_months(info)})
        given = given.screened_as(seen)
        return forecasts(
            fit.assuming(MixedPanel.of(given.monthly, given.quarterly)), info, requests
        )

    def fixed(self, info: InformationSet, request: Request) -> FixedForecast:
        fit = self.fitted(info, [request])
        column, months = fit.locate(request.target, request.period, len(request.weights))
        rows = months - fit.panel.start
        return FixedForecast(
            fit.modelled(months[-1]),
            lambda values: float(fit.expected(values)[rows, column] @ request.weights),
            fit.expected,
        )

    def fitted(self, info: InformationSet, requests: Sequence[Request]) -> BVARResult:
        targets = info.targets | {request.target for request in requests}
        frames = (lead_with(targets, each) for each in (_with_wild_months(info), info.quarterly))
        return BVAR(self.lags, aggregation=aggregations(info)).fit(*frames)


def _with_wild_months(info: InformationSet) -> pd.DataFrame:
    """The screened monthly series, but as published in the months when most of them swung."""
    screened = info.monthly
    if screened.empty:
        return screened
    published = info.transformed["M"][screened.columns].to_numpy()
    varied = published[:, np.fmax.reduce(published) > np.fmin.reduce(published)]
    if not varied.size:
        return screened
    wild = common_volatility(Scaling.of(varied, "mad").apply(varied)) > 1
    values = np.where(wild[:, None], published, screened.to_numpy())
    return pd.DataFrame(values, screened.index, screened.columns, copy=False)
