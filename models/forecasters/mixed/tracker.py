"""The method `tracker`."""

from collections.abc import Sequence
from typing import Any, Self

import pandas as pd
from pydantic import Field, PositiveInt, model_validator

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Component, Outcome, Prediction, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.news import StepwiseNewsForecaster
from factorcast.models.forecasters.mixed.tracker_data import TrackerData
from factorcast.models.methods.bridge.news import FixedForecast
from factorcast.models.methods.tracker.forecast import Projection
from factorcast.models.methods.tracker.model import REST, TrackerModel
from factorcast.models.methods.tracker.parts import Part, Positive
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import last_months


class Tracker(StepwiseNewsForecaster):
    """A target as the sum of its `parts`, each from a bridge equation on its own indicators.

    A VAR(`lags`) fills the indicators' missing months.

    total: the target that the parts make up, where the study has several.
    nominal_total: its value at current prices, for the parts whose `weight` is a series.
    informed_by: further monthly series of the VAR, such as those that come out early.
    half_life: the years after which a period counts half in the equations.
    """

    parts: dict[str, Part] = Field(min_length=1)
    total: str | None = None
    nominal_total: str | None = None
    informed_by: tuple[str, ...] = ()
    lags: PositiveInt = 3
    half_life: Positive = 8

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        series = [part.series for part in self.parts.values()]
        if REST in self.parts:
            raise ValueError(f"'{REST}' is the name of what the parts leave. Rename that part")
        if twice := [name for name in series if series.count(name) > 1]:
            raise ValueError(f"two parts have the series {twice[0]}. Remove one")
        if any(isinstance(part.weight, str) for part in self.parts.values()) != bool(
            self.nominal_total
        ):
            raise ValueError(
                "a `weight` that is a series is divided by `nominal_total`. Give both, or neither"
            )
        return self

    def named_series(self) -> tuple[str, ...]:
        own = (name for part in self.parts.values() for name in part.names)
        totals = filter(None, (self.total, self.nominal_total))
        return tuple(dict.fromkeys((*totals, *own, *self.informed_by)))

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        return self.conditional(info, state, info, requests)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        total = self._total(info, requests)
        own = [request for request in requests if request.target == total]
        failures = {each: f"Its parts make up {total}." for each in requests if each not in own}
        if not own:
            return Outcome([], failures)
        if given is info:
            data, projection = self._fit(info, own)
        else:
            data, projection = self._fit(info, own, given.origin.ordinal)
            projection = projection.assuming(data.values_in(given))
        predictions = []
        for request in own:
            quantity = data.periods(request), request.weights
            if not projection.reaches(quantity[0][0]):
                failures[request] = f"{request.periods[0]} is published. Ask for later periods."
                continue
            mean, sd = projection.mean(*quantity), projection.sd(*quantity)
            components = tuple(Component(*each) for each in projection.components(*quantity))
            predictions.append(Prediction(request, mean, sd, components=components))
        return Outcome(predictions, failures, data.notes)

    def fixed(self, info: InformationSet, request: Request) -> FixedForecast:
        data, fitted = self._fit(info, [request])
        return FixedForecast(
            data.panel,
            lambda values: Projection.of(fitted.model, values).mean(
                data.periods(request), request.weights
            ),
            lambda values: Projection.of(fitted.model, values).expected(),
            data.accounts.differenced,
        )

    def _total(self, info: InformationSet, requests: Sequence[Request]) -> str:
        targets = sorted(info.targets | {request.target for request in requests})
        if self.total is None and len(targets) > 1:
            raise ModelError(f'Say which target the parts make up, such as total = "{targets[0]}".')
        return self.total or targets[0]

    def _fit(
        self, info: InformationSet, requests: Sequence[Request], *reach: int
    ) -> tuple[TrackerData, Projection]:
        last = max([*reach, *(int(last_months(request.period, 1)[0]) for request in requests)])
        data = TrackerData.of(
            info, requests[0].target, self.nominal_total, self.parts, self.informed_by, last
        )

        def screen(values: Floats) -> Floats:
            frame = pd.DataFrame(values, columns=data.accounts.monthly, copy=False)
            return info.screening.apply(frame, keep=data.accounts.monthly).to_numpy()

        values = data.panel.values
        model = TrackerModel.fit(data.accounts, values, self.lags, self.half_life, screen)
        return data, Projection(model, values, model.months.indicators.shrunk)
