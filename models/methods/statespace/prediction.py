"""What a smoother says of the series. Months are rows of the observations, without the lead."""

import numpy as np

from factorcast.models.methods.statespace.kernels.chains import signal
from factorcast.models.methods.statespace.kernels.links import decay, spread
from factorcast.models.methods.statespace.layout import LEAD, Layout
from factorcast.models.methods.statespace.observations import aggregate
from factorcast.models.methods.statespace.smoother import Smoother
from factorcast.models.numerics.arrays import Floats, Ints, Mask


def factors(smoother: Smoother) -> Floats:
    """E[f_t | data], month by factor."""
    return smoother.mean[smoother.layout.factors[LEAD:]]


def moving_means(smoother: Smoother) -> Floats:
    """E[m_it | data], month by series with a moving mean."""
    return _moving_means(smoother.layout, smoother.mean)[LEAD:]


def expected_values(smoother: Smoother) -> Floats:
    """E[values | data]. A quarterly series has a meaning only in the last month of a quarter."""
    layout, rho = smoother.layout, smoother.parameters.persistence
    errors = _errors(smoother, smoother.mean)
    known = _has_error(layout)

    # An unknown AR(1) error is interpolated from its two nearest known neighbours.
    months, series = np.nonzero(~known)
    before = _last_before(known)[months, series]
    from_end = _last_before(known[::-1])[::-1][months, series]
    after = layout.n_months - 1 - np.maximum(from_end, 0)
    a = decay(rho[series], (months - before) * (before >= 0))
    b = decay(rho[series], (after - months) * (from_end >= 0))
    errors[months, series] = (
        a * (1 - b**2) * errors[before, series] + b * (1 - a**2) * errors[after, series]
    ) / (1 - (a * b) ** 2)

    expected = _values(smoother, smoother.mean, errors)
    return np.where(layout.observed, layout.data.values, expected)[LEAD:]


class WeightedSum:
    """sum_j weights[j] values[months[j], series] given the data, for an explicit series."""

    def __init__(self, smoother: Smoother, series: int, months: Ints, weights: Floats) -> None:
        layout = smoother.layout
        seen = layout.observed[months + LEAD, series]
        self._smoother, self._seen = smoother, (months[seen], series, weights[seen])
        terms = signal(layout.latents, int(series), months[~seen] + LEAD, weights[~seen])
        theta = np.append(smoother.parameters.loadings[series], 1)
        combination = np.zeros(layout.size)
        np.add.at(combination, terms.position, terms.weight * theta[terms.slot])
        combination[-1] = weights[seen] @ layout.data.values[months[seen] + LEAD, series]
        self._covariance = smoother.covariance_with(combination)
        self.mean = float(combination @ smoother.mean)
        self.sd = float(np.sqrt(combination @ self._covariance))

    def data_weights(self) -> Floats:
        """The weight of each observation in `mean`, which is linear in them; zero if missing.

        With errors e = c - Hx of precision K, the mean of a'x has the gradient K H Cov(x, a'x) in
        c, and c holds each observation at its pivot.
        """
        layout, parameters = self._smoother.layout, self._smoother.parameters
        errors = _errors(self._smoother, self._covariance)
        known = _has_error(layout)
        months, series = np.nonzero(known)
        before = _last_before(known)[months, series]
        rho = parameters.persistence[series]
        decayed = decay(rho, (months - before) * (before >= 0))
        innovation = errors[months, series] - decayed * errors[before, series]
        scaled = innovation / (parameters.variance[series] * spread(rho, decayed))
        gradient = np.zeros(known.shape)
        gradient[months, series] = -scaled
        np.add.at(gradient, (before, series), decayed * scaled)

        weights = np.zeros(known.shape)
        months, series = np.nonzero(layout.observed)
        at_pivot = gradient[months - layout.pivot_lag[series], series]
        weights[months, series] = at_pivot / layout.pivot_weight(months, series)
        seen, target, direct = self._seen
        weights[seen + LEAD, target] += direct
        return weights[LEAD:]


def _has_error(layout: Layout) -> Mask:
    """Month by series, where `_errors` is complete. A white series has none but its pivots."""
    return layout.observed | layout.explicit | (layout.pivot_lag > 0)


def _errors(smoother: Smoother, latent: Floats) -> Floats:
    """The errors that go with a latent vector: zero where they are neither latent nor pivots."""
    layout = smoother.layout
    position = layout.position(np.arange(layout.n_months)[:, None], np.arange(layout.n_series))
    errors = np.where(position >= 0, latent[position], 0.0)
    rest = latent[-1] * layout.data.values - _values(smoother, latent, errors)
    months, series = np.nonzero(layout.observed)
    pivots = rest[months, series] / layout.pivot_weight(months, series)
    errors[months - layout.pivot_lag[series], series] = pivots
    return errors


def _values(smoother: Smoother, latent: Floats, errors: Floats) -> Floats:
    layout = smoother.layout
    common = latent[layout.factors] @ smoother.parameters.loadings.T
    values = common + errors
    quarterly, latents = np.flatnonzero(layout.pivot_lag), layout.latents
    own = aggregate(errors[:, quarterly], latents.error_weights[quarterly])
    own *= latents.error_scale[:, latents.kind[quarterly]]
    values[:, quarterly] = aggregate(common[:, quarterly], latents.weights[quarterly]) + own
    values[:, layout.drifting] += _moving_means(layout, latent)
    return values


def _moving_means(layout: Layout, latent: Floats) -> Floats:
    chains = layout.n_series + np.arange(len(layout.drifting))
    return latent[layout.position(np.arange(layout.n_months)[:, None], chains)]


def _last_before(known: Mask) -> Ints:
    """For each cell, the last earlier row of its column that is known, or -1."""
    rows = np.full(known.shape, -1)
    np.copyto(rows[1:], np.arange(len(known) - 1)[:, None], where=known[:-1])
    return np.maximum.accumulate(rows, axis=0, out=rows)
