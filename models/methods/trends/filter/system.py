"""The model at given parameters: its likelihood, its predictions and its smoothed parts.

The diffuse part (trend levels, drifts, constants) is a regression on the cells, y = X b + u with
u ~ N(0, V), which the filter solves by generalised least squares (de Jong 1991).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorcast.models.methods.trends.filter.calendar import Calendar
from factorcast.models.methods.trends.filter.kalman import Readings, smooth, whiten
from factorcast.models.methods.trends.filter.layout import Layout
from factorcast.models.methods.trends.filter.parameters import Parameters, Structure
from factorcast.models.methods.trends.steps import spans
from factorcast.models.numerics.arrays import Floats


@dataclass(frozen=True)
class Evaluation:
    """One pass of the filter. `residuals` are the innovations of y - X b over their sd."""

    log_likelihood: float
    residuals: Floats
    variances: Floats
    gains: Floats
    coefficients: Floats


class System:
    """A structure on a calendar."""

    def __init__(self, structure: Structure, calendar: Calendar) -> None:
        self.structure, self.calendar = structure, calendar
        self._layout = Layout(structure, calendar)
        time = calendar.cells.time
        self._centre, self._span = time.mean(), np.ptp(time)

    def evaluate(self, parameters: Parameters) -> Evaluation:
        """The marginal log-likelihood: the density of the contrasts of y that are free of X b.

        The diffuse likelihood lacks its term log|X'X| / 2 and, since X holds the loadings, grows
        without bound as a trend's loadings shrink (Francke, Koopman and de Vos 2010).
        """
        design = self._design(parameters)
        data = np.column_stack([design, self.calendar.cells.value])
        white, variances, gains = whiten(
            self._layout.moves(parameters), self._readings(parameters), data
        )
        gram = (white.T @ white)[:-1]
        coefficients = np.linalg.solve(gram[:, :-1], gram[:, -1]).astype(np.float64)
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
        white, _, _ = whiten(self._layout.moves(parameters), self._readings(parameters), data)
        # In R of the QR decomposition, the dummies' block is what remains after X.
        block = slice(-len(wanted) - 1, -1)
        triangle = np.asarray(np.linalg.qr(white, mode="r"))
        root = np.linalg.inv(triangle[block, block])
        return root @ triangle[block, -1], root @ root.T

    def smoothed(self, parameters: Parameters) -> tuple[pd.DataFrame, Floats]:
        """Given all cells: the factors, aggregated like the first series, and each cell's error."""
        calendar, n_factors = self.calendar, self.structure.n_factors
        fit, readings = self.evaluate(parameters), self._readings(parameters)
        surprises = fit.residuals / np.sqrt(fit.variances)
        path = smooth(self._layout.moves(parameters), readings, fit.gains, surprises)
        cells = calendar.cells
        error_sums = path[:, readings.states[:, -1]] * parameters.error_sd
        errors = cells.weight * error_sums[cells.stop, cells.series]

        periods = calendar.whole_periods(calendar.cumulators[0].freq)
        first, last = spans(periods, calendar.base)
        first = last if calendar.cumulators[0].snapshot else first
        sums = path[np.ix_(np.searchsorted(calendar.stops, last), self._layout.sums[0, :-1])]
        factors = sums / (last - first + 1)[:, None]
        if not self.structure.constants:
            factors += fit.coefficients[:n_factors]
        if self.structure.drift:
            factors += np.outer(self._time((first + last) / 2), fit.coefficients[-n_factors:])
        return pd.DataFrame(factors, periods), errors

    def _readings(self, parameters: Parameters) -> Readings:
        cells = self.calendar.cells
        loadings = np.column_stack([parameters.loadings, parameters.error_sd])
        return Readings(cells.stop, cells.series, cells.weight, self._layout.sums, loadings)

    def _design(self, parameters: Parameters) -> Floats:
        """X: the constants or else the trends' levels, then the drifts."""
        cells, loadings = self.calendar.cells, parameters.loadings
        levels = np.eye(len(loadings)) if self.structure.constants else loadings
        design = levels.take(cells.series, 0)
        if not (self.structure.drift or self.structure.own_trends):
            return design
        slopes = design if self.structure.own_trends else loadings.take(cells.series, 0)
        return np.hstack([design, slopes * self._time(cells.time)[:, None]])

    def _time(self, steps: Floats) -> Floats:
        scaled: Floats = (steps - self._centre) / self._span
        return scaled
