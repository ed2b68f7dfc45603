"""The state vector of equation 8, and its transitions (equations 9 to 18)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from factorcast.models.methods.trends.filter.calendar import Calendar
from factorcast.models.methods.trends.filter.kalman import Moves, Positions, over_stretches
from factorcast.models.methods.trends.filter.parameters import Parameters, Structure, autoregression
from factorcast.models.numerics.arrays import Ints


@dataclass(frozen=True)
class Component:
    """Where one factor or error sits in the state: its lags, its level if any, its cumulators."""

    lags: Ints
    level: Ints
    sums: Ints

    @cached_property
    def shocked(self) -> Ints:
        """The states that each step's new value is added to."""
        return np.concatenate([self.lags[:1], self.level, self.sums])


class Layout:
    """All of the transitions that does not depend on the parameters, laid out once.

    sums: for each series, the cumulators that it reads: one for each factor, then its error's.
    """

    def __init__(self, structure: Structure, calendar: Calendar) -> None:
        self._calendar = calendar
        every = np.arange(len(calendar.cumulators))
        shapes = [(structure.factor_lags, structure.integrated, every)] * structure.n_factors
        shapes += [
            (structure.error_lags, structure.own_trends, every[[k]]) for k in calendar.cumulator_of
        ]
        size = sum(order + integrated + len(used) for order, integrated, used in shapes)

        self._transition, self._shock = np.zeros((2, size, size))
        self._carried = np.ones((len(calendar.stops), size), dtype=bool)
        self._components: list[Component] = []
        start = 0
        for order, integrated, used in shapes:
            block = start + np.arange(order + integrated + len(used))
            self._place(Component(*np.split(block, [order, order + integrated])), used)
            start += len(block)

        factors = self._components[: structure.n_factors]
        errors = self._components[structure.n_factors :]
        by_series = zip(calendar.cumulator_of, errors, strict=True)
        sums = [[*(factor.sums[k] for factor in factors), own.sums[0]] for k, own in by_series]
        self.sums: Positions = np.array(sums, dtype=np.uint64)
        self._longest = int(calendar.stretch.max())
        self._rows, self._columns = self._pattern()

    def moves(self, parameters: Parameters) -> Moves:
        """Lags start from their stationary distribution, and levels and cumulators from zero."""
        transition, initial = self._transition.copy(), np.zeros_like(self._transition)
        for part, partials in zip(self._components, parameters.partials, strict=True):
            if partials:
                coefficients, autocovariances = autoregression(partials)
                transition[part.shocked[:, None], part.lags] = coefficients
                lags = part.lags[:, None]
                initial[lags, lags.T] = np.array(autocovariances)[np.abs(lags - lags.T)]
        rows, columns, calendar = self._rows, self._columns, self._calendar
        entries, noise = over_stretches(transition, self._shock, rows, columns, self._longest)
        stretch, volatility = calendar.stretch, calendar.volatility
        return Moves(rows, columns, entries, noise, initial, stretch, self._carried, volatility)

    def _place(self, part: Component, cumulators: Ints) -> None:
        """One step of a component, with ones in the place of its AR coefficients."""
        self._components.append(part)
        self._transition[np.ix_(part.shocked, part.lags)] = 1
        self._transition[part.lags[1:], part.lags[:-1]] = 1
        self._transition[np.ix_(np.append(part.level, part.sums), part.level)] = 1
        summing = [not self._calendar.cumulators[k].snapshot for k in cumulators]
        self._transition[part.sums, part.sums] = summing
        self._shock[np.ix_(part.shocked, part.shocked)] = 1
        self._carried[:, part.sums] = ~self._calendar.restarts[:, cumulators]

    def _pattern(self) -> Positions:
        """The rows and columns where the transition over some stretch can be other than zero."""
        linked = self._transition != 0
        reached = np.linalg.matrix_power(
            linked | np.eye(len(linked), dtype=bool), self._longest - 1
        )
        return np.array(np.nonzero(reached @ linked), dtype=np.uint64)
