"""Forecasts of how far a target will be from its moving mean, and the inputs that they share."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from factorcast.models.forecasters.base import Outcome, Prediction, Request
from factorcast.models.forecasters.direct.edge import MONTHLY, QUARTERLY
from factorcast.models.forecasters.direct.first_differences import once_differenced, restated
from factorcast.models.forecasters.direct.standalone import Standalone
from factorcast.models.forecasters.direct.tamed import TamedPanel, tamed_target
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.direct.moving_mean import deviations, moving_means
from factorcast.models.methods.direct.target import DirectTarget, ending_with
from factorcast.models.methods.direct.track import error_sd, trial_rows
from factorcast.models.numerics.arrays import Floats, zero_filled

_MONTHS = {MONTHLY: 1, QUARTERLY: 3}
_SPANS = {MONTHLY: (1, 3, 6, 12), QUARTERLY: (1, 2, 4)}

Rule = Callable[[Floats, int], tuple[float, float]]
"""From the outcomes and their steps ahead to the mean and sd of the last row's outcome."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """What is known of one target's jump-off and of those before it, period by input.

    Each input is a deviation from a moving mean, and has a mean square of one.
    """

    name: str
    freq: str
    target: DirectTarget
    half_life: float  # in months
    panels: Callable[[], dict[str, TamedPanel]]

    @cached_property
    def means(self) -> Floats:
        """The target's moving mean."""
        rows = self.half_life / _MONTHS[self.freq]
        return moving_means(self.target.history[:, None], rows)[:, 0]

    @cached_property
    def own(self) -> Floats:
        history, latest = self.target.history[:, None], self.target.latest[:, None]
        return self._columns(TamedPanel([self.name], history, latest), self.freq)[:, :, 0]

    @cached_property
    def panel(self) -> Floats:
        """A monthly target has no quarterly inputs. A series that has stopped gives none."""
        blocks = [np.empty((len(self.means), 0))]
        for freq, panel in self.panels().items():
            if _MONTHS[freq] <= _MONTHS[self.freq]:
                current = ~np.isnan(panel.latest[-1]) & (np.array(panel.names) != self.name)
                blocks.append(
                    self._columns(panel, freq)[:, :, current].reshape(len(self.means), -1)
                )
        return np.hstack(blocks)

    def _columns(self, panel: TamedPanel, freq: str) -> Floats:
        spans, stride = _SPANS[freq], _MONTHS[self.freq] // _MONTHS[freq]
        means = moving_means(panel.history, self.half_life / _MONTHS[freq])
        n_rows = stride * len(self.means) + spans[-1]
        found = deviations(panel.history[-n_rows:], means[-n_rows:], spans)
        found = zero_filled(ending_with(found[::-stride][::-1], len(self.means)))
        present = np.count_nonzero(~np.isnan(means[::-stride][: len(found)]), axis=0)
        size = np.sqrt(np.einsum("tki,tki->ki", found, found) / np.maximum(present, 1))
        found[-1] = deviations(panel.latest[-spans[-1] :], means[-spans[-1] :], spans)[-1]
        found /= np.where(size > 1e-12 * np.abs(means[-1]), size, np.inf)
        return found


class DeviationForecaster(Standalone):
    """The target's moving mean, plus a forecast of the deviation from it.

    half_life: the months in which a value's weight in a moving mean halves.
    years: how many of the latest years enter estimation.
    """

    half_life: PositiveFloat = 36
    years: PositiveInt = 30

    @abstractmethod
    def rule(self, inputs: Inputs) -> Rule:
        """It serves every horizon from the jump-off of `inputs`."""

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        once = once_differenced(info)
        rules: dict[tuple[str, int], tuple[Inputs, Rule]] = {}

        @cache
        def panels() -> dict[str, TamedPanel]:
            found = {f: TamedPanel.realigned(once, f) for f in _MONTHS if f in once.screened}
            return {freq: panel for freq, panel in found.items() if panel.names}

        def answer(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            name = request.target
            known, weights = restated(request, info, once, target.weights)
            if (key := (name, len(target.history))) not in rules:
                tamed = tamed_target(target, 12 * self.years // _MONTHS[freq])
                inputs = Inputs(name, freq, tamed, self.half_life, panels)
                rules[key] = inputs, self.rule(inputs)
            inputs, rule = rules[key]
            usual = inputs.means * weights.sum()
            mean, sd = rule(replace(inputs.target, weights=weights).left - usual, len(weights))
            yield Prediction(request, float(known + usual[-1] + mean), sd)

        return self.answer_each(once, requests, answer)


class MovingMean(DeviationForecaster):
    """The benchmark that expects no deviation. Its intervals come from its own past errors."""

    quick_to_refit = True

    def rule(self, inputs: Inputs) -> Rule:
        def no_deviation(left: Floats, steps: int) -> tuple[float, float]:
            rows = trial_rows(left, steps)
            return 0.0, error_sd(left[rows], rows, steps)

        return no_deviation
