"""The common-trends factor model and the stationary single-factor model (Fuleky and Bonham)."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError, require_count
from factorcast.models.methods.trends.filter.likelihood import Likelihood, Optimum
from factorcast.models.methods.trends.filter.parameters import Structure
from factorcast.models.methods.trends.filter.starts import starts
from factorcast.models.methods.trends.filter.system import System
from factorcast.models.methods.trends.inputs import Data, read_frames
from factorcast.models.methods.trends.result import (
    CommonTrendsFit,
    SingleFactorFit,
    WarmStart,
    calendar_of,
)
from factorcast.models.methods.trends.sample import Aggregation, Sample
from factorcast.models.methods.trends.unit_roots import UNIT_ROOT_LEVEL, count_trends
from factorcast.models.preparation.scaling import Scaling

_OBSERVATIONS_PER_PARAMETER = 4


@dataclass(frozen=True, kw_only=True)
class CalendarModel(ABC):
    """What the two models share. `CommonTrendsModel` explains the settings."""

    lags: int = 1
    error_lags: int = 0
    aggregation: Mapping[str, Aggregation] = field(default_factory=dict)
    robust: bool = True
    starts: int = 8
    max_iter: int = 300

    def __post_init__(self) -> None:
        for name, least in (("lags", 1), ("error_lags", 0), ("starts", 1), ("max_iter", 1)):
            require_count(name, getattr(self, name), least)

    def fit(
        self,
        monthly: Data | None = None,
        quarterly: Data | None = None,
        *,
        weekly: Data | None = None,
        daily: Data | None = None,
    ) -> CommonTrendsFit:
        """Estimate on levels (or log levels). A weekly value is dated by its week's last day."""
        return self.fit_frames(read_frames(daily, weekly, monthly, quarterly))

    @abstractmethod
    def fit_frames(
        self, frames: Iterable[pd.DataFrame], start: WarmStart | None = None
    ) -> CommonTrendsFit:
        """Estimate on frames of any frequencies, each on a PeriodIndex without holes."""

    def _estimate(
        self, sample: Sample, scaling: Scaling, structure: Structure, start: WarmStart | None
    ) -> tuple[Likelihood, Optimum, WarmStart]:
        likelihood = Likelihood(System(structure, calendar_of(sample, scaling)))
        size = likelihood.coordinates.free.sum()
        observations = sum(one.count() for one in sample.series)
        if observations < _OBSERVATIONS_PER_PARAMETER * size:
            raise ModelError(
                f"The sample is too short: {observations} observations for {size} parameters, "
                f"which need {_OBSERVATIONS_PER_PARAMETER * size}. Give more history, or ask for "
                "fewer factors or lags."
            )
        key, earlier = (tuple(sample.names), structure), start or {}
        points = list(earlier.get(key, ()))
        # Where there are several peaks, a crisis raises new ones and drives their forecasts apart.
        if not points or (len(points) > 1 and sample.lately_turbulent):
            steps = (sample.differenced() if structure.own_trends else sample).calm_steps
            points += starts(likelihood, steps, self.starts)
        peaks = likelihood.peaks(points, self.max_iter)
        return likelihood, peaks[0], {**earlier, key: np.array([peak.x for peak in peaks])}


@dataclass(frozen=True)
class CommonTrendsModel(CalendarModel):
    """Levels that share stochastic trends: y_t = L f_t + G eps_t on each day or month.

    Each factor has a unit root: with lags=1 it is a random walk, and with more its changes are
    an AR(lags - 1).

    Parameters
    ----------
    n_factors
        The number of trends. "test" starts from what the Dickey-Fuller and Johansen tests give,
        and adds trends until the idiosyncratic parts are stationary (Fuleky and Bonham, section 3).
    drift
        Give each trend a drift.
    benchmark
        Fix each series' constant by matching it to the longest series, as Fuleky and Bonham do.
        Otherwise the constants are estimated with the model.
    lags, error_lags
        The AR orders, by day or month, of each factor and of each idiosyncratic part.
    aggregation
        By series, how a period's value arises from its days: "mean" (the default), "sum" (it grows
        with the period's length) or "last".
    robust
        Raise the variance of all shocks where some series has an outlying change, so that the
        model follows such a change and its estimates do not.
    starts, max_iter
        The most starting values to climb from, and the most iterations from each.
    """

    n_factors: int | Literal["test"] = "test"
    drift: bool = field(default=False, kw_only=True)
    benchmark: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_factors != "test":
            require_count("n_factors", self.n_factors, 1)

    def fit_frames(
        self, frames: Iterable[pd.DataFrame], start: WarmStart | None = None
    ) -> CommonTrendsFit:
        sample = Sample.of(frames, self.aggregation, self.robust)
        if self.n_factors != "test":
            return self._with_trends(self.n_factors, sample, start)
        fit = self._with_trends(count_trends(sample.calm), sample, start)
        while fit.n_factors < len(sample.series) and _lacks_a_trend(fit):
            fit = self._with_trends(fit.n_factors + 1, sample, fit.warm_start)
        return fit

    def _with_trends(
        self, n_factors: int, sample: Sample, start: WarmStart | None
    ) -> CommonTrendsFit:
        if n_factors > len(sample.series):
            raise ModelError(
                f"n_factors={n_factors} is too many trends for {len(sample.series)} usable series. "
                "Ask for fewer, or add series."
            )
        structure = Structure(
            n_factors=n_factors,
            integrated=True,
            factor_lags=self.lags - 1,
            error_lags=self.error_lags,
            constants=not self.benchmark,
            drift=self.drift,
        )
        scaling = sample.benchmarking() if self.benchmark else sample.standardisation()
        estimate = self._estimate(sample, scaling, structure, start)
        return CommonTrendsFit(sample, sample, scaling, *estimate)


@dataclass(frozen=True)
class SingleFactorModel(CalendarModel):
    """One stationary factor in the series' changes (Fuleky and Bonham, equation 30).

    It is given levels. Each day's or month's change is a constant plus the factor's part and an
    error, and a period's value arises from the sums of those changes. The settings are those of
    `CommonTrendsModel`, without `n_factors`, `drift` and `benchmark`.

    Parameters
    ----------
    as_printed
        Take the paper's approximation (equation 36), in which the change between two periods is
        made up of the later one's days alone. A change between two means also has the earlier's.
    """

    as_printed: bool = field(default=False, kw_only=True)

    def fit_frames(
        self, frames: Iterable[pd.DataFrame], start: WarmStart | None = None
    ) -> SingleFactorFit:
        sample = Sample.of(frames, self.aggregation, self.robust)
        changes = sample.differenced()
        modelled = changes if self.as_printed else sample.restricted_to(changes)
        structure = Structure(
            n_factors=1,
            integrated=not self.as_printed,
            factor_lags=self.lags,
            error_lags=self.error_lags,
            constants=True,
            drift=False,
            own_trends=not self.as_printed,
        )
        scaling = modelled.standardisation()
        estimate = self._estimate(modelled, scaling, structure, start)
        return SingleFactorFit(sample, modelled, scaling, *estimate)


def _lacks_a_trend(fit: CommonTrendsFit) -> bool:
    return bool((fit.residual_tests["p_value"] >= UNIT_ROOT_LEVEL).any())
