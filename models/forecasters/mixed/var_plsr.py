"""The method `var-plsr`."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd
from pydantic import PositiveInt

from factorcast.models.forecasters.base import Exhibit, Outcome, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.order import OrderedForecaster
from factorcast.models.forecasters.mixed.pairing import aggregations
from factorcast.models.forecasters.mixed.pls_dfm import pls_exhibits
from factorcast.models.forecasters.mixed.state_space import answer, forecasts, lead_with
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.models.methods.factors.number import Criterion
from factorcast.models.methods.pls.var_plsr import VarPLSR, VarPLSRResult


class VarPLSRForecaster(OrderedForecaster):
    """`VarPLSR`."""

    n_factors: PositiveInt | Criterion | Literal["phi"] = 1  # type: ignore[assignment]
    as_printed: bool = False

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        return answer(self._fit(info, requests), info, requests)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        given = given.screened_as(info)
        fit = self._fit(info, requests).assuming(MixedPanel.of(given.monthly, given.quarterly))
        return forecasts(fit, info, requests)

    def _fit(self, info: InformationSet, requests: Sequence[Request]) -> VarPLSRResult:
        estimator = VarPLSR(
            self.n_factors,
            self.lags,
            max_factors=self.max_factors,
            max_lags=self.max_lags,
            as_printed=self.as_printed,
            scale=info.scale,
            aggregation=aggregations(info),
        )
        targets = [request.target for request in requests]
        return estimator.fit(lead_with(targets, info.monthly), lead_with(targets, info.quarterly))

    def exhibits(self, details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]) -> list[Exhibit]:
        return pls_exhibits(details, chosen=self.n_factors == "phi") + super().exhibits(details)
