"""Which quantities are latent and where they are stored. Nothing here depends on parameters.

The latent vector holds the whole sample, month by month, and ends with the constant one. An
observation has no noise of its own, so it fixes one error, its pivot, given the other terms:
that of the middle month that it covers. No error is latent for most monthly series, whose
observed months are linked directly. A quarterly series, or one that is to be forecast, is
explicit: all its errors but the pivots are latent. A quarterly series with white errors need not
be. Before the constant, unused entries fill the vector to whole tiles.
"""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from factorcast.models.methods.statespace.kernels.chains import Latents, divide
from factorcast.models.methods.statespace.kernels.envelope import n_values, tiled
from factorcast.models.methods.statespace.kernels.links import Links, widen
from factorcast.models.methods.statespace.kernels.path import Windows
from factorcast.models.methods.statespace.kernels.quarters import Quarters
from factorcast.models.methods.statespace.kernels.steps import Structure
from factorcast.models.methods.statespace.observations import Observations, aggregate
from factorcast.models.numerics.arrays import Floats, Ints, Mask
from factorcast.models.numerics.tiles import SIDE, aligned_zeros
from factorcast.models.preparation.aggregation import SPAN

LEAD = SPAN - 1
"""Empty months put before the data, for the first observation to reach back to."""

_NONE, _START = np.zeros(0, dtype=np.int64), np.zeros(1, dtype=np.int64)
_NO_QUARTERS = Quarters(Links(_NONE, _START, _NONE, np.zeros(0), _NONE), _START, _NONE, np.zeros(0))


class Layout:
    """The latent vector of one set of observations. Months count from the start of the lead.

    A chain is an AR(1) process: the errors of each series, and after them each moving mean.
    `ahead` empty months follow the data.
    """

    def __init__(
        self,
        observations: Observations,
        n_factors: int,
        lags: int,
        explicit: Collection[int] = (),
        ahead: int = 0,
    ) -> None:
        self.data = data = observations.padded(LEAD, ahead)
        self.n_months, self.n_series = data.values.shape
        self.observed: Mask = ~np.isnan(data.values)
        self.n_observations = int(np.count_nonzero(self.observed))
        self.pivot_lag: Ints = np.count_nonzero(data.weights, axis=1) // 2
        self.drifting: Ints = data.drift.nonzero()[0]
        self.explicit: Mask = (self.pivot_lag > 0) | (data.drift > 0)
        self.explicit[list(data.white)] = False
        self.explicit[list(explicit)] = True
        self.latents = self._place_latents(n_factors)
        self.factors, self.size = self.latents.factors, self.latents.size
        self.structure = self._structure(lags)

        # The log Jacobian from the observations to their pivots, and from the factors to the VAR's.
        quarterly = self.pivot_lag.nonzero()[0]
        months, columns = self.observed[:, quarterly].nonzero()
        pivots = np.log(self.pivot_weight(months, quarterly[columns])).sum()
        self.log_jacobian = -float(pivots + n_factors * np.log(data.volatility).sum())

    @cached_property
    def room(self) -> Floats:
        """For the moments of each E step in turn. Fresh memory would cost as much as the step."""
        return aligned_zeros(n_values(self.structure.offset))

    def position(self, months: Ints, chains: Ints) -> Ints:
        """Where a chain's value is in the latent vector, or -1."""
        return self.latents.positions[months, self.latents.column[chains]]

    def pivot_weight(self, months: Ints, series: Ints) -> Floats:
        """The weight of its pivot in values[month, series]."""
        weights = self.latents.error_weights[series, self.pivot_lag[series]]
        return weights * self.latents.error_scale[months, self.latents.kind[series]]

    def _place_latents(self, n_factors: int) -> Latents:
        own = self.explicit.nonzero()[0]
        months, columns = self.observed[:, own].nonzero()
        n_chains = len(own) + len(self.drifting)
        latent = np.ones((self.n_months, n_chains + n_factors + 1), dtype=bool)
        latent[:, -1] = False  # the column of all that is never latent
        latent[months - self.pivot_lag[own[columns]], columns] = False
        count = latent.cumsum().reshape(latent.shape)
        positions = count * latent - 1
        column = np.full(self.n_series + len(self.drifting), -1)
        column[own] = np.arange(len(own))
        mean_column = np.full(self.n_series, -1)
        column[self.n_series :] = mean_column[self.drifting] = np.arange(len(own), n_chains)

        kind, kinds = np.full(self.n_series, -1), dict[tuple[float, ...], int]()
        for i in self.pivot_lag.nonzero()[0]:
            kind[i] = kinds.setdefault(tuple(self.data.weights[i].tolist()), len(kinds))
        error_scale = np.ones((self.n_months, len(kinds) + 1))
        if kinds and (excess := self.data.volatility - 1).any():
            weights = np.array(list(kinds))
            error_scale[:, :-1] += aggregate(
                excess[:, None], weights / weights.sum(axis=1)[:, None]
            )
        return Latents(
            SIDE * (int(count[-1, -1]) // SIDE + 1),
            positions[:, n_chains:-1].copy(),
            positions,
            column,
            mean_column,
            self.data.weights.copy(),
            np.ascontiguousarray(self.data.error_weights),
            self.pivot_lag,
            kind,
            error_scale,
        )

    def _structure(self, lags: int) -> Structure:
        white = np.array([i for i in self.data.white if not self.explicit[i]], dtype=np.int64)
        values, quarters = self.data.values, self._quarters(white)
        n_runs = int(np.count_nonzero(self.observed[1:] > self.observed[:-1]))
        if len(white):
            values = values.copy(order="F")
            values[:, white] = np.nan
        runs, groups, links = divide(self.latents, values, n_runs)
        groups.size[groups.bounds[white]] = self.observed[:, white].sum(axis=0)
        earlier = np.maximum(np.arange(self.n_months)[:, None] - np.arange(lags + 1), 0)
        first: Ints = np.arange(self.size)
        first[self.factors] = self.factors.take(earlier[:, -1], axis=0)[:, :1]
        first[-1] = 0
        widen(links, first)
        widen(quarters.sums, first)

        months = earlier[lags - 1 :]
        windows = Windows(
            self.factors.take(months, axis=0).reshape(len(months), -1),
            (1 / self.data.volatility).take(months).repeat(self.factors.shape[1], axis=1),
        )
        drift = self.data.drift[self.drifting]
        return Structure(self.factors, *tiled(first), windows, runs, groups, links, quarters, drift)

    def _quarters(self, white: Ints) -> Quarters:
        """The observations of the `white` series, gathered by month and kind."""
        if not len(white):
            return _NO_QUARTERS
        white = white[np.argsort(self.latents.kind[white], kind="stable")]
        months, columns = self.observed[:, white].nonzero()
        series, r = white[columns], self.factors.shape[1]
        values = self.data.values[months, series]
        firsts = np.flatnonzero(
            np.diff([months, self.latents.kind[series]], prepend=-1).any(axis=0)
        )
        bounds = np.append(firsts, len(series))

        ends, like = months[firsts], series[firsts]
        position = np.full((len(ends), SPAN * r + 1), self.size - 1)
        position[:, :-1] = self.factors[ends[:, None] - np.arange(SPAN)].reshape(-1, SPAN * r)
        weight = np.ones(position.shape)
        weight[:, :-1] = -self.data.weights[like].repeat(r, axis=1)
        weight /= self.pivot_weight(ends, like)[:, None]
        slot = np.broadcast_to(np.append(np.tile(np.arange(r), SPAN), r), weight.shape)
        used = weight != 0
        terms = np.append(0, used.sum(axis=1).cumsum())
        sums = Links(np.arange(len(ends)), terms, position[used], weight[used], slot[used])
        return Quarters(sums, bounds, series, values)
