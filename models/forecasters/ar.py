"""The autoregressive benchmark, iterated forward."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from pydantic import NonNegativeInt, PositiveInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Forecaster, Outcome, Prediction, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.autoregression import fit_autoregression
from factorcast.models.preparation.frames import months_in, without_empty_end


class Autoregression(Forecaster):
    """AR(p) with a constant on each target alone. `lags` is p, or the criterion that picks it.

    years: fit on so many of the last published years. With no lags that is a moving mean.
    """

    quick_to_refit = True
    lags: NonNegativeInt | Literal["aic", "bic"] = 1
    max_lags: PositiveInt = 4
    years: PositiveInt | None = None

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        return self.conditional(info, state, info, requests)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        given = given.screened_as(info)
        predictions, notes = [], []
        failures: dict[Request, str] = {}
        for target in dict.fromkeys(request.target for request in requests):
            own = [request for request in requests if request.target == target]
            series = info.screened[own[0].period.freqstr][target]
            if self.years:
                published = without_empty_end(info.transformed[own[0].period.freqstr][[target]])
                kept = self.years * 12 // months_in(own[0].period)
                series = series.iloc[max(len(published) - kept, 0) :]
            try:
                fit = fit_autoregression(series.to_numpy(), self.lags, self.max_lags)
            except ModelError as error:
                failures |= dict.fromkeys(own, f"{target}: {error}")
                continue
            if fit.stabilised:
                notes.append(f"the AR of {target} was explosive, and was shrunk to be stable")
            later = given.screened[own[0].period.freqstr][target].loc[series.index[0] :]
            fit = replace(fit, values=later.to_numpy())
            for request in own:
                end = request.period.ordinal - series.index[0].ordinal
                mean, sd = fit.moments(request.weights, end)
                variance = sd**2 + fit.estimation_variance(request.weights, end)
                predictions.append(Prediction(request, mean, variance**0.5))
        return Outcome(predictions, failures, notes)
