"""Independent references for the dynamic factor models, and data to try them on."""

import numpy as np
import pandas as pd
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import multivariate_normal

from factorcast.models.methods.statespace import FactorVAR, Parameters


def random_parameters(rng, n, r, lags=1, ar1=True):
    transition = np.hstack([rng.normal(size=(r, r)) * 0.15 / j for j in range(1, lags + 1)])
    transition[:, :r] += 0.5 * np.eye(r)
    root = np.eye(r) + 0.3 * np.tril(rng.normal(size=(r, r)), -1)
    persistence = rng.uniform(-0.6, 0.9, n) * ar1
    var = FactorVAR(transition, root @ root.T)
    return Parameters(rng.normal(size=(n, r)), var, persistence, rng.uniform(0.3, 1.5, n))


def simulate(seed=0, months=120, n_monthly=8, n_quarterly=1, r=1, missing=0.0, start="2005-01"):
    """Monthly and quarterly frames from a known model, and its factors."""
    rng = np.random.default_rng(seed)
    n, burn = n_monthly + n_quarterly, 60
    factors, errors = np.zeros((burn + months, r)), np.zeros((burn + months, n))
    for t in range(1, burn + months):
        factors[t] = 0.7 * factors[t - 1] + rng.normal(size=r)
        errors[t] = 0.3 * errors[t - 1] + 0.8 * rng.normal(size=n)
    loadings = rng.normal(size=(n, r)) * 0.5
    loadings[:, 0] = rng.uniform(0.6, 1.2, n)
    x = pd.DataFrame(factors @ loadings.T + errors)
    growth = x.rolling(3).mean().rolling(3).sum()
    index = pd.period_range(start, periods=months, freq="M")
    monthly = x.iloc[burn:, :n_monthly].set_axis(index).add_prefix("m") + 1
    monthly = monthly.mask(rng.random(monthly.shape) < missing)
    quarterly = growth.iloc[burn:, n_monthly:].set_axis(index)[index.month % 3 == 0] + 2
    quarterly.index = quarterly.index.asfreq("Q")
    quarterly.columns = [f"q{j}" for j in range(n_quarterly)]
    return monthly, quarterly, pd.DataFrame(factors[burn:], index)


class DenseFilter:
    """A textbook Kalman filter whose state holds every factor and error with all their lags.

    Each requested combination of values is carried as a further, constant state, so that its
    final filtered moments are those given all the data.
    """

    def __init__(self, data, parameters, combinations=()):
        (months, n), r = data.values.shape, parameters.var.n_factors
        depth, width = max(7, parameters.var.lags), r + n
        size = depth * width + n
        transition, shocks = np.zeros((size, size)), np.zeros((size, size))
        transition[width:-n, : -n - width] = np.eye((depth - 1) * width)
        for j, block in enumerate(np.hsplit(parameters.var.transition, parameters.var.lags)):
            transition[:r, j * width : j * width + r] = block
        transition[r:width, r:width] = np.diag(parameters.persistence)
        transition[-n:, -n:] = 0.999 * np.eye(n)
        shocks[:r, :r] = parameters.var.shock_cov
        shocks[r:width, r:width] = np.diag(parameters.variance)
        shocks[-n:, -n:] = np.diag(data.drift**2)

        k = len(combinations)
        mean, cov = np.zeros(size + k), np.zeros((size + k, size + k))
        cov[:size, :size] = solve_discrete_lyapunov(transition, shocks)
        volatility = np.r_[np.ones(6), data.volatility]
        quarterly, white = data.weights[:, 1] > 0, list(data.white)
        self.log_likelihood = 0.0
        for t in range(months):
            design = np.zeros((n, size + k))
            design[:, size - n : size] = np.eye(n)
            recent = volatility[t : t + 7][::-1]
            errors = np.where(quarterly, data.weights @ recent / data.weights.sum(axis=1), 1)
            for j in range(7):
                inner = (data.weights[:, 6] == 0) | (0 < j < 6)  # seven months have five errors
                own = errors * inner * data.weights[:, j]
                # White noise by quarter is a monthly white noise that is seen every third month.
                own[white] = errors[white] * np.linalg.norm(data.weights[white], axis=1) * (j == 0)
                common = data.weights[:, [j]] * recent[j] * parameters.loadings
                design[:, j * width : (j + 1) * width] = np.hstack([common, np.diag(own)])
            if (seen := ~np.isnan(data.values[t])).any():
                z = design[seen]
                surprise, spread = data.values[t, seen] - z @ mean, z @ cov @ z.T
                self.log_likelihood += multivariate_normal(cov=spread).logpdf(surprise)
                gain = np.linalg.solve(spread, z @ cov).T
                mean, cov = mean + gain @ surprise, cov - gain @ z @ cov
            step = np.eye(size + k)
            step[:size, :size] = transition
            for row, combination in enumerate(combinations, start=size):
                step[row] += combination[t] @ design
            mean, cov = step @ mean, step @ cov @ step.T
            cov = (cov + cov.T) / 2
            cov[:size, :size] += shocks
        self.means, self.variances = mean[size:], np.diag(cov)[size:]


def in_statsmodels(fit, monthly, quarterly):
    """statsmodels' smoother at the parameters of `fit`, on data standardised as `fit` does it."""
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    parameters = fit.model.parameters
    model = DynamicFactorMQ(
        standardised(fit, monthly),
        endog_quarterly=None if quarterly is None else standardised(fit, quarterly),
        factors=1,
        factor_multiplicities=parameters.var.n_factors,
        factor_orders=parameters.var.lags,
        idiosyncratic_ar1=bool(parameters.persistence.any()),
        standardize=False,
    )
    # Its quarterly weights are 1, 2, 3, 2, 1: three times ours.
    third = np.where(np.arange(len(fit.model.names)) < fit.model.n_monthly, 1, 1 / 3)
    root = np.linalg.cholesky(parameters.var.shock_cov)
    parts = [
        (parameters.loadings * third[:, None]).ravel(),
        parameters.var.transition.ravel(),
        root[np.tril_indices_from(root)],
        parameters.persistence if model.idiosyncratic_ar1 else [],
        parameters.variance * third**2,
    ]
    return model.smooth(np.concatenate(parts), cov_type="none")


def standardised(fit, frame):
    columns = [fit.model.names.index(name) for name in frame]
    return (frame - fit.model.scaling.centre[columns]) / fit.model.scaling.spread[columns]
