"""A fitted model without its data: small enough to keep for warm starts and news."""

from dataclasses import dataclass

import numpy as np

from factorcast.models.methods.dfm.pandemic import Pandemic, volatility, volatility_in
from factorcast.models.methods.dfm.robust import Tails, Weighed
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.models.methods.statespace import Parameters
from factorcast.models.methods.statespace.observations import Observations
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.preparation.scaling import Scaling


@dataclass(frozen=True)
class DFMModel:
    """Parameters for standardised series, with all that is needed to apply them to data.

    names: the series, the `n_monthly` monthly ones first.
    weights, drift, white: as in `Observations`.
    ordinary_sd: by series, the standard deviation of its standardised estimation sample.
    span, counts: as in `Sample`.
    doubtful: the search for the parameters gave reason to expect a higher maximum than theirs.
    tails: how a robust model finds outliers and turbulent months.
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
    span: range
    counts: Ints
    doubtful: bool = False
    tails: Tails | None = None
    white: tuple[int, ...] = ()

    @property
    def n_parameters(self) -> int:
        """Those that are not fixed at zero, counted as by statsmodels: no rotation is taken off."""
        loadings, transition, shock_cov, persistence, variance = self.parameters.arrays()
        parts = loadings, transition, np.tril(shock_cov), persistence, variance
        return sum(int(np.count_nonzero(part)) for part in parts)

    def observations(self, panel: MixedPanel) -> Observations:
        """The model's series in `panel`, as the smoother takes them."""
        return self.read(panel)[0]

    def read(
        self, panel: MixedPanel, weighed: Weighed | None = None
    ) -> tuple[Observations, Weighed]:
        """`observations`, and the weighing that they come from, which the caller may have already.

        Without `tails` the weighing does nothing.
        """
        m = self.n_monthly
        weighed = weighed or (
            self.tails.weigh(panel) if self.tails else Weighed(panel, np.ones(len(panel.values)))
        )
        values, sd = self.standardised(weighed.panel), self.ordinary_sd[:m]
        scale = np.maximum(
            volatility(values[:, :m], panel.start, sd, self.pandemic),
            volatility_in(weighed.turbulent, values[:, :m], sd),
        )
        return Observations(values, self.weights, scale, self.drift, self.white), weighed

    def standardised(self, panel: MixedPanel) -> Floats:
        """The model's series in `panel`. One that it lacks is all missing."""
        return self.scaling.apply(panel.select(self.names, self.n_monthly).values)
