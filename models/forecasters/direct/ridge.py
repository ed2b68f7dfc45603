"""Ridge regression on deviations from moving means."""

from pydantic import PositiveFloat

from factorcast.models.forecasters.direct.deviations import DeviationForecaster, Inputs, Rule
from factorcast.models.forecasters.direct.tamed import persistence
from factorcast.models.methods.direct.ridge import PENALTIES, RidgePath

# The target's own slopes are shrunk as by so many periods, times the share of its variance that
# its last value leaves unexplained. A persistent target thus keeps them.
_OWN_PERIODS = 50


class RidgeForecaster(DeviationForecaster):
    """Ridge regression of the target's deviation on the recent deviations of all series.

    penalty: on the panel's slopes, for each input. By default, past errors decide.
    """

    quick_to_refit = True
    penalty: PositiveFloat | None = None

    def rule(self, inputs: Inputs) -> Rule:
        own_penalty = _OWN_PERIODS * max(1 - persistence(inputs.own[:, 0]) ** 2, 1e-3)
        penalties = [self.penalty] if self.penalty else PENALTIES
        path = RidgePath(inputs.own, inputs.panel, own_penalty, penalties)
        return lambda left, steps: path.forecast(left, steps)[:2]
