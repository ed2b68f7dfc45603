"""The random walk: the benchmark of the common-trends paper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import Forecaster, Outcome, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.trends.levels import answer, log_levels
from factorcast.models.methods.trends.integration import Moments, reintegrate, with_observed
from factorcast.models.methods.trends.sample import MIN_OBSERVATIONS, outlier_factors


class RandomWalk(Forecaster):
    """The target stays at its last published level, so a growth rate is forecast to be zero.

    The variance of a step is the mean square of past changes, with outliers scaled down.
    """

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        return self.conditional(info, state, info, requests)

    def conditional(
        self, info: InformationSet, state: Any, given: InformationSet, requests: Sequence[Request]
    ) -> Outcome:
        own, later = (
            {name: frame for frame in log_levels(each) for name in frame.columns}
            for each in (info, given)
        )
        return answer(
            info, requests, lambda name, periods: _walk(own[name][name], later[name][name], periods)
        )


def _walk(sample: pd.Series, levels: pd.Series, periods: pd.PeriodIndex) -> Moments:
    changes = sample.diff().dropna().to_numpy()
    if len(changes) < MIN_OBSERVATIONS:
        raise ModelError(
            f"The sample is too short: '{levels.name}' has {len(changes)} changes, and a random "
            f"walk's variance needs {MIN_OBSERVATIONS}. Give more history."
        )
    variance = np.mean(changes**2 / outlier_factors(changes))

    def steps(between: pd.PeriodIndex) -> Moments:
        return np.zeros(len(between)), variance * np.eye(len(between))

    return with_observed(levels, periods, lambda missing: reintegrate(levels, missing, steps))
