"""What a dynamic factor model expects of values that are not out, and what each would change.

A value x that comes out alone moves the mean of a sum y by Cov(y, x) / Var(x) times its surprise.
One smoother gives these moments for all series.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from factorcast.models.methods.dfm.result import DFMResult
from factorcast.models.methods.statespace.kernels.chains import signal
from factorcast.models.methods.statespace.layout import LEAD, Layout
from factorcast.models.methods.statespace.prediction import WeightedSum, expected_values
from factorcast.models.methods.statespace.smoother import Smoother
from factorcast.models.numerics.arrays import Floats, Ints


class Expectation(NamedTuple):
    """A value's mean and standard deviation, and how far a unit more of it moves a forecast.

    A value that the data holds already is expected to stand. `sd` is NaN where it is not known.
    """

    mean: float
    sd: float
    weight: float


def dfm_expectations(
    fit: DFMResult, months: Mapping[str, int], series: str, period: object, weights: Sequence[float]
) -> dict[str, Expectation]:
    """For each of the model's series in `months`, of its value in the month with that ordinal.

    The forecast is named as in `moments`.
    """
    model, start, var = fit.model, fit.panel.start, fit.model.parameters.var
    target, wanted = fit.locate(series, period, len(weights))
    data = model.observations(fit.panel)
    ahead = max(wanted[-1], *months.values()) - start + 1 - len(data.values)
    layout = Layout(data, var.n_factors, var.lags, [target], max(ahead, 0) + var.lags)
    smoother, rows, shares = Smoother(layout, model.parameters), wanted - start, np.array(weights)
    with_target = smoother.covariance_with(_unknown(smoother, target, rows, shares)[0])
    on_data = WeightedSum(smoother, target, rows, shares).data_weights()
    means, spread = model.scaling.undo(expected_values(smoother)), model.scaling.spread

    found = {}
    for column, name in enumerate(model.names):
        if name not in months:
            continue
        row = months[name] - start
        if layout.observed[row + LEAD, column]:
            mean, sd, weight = fit.panel.column(name)[row], np.nan, on_data[row, column]
        else:
            combination, noise = _unknown(smoother, column, np.array([row]), np.ones(1))
            variance = float(combination @ smoother.covariance_with(combination)) + noise
            mean, sd = means[row, column], np.sqrt(variance)
            weight = float(combination @ with_target) / variance
        found[name] = Expectation(
            mean, sd * spread[column], weight * spread[target] / spread[column]
        )
    return found


def _unknown(smoother: Smoother, column: int, rows: Ints, weights: Floats) -> tuple[Floats, float]:
    """A weighted sum's unknown part: its weights on the latent vector, and the rest's variance.

    For a series that is not explicit it is one value. A monthly one is k months after the last:

        x_t = loadings' (f_t - rho^k f_t-k) + rho^k x_t-k + the errors' k shocks since
    """
    layout, parameters = smoother.layout, smoother.parameters
    combination, loadings = np.zeros(layout.size), parameters.loadings[column]
    if layout.explicit[column]:
        open_ = ~layout.observed[rows + LEAD, column]
        terms = signal(layout.latents, int(column), rows[open_] + LEAD, weights[open_])
        np.add.at(combination, terms.position, terms.weight * np.append(loadings, 1)[terms.slot])
        return combination, 0.0
    month, rho = rows[0] + LEAD, parameters.persistence[column]
    if column in layout.data.white:
        by_lag = layout.data.weights[column]
        combination[layout.factors[month - np.arange(len(by_lag))]] = np.outer(by_lag, loadings)
        own = layout.pivot_weight(rows + LEAD, np.array([column]))[0]
        return combination, parameters.variance[column] * own**2
    last = np.flatnonzero(layout.observed[:month, column]).max(initial=0)
    combination[layout.factors[month]] = loadings
    combination[layout.factors[last]] = -(rho ** (month - last)) * loadings
    return combination, parameters.variance[column] * np.sum(rho ** (2 * np.arange(month - last)))
