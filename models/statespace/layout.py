"""Which quantities are latent and where they are stored. Nothing here depends on parameters.

The latent vector holds the whole sample, month by month, and ends with the constant one. An
observation has no noise of its own, so it fixes one error, its pivot, given the other terms:
that of the middle month that it covers. No error is latent for most monthly series, whose
observed months are linked directly. A quarterly series, or one that is to be forecast, is
explicit: all its errors but the pivots are latent.
"""

from collections.abc import Collection

import numpy as np

from factorcast.models.arrays import Floats, Ints, Mask
from factorcast.models.statespace.kernels.chains import Latents, divide
from factorcast.models.statespace.kernels.envelope import offsets
from factorcast.models.statespace.kernels.links import widen
from factorcast.models.statespace.kernels.path import Windows
from factorcast.models.statespace.observations import SPAN, Observations, aggregate

LEAD = SPAN - 1
"""Empty months put before the data, for the first observation to reach back to."""


class Layout:
    """The latent vector of one set of observations. Months count from the start of the lead.

    A chain is an AR(1) process: the errors of each series, and after them each moving mean.
    """

    def __init__(
        self, observations: Observations, n_factors: int, lags: int, explicit: Collection[int] = ()
    ) -> None:
        self.data = data = observations.padded(LEAD, 0)
        self.n_factors, self.lags = n_factors, lags
        self.n_months, self.n_series = data.values.shape
        self.observed: Mask = ~np.isnan(data.values)
        self.pivot_lag: Ints = (data.weights != 0).sum(axis=1) // 2
        self.drifting: Ints = np.flatnonzero(data.drift)
        self.explicit: Mask = (self.pivot_lag > 0) | (data.drift > 0)
        self.explicit[list(explicit)] = True
        self.latents = self._place_latents()
        self.factors, self.size = self.latents.factors, self.latents.size
        n_runs = int(np.count_nonzero(self.observed[1:] > self.observed[:-1]))
        self.runs, self.groups, self.links = divide(self.latents, data.values, n_runs)
        self._find_envelope()

        # The log Jacobian from the observations to their pivots, and from the factors to the VAR's.
        quarterly = np.flatnonzero(self.pivot_lag)
        months, column = np.nonzero(self.observed[:, quarterly])
        pivots = np.log(self.pivot_weight(months, quarterly[column])).sum()
        self.log_jacobian = -float(pivots + n_factors * np.log(data.volatility).sum())
        self.n_observations = int(np.count_nonzero(self.observed))

    def position(self, months: Ints, chains: Ints) -> Ints:
        """Where a chain's value is in the latent vector, or -1."""
        return self.latents.positions[months, self.latents.column[chains]]

    def pivot_weight(self, months: Ints, series: Ints) -> Floats:
        """The weight of its pivot in values[month, series]."""
        weights = self.data.weights[series, self.pivot_lag[series]]
        return weights * self.latents.error_scale[months, series]

    def _place_latents(self) -> Latents:
        explicit = np.flatnonzero(self.explicit)
        chains = np.concatenate([explicit, self.n_series + np.arange(len(self.drifting))])
        latent = np.ones((self.n_months, len(chains) + self.n_factors + 1), dtype=bool)
        latent[:, -1] = False  # the column of all that is never latent
        months, column = np.nonzero(self.observed[:, explicit])
        latent[months - self.pivot_lag[explicit[column]], column] = False
        count = latent.cumsum().reshape(latent.shape)
        positions = np.where(latent, count - 1, -1)
        column = np.full(self.n_series + len(self.drifting), -1)
        column[chains] = np.arange(len(chains))
        mean_column = np.full(self.n_series, -1)
        mean_column[self.drifting] = column[self.n_series :]
        return Latents(
            int(count[-1, -1]) + 1,
            positions[:, len(chains) : -1].copy(),
            positions,
            column,
            mean_column,
            self.data.weights.copy(),
            self.pivot_lag,
            self._error_scale(),
        )

    def _error_scale(self) -> Floats:
        scale, quarterly = np.ones(self.observed.shape), np.flatnonzero(self.pivot_lag)
        weights = self.data.weights[quarterly]
        excess = aggregate(self.data.volatility[:, None] - 1, weights)
        scale[:, quarterly] += excess / weights.sum(axis=1)
        return scale

    def _find_envelope(self) -> None:
        earlier = np.maximum(np.arange(self.n_months)[:, None] - np.arange(self.lags + 1), 0)
        self.first: Ints = np.arange(self.size)
        self.first[self.factors] = self.factors[earlier[:, -1], :1]
        self.first[-1] = 0
        widen(self.links, self.first)
        self.offset = offsets(self.first)

        months = earlier[self.lags - 1 :]
        self.windows = Windows(
            self.factors[months].reshape(len(months), -1),
            (1 / self.data.volatility)[months].repeat(self.n_factors, axis=1),
        )
