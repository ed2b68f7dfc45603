"""Naive forecasts: the mean or median of the target's own past."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from factorcast.models.arrays import Floats
from factorcast.models.direct.target import DirectTarget, shifted
from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Outcome, Prediction, Request
from factorcast.models.forecasters.direct.regression import DirectForecaster
from factorcast.models.forecasters.information import InformationSet

Rule = Literal["mean", "median", "recent-mean", "recent-median"]

_FEWEST_ERRORS = 5


class Naive(DirectForecaster):
    """The mean or median of all known values of the h-period target, or of the latest h.

    Each rule is a variant. Its standard deviation is the root mean square of its past errors.
    """

    rules: tuple[Rule, ...] = Field(default=get_args(Rule), min_length=1)

    def variants(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.rules))

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        def answer(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            for rule in self.variants():
                forecasts = _forecasts(target, rule)
                errors = target.left - forecasts
                errors = errors[~np.isnan(errors)]
                if len(errors) < _FEWEST_ERRORS:
                    raise ModelError(
                        f"'{request.target}' is too short to judge a naive forecast "
                        f"{target.steps} period(s) ahead. Give a longer history."
                    )
                sd = np.sqrt(np.mean(errors**2))
                yield Prediction(request, float(forecasts[-1]), float(sd), rule)

        return self.answer_each(info, requests, answer)


def _forecasts(target: DirectTarget, rule: str) -> Floats:
    """What the rule would have forecast in each period."""
    realised = shifted(target.left, target.steps)
    known = ~np.isnan(realised)
    values = pd.Series(realised[known])
    recent = rule.startswith("recent")
    window = values.rolling(target.steps, min_periods=1) if recent else values.expanding()
    statistic = window.median() if rule.endswith("median") else window.mean()
    forecasts: Floats = np.append(np.nan, statistic.to_numpy())[np.cumsum(known)]
    return forecasts
