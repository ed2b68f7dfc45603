"""What a study asks of a model at one origin, and what it gets back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from factorcast.models.forecasters.information import InformationSet

# A note that starts so becomes a warning of the run.
WITHOUT = "went without"


@dataclass(frozen=True)
class Request:
    """A quantity to forecast: sum_j weights[j] x[periods[j]], for the transformed target x.

    A nowcast asks for one period. A direct forecast asks for the h periods after the last
    published one, with weights by the target's order of integration: (0, ..., 0, 1) for I(0);
    1/h each for I(1), the mean change; (h, ..., 1)/h for I(2), the mean change less the last.
    """

    target: str
    period: pd.Period
    horizon: int
    weights: tuple[float, ...] = (1.0,)

    @property
    def periods(self) -> pd.PeriodIndex:
        """The periods that the weights apply to. The last is `period`."""
        return pd.period_range(end=self.period, periods=len(self.weights))


def assumed_part(
    request: Request, info: InformationSet, given: InformationSet
) -> tuple[float, Request]:
    """What the values that only `given` holds add to a quantity, and the request for the rest."""
    if given is info:
        return 0.0, request
    values = given.beyond(info, request.target).reindex(request.periods).to_numpy()
    rest = tuple((np.isnan(values) * request.weights).tolist())
    return float(np.nansum(values * request.weights)), replace(request, weights=rest)


class Component(NamedTuple):
    """A part of the target: its own value of the requested quantity, and its share of the mean."""

    name: str
    growth: float
    contribution: float


@dataclass(frozen=True)
class Prediction:
    """The mean and standard deviation of a requested quantity, in the units of x."""

    request: Request
    mean: float
    sd: float
    variant: str = ""
    components: tuple[Component, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """All that one fit yields.

    failures: why a request has no prediction, where the others do.
    notes: what a reader should be told, such as "EM did not converge". The report counts the
        origins of each note, so keep figures that vary out of them.
    details: small frames for `Forecaster.exhibits`. The report draws "factors" (period by
        factor) and "loadings" (series by factor) by itself.
    state: small and picklable; a month-end's is the warm start of the next origins of its year.
    """

    predictions: Sequence[Prediction]
    failures: Mapping[Request, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    state: Any = None


@dataclass(frozen=True)
class Exhibit:
    """A table or chart for the report. Lines and bars draw each column against the index."""

    title: str
    kind: Literal["table", "lines", "bars", "heatmap"]
    frame: pd.DataFrame
    caption: str = ""


class Forecaster(BaseModel, ABC):
    """A model with its settings, which are the keys of its table in a study."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    # Such a model is fitted again after each release to tell what moved it.
    quick_to_refit: ClassVar[bool] = False

    @abstractmethod
    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        """Fit on `info` and answer every request. Raise `ModelError` where that cannot be done."""

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        """Answer from the data `given`, at the parameters that `forecast` found on `info`.

        `given` is `info` itself, or holds later values too. `state` is that of the fit on `info`.
        Later values are not screened. A model that does not define this is fitted again on `given`.
        """
        return self.forecast(given, requests, state)

    def variants(self) -> tuple[str, ...]:
        """Specifications that share one fit. Each is reported as the model `ID:VARIANT`."""
        return ("",)

    def named_series(self) -> tuple[str, ...]:
        """The series that its settings name. They must be in the catalog, and it sees them."""
        return ()

    def exhibits(self, details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]) -> list[Exhibit]:
        """The model's own part of the report, from the details of each origin in time order."""
        return []
