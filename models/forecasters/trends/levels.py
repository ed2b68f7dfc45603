"""Requests about a transformed target, answered by a model of its level or log level."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Outcome, Prediction, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.trends.integration import Moments

# Each transformation code as weights on consecutive (log) levels. Code 7 is not linear in them.
_FILTERS = {1: [1], 2: [-1, 1], 3: [1, -2, 1], 4: [1], 5: [-1, 1], 6: [1, -2, 1]}


def log_levels(info: InformationSet) -> list[pd.DataFrame]:
    """The levels, in logs where the transformation code takes logs."""
    frames = []
    for frame in info.levels.values():
        values = frame.to_numpy(dtype=float, copy=True)
        logged = np.array([info.series[name].logged for name in frame.columns], dtype=bool)
        values[:, logged] = np.log(np.where(values[:, logged] > 0, values[:, logged], np.nan))
        frames.append(pd.DataFrame(values, frame.index, frame.columns))
    return frames


def answer(
    info: InformationSet,
    requests: Sequence[Request],
    moments: Callable[[str, pd.PeriodIndex], Moments],
) -> Outcome:
    """Every request, from one call of `moments(target, periods)` for each target."""
    predictions: list[Prediction] = []
    failures: dict[Request, str] = {}
    for target in dict.fromkeys(request.target for request in requests):
        own = [request for request in requests if request.target == target]
        try:
            predictions += _predictions(own, info.series[target].code, moments)
        except ModelError as error:
            failures |= dict.fromkeys(own, str(error))
    return Outcome(predictions, failures)


def _predictions(
    requests: Sequence[Request], code: int, moments: Callable[[str, pd.PeriodIndex], Moments]
) -> list[Prediction]:
    if code not in _FILTERS:
        raise ModelError(
            f"A model of levels cannot forecast code {code}. Give the target code 6 instead."
        )
    weights = [np.convolve(request.weights, _FILTERS[code]) for request in requests]
    firsts = [request.period - len(own) + 1 for request, own in zip(requests, weights, strict=True)]
    periods = pd.period_range(min(firsts), max(request.period for request in requests))
    mean, covariance = moments(requests[0].target, periods)
    predictions = []
    for request, own, first in zip(requests, weights, firsts, strict=True):
        span = first.ordinal - periods[0].ordinal + np.arange(len(own))
        variance = own @ covariance[np.ix_(span, span)] @ own
        predictions.append(Prediction(request, float(own @ mean[span]), float(np.sqrt(variance))))
    return predictions
