"""The method `joint-bridge`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Forecaster, Outcome, Prediction, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.pairing import aggregations, indicator_weights, mismatches
from factorcast.models.forecasters.mixed.state_space import PandemicSetting, unscreened
from factorcast.models.methods.bridge.joint import Indicators, JointEquation
from factorcast.models.methods.dfm.pandemic import volatility
from factorcast.models.methods.dfm.sample import MixedPanel, Sample
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.aggregation import padded
from factorcast.models.preparation.frames import last_months, without_empty_end

MAX_INDICATORS = 30


class JointBridge(Forecaster):
    """A quarterly target on all its monthly indicators at once. A VAR(`lags`) completes them.

    A monthly target is forecast by the VAR itself.

    difference: indicators that enter as the change of their transformed value, as inventories do:
        GDP grows with the change in their growth.
    pandemic: the first and last of the months that are left out of estimation. Forecasts still
        react to them, unscreened.
    """

    lags: PositiveInt = 3
    difference: tuple[str, ...] = ()
    pandemic: PandemicSetting | None = None

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        panel = MixedPanel.of(self._indicators(info, requests), info.quarterly)
        sample = Sample.of(panel, "sd", (), self.pandemic, 12, aggregations(info))
        names = sample.names[: sample.n_monthly]
        ends = {each: last_months(each.period, len(each.weights)) for each in requests}
        completed = self._completed(panel, sample, max(months[-1] for months in ends.values()))
        orders = [info.series[name].differences + (name in self.difference) for name in names]

        predictions = []
        failures: dict[Request, str] = {}
        for target in dict.fromkeys(request.target for request in requests):
            own = [request for request in requests if request.target == target]
            weights = [padded(indicator_weights(info.series[target], order)) for order in orders]
            try:
                equation = _equation(target, sample, completed, np.transpose(weights))
            except ModelError as error:
                failures |= dict.fromkeys(own, str(error))
                continue
            predictions += [
                Prediction(request, *equation.moments(ends[request] - panel.start, request.weights))
                for request in own
            ]
        notes = [f"left out {name}: {why}" for name, why in sample.dropped.items()]
        notes += [
            f"did not difference {name}: it is not among the monthly series"
            for name in self.difference
            if name not in info.monthly
        ]
        return Outcome(predictions, failures, notes + mismatches(info, requests))

    def _indicators(self, info: InformationSet, requests: Sequence[Request]) -> pd.DataFrame:
        monthly = without_empty_end(unscreened(info, info.monthly, self.pandemic))
        if not 1 <= monthly.shape[1] <= MAX_INDICATORS:
            raise ModelError(
                f"A joint bridge takes 1 to {MAX_INDICATORS} monthly series, and was given "
                f"{monthly.shape[1]}. Choose them with `series`."
            )
        values = monthly.to_numpy(copy=True)
        for name, series in zip(monthly.columns.tolist(), values.T, strict=True):
            if name in self.difference:
                if any(request.target == name for request in requests):
                    raise ModelError(f"{name} is a target. Take it out of `difference`.")
                series[:] = np.diff(series, prepend=np.nan)
        return pd.DataFrame(values, monthly.index, monthly.columns, copy=False)

    def _completed(self, panel: MixedPanel, sample: Sample, last: int) -> Indicators:
        n, columns = sample.n_monthly, [panel.names.index(name) for name in sample.names]
        values = sample.scaling.apply(panel.spanning(panel.start, last).values[:, columns])[:, :n]
        scale = volatility(values, panel.start, 1, self.pandemic)
        return Indicators.of(sample.values[:, :n], values, self.lags, scale)


def _equation(
    target: str, sample: Sample, completed: Indicators, aggregation: Floats
) -> JointEquation:
    if target not in sample.names:
        why = sample.dropped.get(target, "neither monthly nor quarterly")
        raise ModelError(f"'{target}' cannot be bridged: {why}. Choose another method.")
    column = sample.names.index(target)
    if column >= sample.n_monthly:
        target_values = sample.scaling.undo(sample.values)[:, column]
        return JointEquation.fit(target_values, completed, aggregation)
    centre, spread = sample.scaling.centre[column], sample.scaling.spread[column]
    return JointEquation.identity(completed, column, centre, spread)
