"""The method `joint-bridge`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import PositiveInt, model_validator

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Outcome, Prediction, Request, assumed_part
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.news import StepwiseNewsForecaster
from factorcast.models.forecasters.mixed.pairing import aggregations, indicator_weights, mismatches
from factorcast.models.forecasters.mixed.state_space import PandemicSetting, unscreened
from factorcast.models.methods.bridge.joint import (
    MAX_INDICATORS,
    Completed,
    Indicators,
    JointEquation,
)
from factorcast.models.methods.bridge.news import FixedForecast
from factorcast.models.methods.dfm.pandemic import volatility
from factorcast.models.methods.dfm.sample import MixedPanel, Sample
from factorcast.models.methods.dfm.surprises import Surprises, common_volatility, turbulent
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.preparation.aggregation import padded
from factorcast.models.preparation.frames import last_months, without_empty_end
from factorcast.models.preparation.scaling import Scaling


class JointBridge(StepwiseNewsForecaster):
    """A quarterly target on all its monthly indicators at once. A VAR(`lags`) completes them.

    A monthly target is forecast by the VAR itself.

    difference: indicators that enter as the change of their transformed value, as inventories do:
        GDP grows with the change in their growth.
    pandemic: the first and last of the months that are left out of estimation. Forecasts still
        react to them, unscreened.
    robust: in place of `pandemic`, takes the indicators' latest run of turbulent months.
    """

    lags: PositiveInt = 3
    difference: tuple[str, ...] = ()
    pandemic: PandemicSetting | None = None
    robust: bool = False

    @model_validator(mode="after")
    def _one_source_of_months(self) -> Self:
        if self.robust and self.pandemic:
            raise ValueError("robust finds the months that pandemic names; give only one of them")
        return self

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        return self.conditional(info, state, info, requests)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        if self.robust:
            return self._told(info, requests).conditional(info, state, given, requests)
        later = self._indicators(given.screened_as(info), requests)
        panel, sample, fitted = self._fit(info, requests, later.index[-1].ordinal)
        completed = fitted
        if given is not info:
            values = later.reindex(panel.months)[list(panel.names)].to_numpy()
            completed = fitted.assuming(_monthly_scaling(sample).apply(values))
        predictions = []
        failures: dict[Request, str] = {}
        for target in dict.fromkeys(request.target for request in requests):
            own = [request for request in requests if request.target == target]
            try:
                equation = self._equation(info, target, sample, fitted)
            except ModelError as error:
                failures |= dict.fromkeys(own, str(error))
                continue
            equation = replace(equation, indicators=completed)
            for request in own:
                assumed, rest = assumed_part(request, info, given)
                mean, sd = equation.moments(_rows(request, panel), rest.weights)
                predictions.append(Prediction(request, assumed + mean, sd))
        notes = [f"left out {name}: {why}" for name, why in sample.dropped.items()]
        notes += [
            f"did not difference {name}: it is not among the monthly series"
            for name in self.difference
            if name not in info.monthly
        ]
        return Outcome(predictions, failures, notes + mismatches(info, requests))

    def fixed(self, info: InformationSet, request: Request) -> FixedForecast:
        if self.robust:
            return self._told(info, [request]).fixed(info, request)
        panel, sample, indicators = self._fit(info, [request])
        equation = self._equation(info, request.target, sample, indicators)
        scaling = _monthly_scaling(sample)

        def completed(values: Floats) -> Floats:
            values = scaling.apply(values)
            scale = volatility(values, panel.start, 1, self.pandemic)
            return Completed.by_var(values, *indicators.var, scale).values

        return FixedForecast(
            panel,
            lambda values: equation.mean(completed(values), _rows(request, panel), request.weights),
            lambda values: scaling.undo(completed(values)),
        )

    def _told(self, info: InformationSet, requests: Sequence[Request]) -> Self:
        """The same model, with the latest crisis as its `pandemic`."""
        panel = MixedPanel.of(self._indicators(replace(info, screened=info.transformed), requests))
        values = Sample.of(panel, min_observations=12).values
        rows = np.flatnonzero(turbulent(common_volatility(Surprises.fit(values).of(values)[0])))
        months = panel.months[np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)[-1]]
        found = (str(months[0]), str(months[-1])) if len(months) else None
        return self.model_copy(update={"robust": False, "pandemic": found})

    def _fit(
        self, info: InformationSet, requests: Sequence[Request], *reach: int
    ) -> tuple[MixedPanel, Sample, Indicators]:
        """The panel has the usable indicators, up to the last month asked for, or to `reach`."""
        panel = MixedPanel.of(self._indicators(info, requests), info.quarterly)
        sample = Sample.of(panel, "sd", (), self.pandemic, 12, aggregations(info))
        n, names = sample.n_monthly, sample.names[: sample.n_monthly]
        last = max([*reach, *(last_months(request.period, 1)[0] for request in requests)])
        panel = panel.spanning(panel.start, last).select(names, n)
        values = _monthly_scaling(sample).apply(panel.values)
        scale = volatility(values, panel.start, 1, self.pandemic)
        indicators = Indicators.of(sample.values[:, :n], values, self.lags, scale, unbiased=True)
        return panel, sample, indicators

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

    def _equation(
        self, info: InformationSet, target: str, sample: Sample, completed: Indicators
    ) -> JointEquation:
        if target not in sample.names:
            why = sample.dropped.get(target, "neither monthly nor quarterly")
            raise ModelError(f"'{target}' cannot be bridged: {why}. Choose another method.")
        column, scaling = sample.names.index(target), sample.scaling
        if column < sample.n_monthly:
            centre, spread = scaling.centre[column], scaling.spread[column]
            return JointEquation.identity(completed, column, centre, spread)
        names = sample.names[: sample.n_monthly]
        orders = [info.series[name].differences + (name in self.difference) for name in names]
        weights = [padded(indicator_weights(info.series[target], order)) for order in orders]
        target_values = scaling.undo(sample.values)[:, column]
        return JointEquation.fit(target_values, completed, np.transpose(weights))


def _monthly_scaling(sample: Sample) -> Scaling:
    n = sample.n_monthly
    return Scaling(sample.scaling.centre[:n], sample.scaling.spread[:n])


def _rows(request: Request, panel: MixedPanel) -> Ints:
    return last_months(request.period, len(request.weights)) - panel.start
