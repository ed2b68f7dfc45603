"""The method `bridge`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import NonNegativeInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Forecaster, Outcome, Prediction, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.pairing import indicator_weights, mismatches
from factorcast.models.methods.bridge.arima import ARIMA, auto_arima
from factorcast.models.methods.bridge.equation import BridgeEquation, fit_bridge
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.models.preparation.frames import drop_uninformative, last_months, without_empty_end


class Bridge(Forecaster):
    """Each target on a monthly indicator at the target's frequency, and on `lags` of that.

    An automatic ARIMA model forecasts the indicator's missing months. With several indicators
    the forecast is the mean of one equation for each; choose them with `series`.
    """

    lags: NonNegativeInt = 2

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        return self.conditional(info, state, info, requests)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        if info.monthly.empty:
            raise ModelError("A bridge equation needs a monthly indicator. Add one to its series.")
        panel = MixedPanel.of(without_empty_end(info.monthly), info.quarterly)
        given = given.screened_as(info)
        later = MixedPanel.of(without_empty_end(given.monthly), given.quarterly)
        targets = list(dict.fromkeys(request.target for request in requests))
        # A monthly target may be an indicator of the other targets.
        candidates = info.monthly.drop(
            columns=targets if len(targets) == 1 else [], errors="ignore"
        )
        indicators, left_out = drop_uninformative(candidates)
        arimas = {}
        for name in indicators.columns:
            try:
                arimas[name] = auto_arima(panel.column(name))
            except ModelError:
                left_out[name] = "too short for an ARIMA model"
        notes = [f"left out {name}: {why}" for name, why in left_out.items()]

        predictions = []
        failures: dict[Request, str] = {}
        for target in targets:
            own = [request for request in requests if request.target == target]
            try:
                fitted = self._equations(info, panel, target, arimas, notes)
            except ModelError as error:
                failures |= dict.fromkeys(own, str(error))
                continue
            equations = [
                replace(equation, target=later.column(target), indicator=later.column(name))
                for name, equation in fitted.items()
            ]
            for request in own:
                rows = last_months(request.period, len(request.weights)) - panel.start
                means, sds = np.transpose([eq.moments(rows, request.weights) for eq in equations])
                # The equations' errors are nearly the same, and then their mean has the mean sd.
                predictions.append(Prediction(request, float(means.mean()), float(sds.mean())))
        return Outcome(predictions, failures, notes + mismatches(info, requests))

    def _equations(
        self,
        info: InformationSet,
        panel: MixedPanel,
        target: str,
        arimas: Mapping[str, ARIMA],
        notes: list[str],
    ) -> dict[str, BridgeEquation]:
        """One for each indicator that overlaps the target enough. The others join `notes`."""
        if target not in panel.names:
            raise ModelError(
                f"'{target}' is neither monthly nor quarterly, which are all that a bridge "
                "equation takes. Aggregate it, or choose another method."
            )
        y, step = panel.column(target), 1 if target in info.monthly.columns else 3
        equations = {}
        reason = f"There is no usable monthly indicator for '{target}'. Add one to the series."
        for name, arima in arimas.items():
            if name == target:
                continue
            quarterly = indicator_weights(info.series[target], info.series[name].differences)
            aggregation = np.ones(1) if step == 1 else quarterly
            indicator = panel.column(name)
            try:
                equations[name] = fit_bridge(y, indicator, arima, aggregation, step, self.lags)
            except ModelError as error:
                reason = str(error)
                notes.append(f"left out {name}: too little overlap with {target}")
        if not equations:
            raise ModelError(reason)
        return equations
