"""Naive forecasts: the mean or median of the target's own past."""

from collections.abc import Iterable, Sequence
from math import sqrt
from typing import Any, Literal, get_args

import numpy as np
from pydantic import Field

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Outcome, Prediction, Request
from factorcast.models.forecasters.direct.regression import DirectForecaster
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.direct.overlap import correlations, widening
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.kernel import brief_kernel, formula
from factorcast.models.numerics.vectors import dot

Rule = Literal["mean", "median", "recent-mean", "recent-median"]

_FEWEST_ERRORS = 5


class Naive(DirectForecaster):
    """The mean or median of all known values of the h-period target, or of the latest h.

    Each rule is a variant. Its standard deviation is the root mean square of its past errors,
    widened for their overlap.
    """

    rules: tuple[Rule, ...] = Field(default=get_args(Rule), min_length=1)

    def variants(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.rules))

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        def answer(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            for rule in self.variants():
                window = target.steps if rule.startswith("recent") else len(target.left)
                mean, variance, n_errors = _replay(
                    target.left, target.steps, window, rule.endswith("median")
                )
                if n_errors < _FEWEST_ERRORS:
                    raise ModelError(
                        f"'{request.target}' is too short to judge a naive forecast "
                        f"{target.steps} period(s) ahead. Give a longer history."
                    )
                yield Prediction(request, mean, sqrt(variance), rule)

        return self.answer_each(info, requests, answer)


@brief_kernel
def _replay(y: Floats, steps: int, window: int, median: bool) -> tuple[float, float, int]:
    """The last forecast of y, its variance, and the number of errors before it.

    A forecast is the mean or median of the latest `window` values known, `steps` periods late.
    """
    known, ordered = np.empty(len(y)), np.empty(len(y))
    n_known, total = 0, 0.0
    forecast, errors, n_errors = np.nan, np.zeros(len(y)), 0
    for t in range(steps, len(y)):
        new, old = y[t - steps], np.nan
        if not np.isnan(new):
            known[n_known] = new
            n_known += 1
            total += new
            if n_known > window:
                old = known[n_known - 1 - window]
                total -= old
            size = min(n_known, window)
            forecast = _median_after(ordered, size, old, new) if median else total / size
        error = y[t] - forecast
        if not np.isnan(error):
            errors[t] = error
            n_errors += 1
    count = max(n_errors, 1)
    variance = dot(errors, errors) / count * widening(correlations(errors, steps), count)
    return forecast, variance, n_errors


@formula
def _median_after(ordered: Floats, size: int, old: float, new: float) -> float:
    """Of the sorted `ordered[:size]`, once `new` replaces `old`, or joins if that is NaN."""
    place = size - 1
    while not np.isnan(old) and ordered[place] != old:
        place -= 1
    while place > 0 and ordered[place - 1] > new:
        ordered[place], place = ordered[place - 1], place - 1
    while place < size - 1 and ordered[place + 1] < new:
        ordered[place], place = ordered[place + 1], place + 1
    ordered[place] = new
    return float(ordered[(size - 1) // 2] + ordered[size // 2]) / 2
