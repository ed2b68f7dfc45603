"""The state-space form of equations 8 to 20, and what follows from it at given parameters.

The diffuse part (trend levels, drifts, constants) is a regression on the cells, y = X b + u with
u ~ N(0, V), which the filter solves by generalised least squares (de Jong 1991).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorcast.models.arrays import Floats, Ints
from factorcast.models.trends.calendar import Calendar, Cumulator
from factorcast.models.trends.kalman import Moves, Readings, over_stretches, smooth, whiten
from factorcast.models.trends.parameters import Parameters, Structure, autoregression
from factorcast.models.trends.steps import spans


@dataclass(frozen=True)
class Component:
    """Where one factor or error sits in the state: its lags, its level if any, its cumulators."""

    lags: Ints
    level: Ints
    sums: Ints

    @property
    def shocked(self) -> Ints:
        """The states that each step's new value is added to."""
        return np.concatenate([self.lags[:1], self.level, self.sums])


@dataclass(frozen=True)
class Evaluation:
    """One pass of the filter. `residuals` are the innovations of y - X b over their sd."""

    loglikelihood: float
    residuals: Floats
    variances: Floats
    gains: Floats
    coefficients: Floats


class System:
    """A structure on a calendar. All that does not depend on the parameters is laid out once."""

    def __init__(self, structure: Structure, calendar: Calendar) -> None:
        self.structure, self.calendar = structure, calendar
        n_series, every = len(calendar.cumulator_of), np.arange(len(calendar.cumulators))
        shapes = [(structure.factor_lags, structure.integrated, every)] * structure.n_factors
        shapes += [(structure.error_lags, False, own) for own in calendar.cumulator_of[:, None]]
        size = sum(order + integrated + len(used) for order, integrated, used in shapes)

        self._transition, self._shock = np.zeros((2, size, size))
        self._carried = np.ones((len(calendar.stops), size), dtype=bool)
        self._components: list[Component] = []
        start = 0
        for order, integrated, used in shapes:
            block = start + np.arange(order + integrated + len(used))
            component = Component(*np.split(block, [order, order + integrated]))
            self._place(component, [calendar.cumulators[k] for k in used])
            self._carried[:, component.sums] = ~calendar.restarts[:, used]
            self._components.append(component)
            start += len(block)
        # For each component: the cells of its coefficients in T and of its lags in the initial
        # covariance, and how far apart those lags are.
        self._dynamic = [
            (
                np.ix_(part.shocked, part.lags),
                np.ix_(part.lags, part.lags),
                np.abs(part.lags[:, None] - part.lags),
            )
            for part in self._components
        ]
        self._longest = int(calendar.stretch.max())
        linked = self._transition != 0
        for coefficients, _, _ in self._dynamic:
            linked[coefficients] = True
        reached = np.linalg.matrix_power(linked | np.eye(size, dtype=bool), self._longest - 1)
        self._pattern = np.array(np.nonzero(reached @ linked), dtype=np.uint64)  # of any T_k

        factors, errors = self._components[:-n_series], self._components[-n_series:]
        by_series = [[part.sums[k] for part in factors] for k in calendar.cumulator_of]
        own = [part.sums[0] for part in errors]
        self._sums = np.column_stack([by_series, own]).astype(np.uint64)  # series by components
        time = calendar.cells.time
        self._centre, self._span = time.mean(), np.ptp(time)

    def evaluate(self, parameters: Parameters) -> Evaluation:
        """The marginal log-likelihood: the density of the contrasts of y that are free of X b.

        The diffuse likelihood lacks its term log|X'X| / 2 and, since X holds the loadings, grows
        without bound as a trend's loadings shrink (Francke, Koopman and de Vos 2010).
        """
        design = self._design(parameters)
        data = np.column_stack([design, self.calendar.cells.value])
        white, variances, gains = whiten(self._moves(parameters), self._readings(parameters), data)
        gram = (white.T @ white)[:-1]
        coefficients = np.linalg.solve(gram[:, :-1], gram[:, -1])
        residuals = white @ np.append(-coefficients, 1)
        _, (generalised, plain) = np.linalg.slogdet(np.array([gram[:, :-1], design.T @ design]))
        deviance = (
            (len(design) - len(gram)) * np.log(2 * np.pi)
            + np.log(variances).sum()
            + residuals @ residuals
            + generalised
            - plain
        )
        return Evaluation(-deviance / 2, residuals, variances, gains, coefficients)

    def predict(self, parameters: Parameters) -> tuple[Floats, Floats]:
        """The mean and covariance of the cells without a value, given all the others.

        Each is set to zero and given a dummy, whose coefficient is minus its conditional mean.
        That is exact, and counts the uncertainty of b (Gomez, Maravall and Pena 1999).
        """
        value = self.calendar.cells.value
        wanted = np.flatnonzero(np.isnan(value))
        dummies = -np.equal.outer(np.arange(len(value)), wanted).astype(float)
        data = np.column_stack([self._design(parameters), dummies, np.nan_to_num(value)])
        white, _, _ = whiten(self._moves(parameters), self._readings(parameters), data)
        # In R of the QR decomposition, the dummies' block is what remains after X.
        block = slice(-len(wanted) - 1, -1)
        triangle = np.linalg.qr(white, mode="r")
        root = np.linalg.inv(triangle[block, block])
        return root @ triangle[block, -1], root @ root.T

    def smoothed(self, parameters: Parameters) -> tuple[pd.DataFrame, Floats]:
        """Given all cells: the factors, aggregated like the first series, and each cell's error."""
        calendar, n_factors = self.calendar, self.structure.n_factors
        fit, readings = self.evaluate(parameters), self._readings(parameters)
        surprises = fit.residuals / np.sqrt(fit.variances)
        path = smooth(self._moves(parameters), readings, fit.gains, surprises)
        cells = calendar.cells
        errors = (
            cells.weight
            * (path[:, self._sums[:, -1]] * parameters.error_sd)[cells.stop, cells.series]
        )

        periods = calendar.whole_periods(calendar.cumulators[0].freq)
        first, last = spans(periods, calendar.base)
        first = last if calendar.cumulators[0].snapshot else first
        sums = path[np.ix_(np.searchsorted(calendar.stops, last), self._sums[0, :-1])]
        factors = sums / (last - first + 1)[:, None]
        if not self.structure.constants:
            factors += fit.coefficients[:n_factors]
        if self.structure.drift:
            factors += np.outer(self._time((first + last) / 2), fit.coefficients[-n_factors:])
        return pd.DataFrame(factors, periods), errors

    def _place(self, part: Component, cumulators: list[Cumulator]) -> None:
        """One step of a component, all but its AR coefficients (equations 11, 12, 17 and 18)."""
        self._transition[part.lags[1:], part.lags[:-1]] = 1
        self._transition[np.ix_(np.append(part.level, part.sums), part.level)] = 1
        self._transition[part.sums, part.sums] = [not one.snapshot for one in cumulators]
        self._shock[np.ix_(part.shocked, part.shocked)] = 1

    def _moves(self, parameters: Parameters) -> Moves:
        transition, initial = self._transition.copy(), np.zeros_like(self._transition)
        partials = parameters.factor_partials.tolist() + parameters.error_partials.tolist()
        for (coefficients, lags, apart), own in zip(self._dynamic, partials, strict=True):
            if own:
                transition[coefficients], autocovariances = autoregression(own)
                initial[lags] = np.array(autocovariances)[apart]
        rows, columns = self._pattern
        entries, noise = over_stretches(transition, self._shock, rows, columns, self._longest)
        stretch, volatility = self.calendar.stretch, self.calendar.volatility
        return Moves(rows, columns, entries, noise, initial, stretch, self._carried, volatility)

    def _readings(self, parameters: Parameters) -> Readings:
        cells = self.calendar.cells
        loadings = np.column_stack([parameters.loadings, parameters.error_sd])
        return Readings(cells.stop, cells.series, cells.weight, self._sums, loadings)

    def _design(self, parameters: Parameters) -> Floats:
        """X: the constants or else the trends' levels, then the drifts."""
        cells, loadings = self.calendar.cells, parameters.loadings
        levels = np.eye(len(loadings)) if self.structure.constants else loadings
        design = levels.take(cells.series, 0)
        if not self.structure.drift:
            return design
        return np.hstack([design, loadings.take(cells.series, 0) * self._time(cells.time)[:, None]])

    def _time(self, steps: Floats) -> Floats:
        scaled: Floats = (steps - self._centre) / self._span
        return scaled
