"""Which quantities are latent and where they are stored. Nothing here depends on parameters.

The latent vector holds the whole sample, month by month, and ends with the constant one. An
observation has no noise of its own, so it fixes one error, its pivot, given the other terms:
that of the middle month that it covers. No error is latent for most monthly series, whose
observed months are linked directly. A quarterly series, or one that is to be forecast, is
explicit: all its errors but the pivots are latent.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from factorcast.models.arrays import Floats, Ints, Mask
from factorcast.models.statespace.envelope import offsets
from factorcast.models.statespace.links import Groups, Links
from factorcast.models.statespace.observations import SPAN, Observations
from factorcast.models.statespace.runs import Runs

LEAD = SPAN - 1
"""Empty months put before the data, for the first observation to reach back to."""


class Terms(NamedTuple):
    """Rows of sum_k weight[k] theta[slot[k]] latent[position[k]]. Unused terms weigh zero."""

    position: Ints
    weight: Floats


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
        self.pivot_lag: Ints = np.count_nonzero(data.weights, axis=1) // 2
        self.drifting: Ints = np.flatnonzero(data.drift)
        self.explicit: Mask = (self.pivot_lag > 0) | (data.drift > 0)
        self.explicit[list(explicit)] = True
        # A term per factor and lag, per error of the series, for its mean and for the constant.
        self.slot: Ints = np.r_[np.tile(np.arange(n_factors), SPAN), [n_factors] * (SPAN + 2)]
        self._place_latents()
        self._find_runs()
        self._link_the_rest()
        self._find_envelope()

    def position(self, months: Ints, chains: Ints) -> Ints:
        """Where a chain's value is in the latent vector, or -1."""
        return self._positions[months, self._column[chains]]

    def error_scale(self, months: Ints, series: Ints) -> Floats:
        """What the volatility multiplies the error of values[month, series] by."""
        weights = self.data.weights[series]
        excess = weights * (self.data.volatility[months[:, None] - np.arange(SPAN)] - 1)
        scale: Floats = 1 + (self.pivot_lag[series] > 0) * excess.sum(axis=1) / weights.sum(axis=1)
        return scale

    def signal(self, months: Ints, series: Ints) -> Terms:
        """values[month, series], less its pivot if it is observed."""
        covered = months[:, None] - np.arange(SPAN)
        weights = self.data.weights[series]
        of_errors = weights * self.error_scale(months, series)[:, None]
        position = np.column_stack(
            [
                self.factors[covered].reshape(len(months), SPAN * self.n_factors),
                self.position(covered, series[:, None]),
                self._positions[months, self._mean_column[series]],
                np.full(len(months), self.size - 1),
            ]
        )
        mean_and_constant = np.broadcast_to([1.0, 0.0], (len(months), 2))
        weight = np.hstack([weights.repeat(self.n_factors, axis=1), of_errors, mean_and_constant])
        return Terms(position, weight * (position >= 0))

    def pivot_weight(self, months: Ints, series: Ints) -> Floats:
        """The weight of its pivot in values[month, series]."""
        return self.data.weights[series, self.pivot_lag[series]] * self.error_scale(months, series)

    def _place_latents(self) -> None:
        explicit = np.flatnonzero(self.explicit)
        chains = np.r_[explicit, self.n_series + np.arange(len(self.drifting))]
        latent = np.ones((self.n_months, len(chains) + self.n_factors + 1), dtype=bool)
        latent[:, -1] = False  # the column of all that is never latent
        months, column = np.nonzero(self.observed[:, explicit])
        latent[months - self.pivot_lag[explicit[column]], column] = False
        self._positions: Ints = np.where(latent, latent.cumsum().reshape(latent.shape) - 1, -1)
        self._column = np.full(self.n_series + len(self.drifting), -1)
        self._column[chains] = np.arange(len(chains))
        self._mean_column = np.full(self.n_series, -1)
        self._mean_column[self.drifting] = self._column[self.n_series :]
        self.factors: Ints = self._positions[:, len(chains) : -1]
        self.size = int(latent.sum()) + 1

        # The log Jacobian from the observations to their pivots.
        pivots = self.pivot_weight(months, explicit[column])
        self.log_jacobian = -float(np.log(pivots).sum())
        self.n_observations = int(np.count_nonzero(self.observed))

    def _find_runs(self) -> None:
        direct = np.zeros((self.n_series, self.n_months + 1), dtype=bool)
        direct[:, :-1] = self.observed.T
        direct[self.explicit] = False
        # Each series starts with the lead and ends with the spare month, so changes come in twos.
        flat = direct.ravel()
        series, edges = np.divmod(np.flatnonzero(flat[1:] != flat[:-1]) + 1, self.n_months + 1)
        by_series = np.ascontiguousarray(self.data.values.T)
        self.runs = Runs(by_series, series[::2].copy(), edges[::2].copy(), edges[1::2].copy())

    def _link_the_rest(self) -> None:
        """A link to the first month of each run, and to each month of a chain that is latent."""
        runs, latent = self.runs, np.flatnonzero(self._column >= 0)
        calendar = np.tile(np.arange(self.n_months), len(latent))
        months = np.r_[runs.start, calendar]
        chains = np.r_[runs.series, latent.repeat(self.n_months)]
        before = np.roll(np.r_[runs.stop - 1, calendar], 1)
        started = np.r_[False, chains[1:] == chains[:-1]][: len(chains)]
        later = self._errors(months, chains)
        earlier = self._errors(np.where(started, before, months), chains)
        weight = np.hstack([later.weight, earlier.weight * started[:, None]])
        used = weight != 0

        # Every chain has a group for k = 1, which its runs join.
        every = np.arange(len(self._column))
        keys = np.r_[every, chains] * self.n_months
        keys += np.r_[np.ones_like(every), (months - before) * started]
        keys, group = np.unique(keys, return_inverse=True)
        self.run_group: Ints = group[: self.n_series]
        size = np.bincount(group[len(every) :], minlength=len(keys)).astype(float)
        np.add.at(size, self.run_group[runs.series], runs.stop - runs.start - 1)
        series, spans = np.divmod(keys, self.n_months)
        self.groups = Groups(
            series, spans, size, np.searchsorted(series, np.arange(len(every) + 1))
        )
        self.links = Links(
            group[len(every) :],
            np.r_[0, used.sum(axis=1).cumsum()],
            np.hstack([later.position, earlier.position])[used],
            weight[used],
            np.r_[self.slot, self.slot + self.n_factors + 1][np.nonzero(used)[1]],
        )

    def _errors(self, months: Ints, chains: Ints) -> Terms:
        """A chain's value: a latent one itself, and a pivot (observation - signal) / its weight."""
        position = np.zeros((len(months), len(self.slot)), dtype=np.int64)
        weight = np.zeros(position.shape)
        position[:, -1], weight[:, -1] = self.position(months, chains), 1
        pivots = position[:, -1] < 0
        series = chains[pivots]
        seen = months[pivots] + self.pivot_lag[series]
        signal = self.signal(seen, series)
        signal.weight[:, -1] = -self.data.values[seen, series]
        position[pivots] = signal.position
        weight[pivots] = -signal.weight / self.pivot_weight(seen, series)[:, None]
        return Terms(position, weight)

    def _find_envelope(self) -> None:
        earlier = np.arange(self.n_months)[:, None] - np.arange(self.lags + 1)
        self.first: Ints = np.arange(self.size)
        self.first[self.factors] = self.factors[np.maximum(earlier[:, -1], 0), :1]
        self.first[-1] = 0
        bounds, position = self.links.bounds, self.links.position
        reach = np.minimum.reduceat(position, bounds[:-1])
        np.minimum.at(self.first, position, reach.repeat(np.diff(bounds)))
        self.offset = offsets(self.first)

        # band[t, j] locates the block of f_t and f_t-j. One spare entry stands for t < j.
        self.n_entries = int(self.offset[-1]) + self.size + 1
        rows = self.factors[:, None, :, None]
        columns = self.factors[np.maximum(earlier, 0)][:, :, None, :]
        self.band: Ints = self.offset[np.maximum(rows, columns)] + np.minimum(rows, columns)
        self.band[earlier < 0] = self.n_entries - 1
        volatility = self.data.volatility
        self.band_scale: Floats = 1 / (volatility[:, None] * volatility[earlier])[:, :, None, None]
