"""The exact one-step predictions of a stationary ARMA process, with missing values.

The state has Harvey's form: w_t = a_t[0] and a_t+1 = T a_t + (1, theta)' e_t+1, where T has phi
as its first column and ones above its diagonal. Var(e) is 1.
"""

import numpy as np

from factorcast.models.numerics.arrays import Floats
from factorcast.models.numerics.dense import solve_lyapunov
from factorcast.models.numerics.kernel import kernel


@kernel
def stable_coefficients(free: Floats) -> Floats:
    """phi with all roots of 1 - sum phi_j L^j outside the unit circle, from any real numbers.

    They are squashed into partial autocorrelations and passed through Durbin and Levinson's
    recursion (Jones 1980).
    """
    phi = np.zeros(len(free))
    for k in range(len(free)):
        partial = 0.9999 * np.tanh(free[k])
        for j in range((k + 1) // 2):
            low, high = phi[j], phi[k - 1 - j]
            phi[j], phi[k - 1 - j] = low - partial * high, high - partial * low
        phi[k] = partial
    return phi


@kernel
def predictions(w: Floats, phi: Floats, theta: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of each w_t given all that is observed before it."""
    size = max(len(phi), len(theta) + 1)
    ar, ma = np.zeros(size), np.zeros(size)
    ma[0] = 1.0
    for j in range(len(phi)):
        ar[j] = phi[j]
    for j in range(len(theta)):
        ma[j + 1] = theta[j]
    # A last row and column of zeros spare the shift by T a special case.
    state, top = np.zeros(size + 1), np.zeros(size + 1)
    transition, cov = np.zeros((size + 1, size + 1)), np.zeros((size + 1, size + 1))
    for i in range(size):
        transition[i, 0], transition[i, i + 1] = ar[i], 1.0
        for j in range(size):
            cov[i, j] = ma[i] * ma[j]
    solve_lyapunov(transition, cov)
    mean, variance = np.zeros(len(w)), np.zeros(len(w))
    for t in range(len(w)):
        mean[t], variance[t] = state[0], cov[0, 0]
        if not np.isnan(w[t]):
            for i in range(size):
                top[i] = cov[0, i]
            for i in range(size):
                gain = top[i] / variance[t]
                state[i] += gain * (w[t] - mean[t])
                for j in range(size):
                    cov[i, j] -= gain * top[j]
        first = state[0]
        for i in range(size):
            top[i] = cov[0, i]
        for i in range(size):
            state[i] = ar[i] * first + state[i + 1]
            for j in range(size):
                cov[i, j] = (
                    cov[i + 1, j + 1]
                    + ar[i] * (ar[j] * top[0] + top[j + 1])
                    + ar[j] * top[i + 1]
                    + ma[i] * ma[j]
                )
    return mean, variance


@kernel
def likelihood_residuals(free: Floats, w: Floats, p: int, q: int) -> Floats:
    """Residuals whose least squares is maximum likelihood, the variance being concentrated out.

    They are the standardised prediction errors times the geometric mean of their standard
    deviations (Ansley 1979). `free` holds p + q free numbers, and then the mean if there is one.
    """
    centred = w.copy()
    if len(free) > p + q:
        for t in range(len(w)):
            centred[t] -= free[p + q]
    theta = stable_coefficients(free[p : p + q])
    for j in range(q):
        theta[j] = -theta[j]
    mean, variance = predictions(centred, stable_coefficients(free[:p]), theta)
    count, log_determinant = 0, 0.0
    for t in range(len(w)):
        if not np.isnan(w[t]):
            mean[count] = (centred[t] - mean[t]) / np.sqrt(variance[t])
            log_determinant += np.log(variance[t])
            count += 1
    residuals, factor = np.zeros(count), np.exp(log_determinant / (2 * count))
    for t in range(count):
        residuals[t] = mean[t] * factor
    return residuals
