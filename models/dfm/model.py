"""A fitted model without its data: small enough to keep for warm starts and news."""

from dataclasses import dataclass

import numpy as np

from factorcast.models.arrays import Floats
from factorcast.models.dfm.pandemic import Pandemic, volatility
from factorcast.models.dfm.sample import MixedPanel
from factorcast.models.errors import ModelError
from factorcast.models.scaling import Scaling
from factorcast.models.statespace import Parameters
from factorcast.models.statespace.observations import Observations


@dataclass(frozen=True)
class DFMModel:
    """Parameters for standardised series, with all that is needed to apply them to data.

    names: the series, the `n_monthly` monthly ones first.
    weights, drift: as in `Observations`.
    ordinary_sd: by series, the standard deviation of its standardised estimation sample.
    """

    names: tuple[str, ...]
    n_monthly: int
    factor_names: tuple[str, ...]
    scaling: Scaling
    weights: Floats
    drift: Floats
    ordinary_sd: Floats
    pandemic: Pandemic | None
    parameters: Parameters

    def observations(self, panel: MixedPanel) -> Observations:
        """The model's series in `panel`, standardised. One that it lacks is all missing."""
        given = {name: place for place, name in enumerate(panel.names)}
        column = np.array([given.get(name, -1) for name in self.names])
        is_monthly = np.arange(len(column)) < self.n_monthly
        if len(moved := np.flatnonzero((column >= 0) & ((column < panel.n_monthly) != is_monthly))):
            was = "monthly" if is_monthly[moved[0]] else "quarterly"
            raise ModelError(f"'{self.names[moved[0]]}' was {was} in the fit. Pass it as {was}.")
        values = self.scaling.apply(
            np.where(column >= 0, panel.frame.to_numpy()[:, column], np.nan)
        )
        monthly = (values / self.ordinary_sd)[:, : self.n_monthly]
        scale = volatility(panel.months, monthly, self.pandemic)
        return Observations(values, self.weights, scale, self.drift)
