import numpy as np
import pandas as pd
import pytest
from dfm_reference import simulate
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression

from factorcast.models.errors import ModelError
from factorcast.models.methods.pls.recursion import ReducedRankVAR
from factorcast.models.methods.pls.var_plsr import VarPLSR


def standardised(frame):
    return ((frame - frame.mean()) / frame.std()).to_numpy()


def test_coefficients_are_scikit_learns_for_several_factors():
    monthly = simulate(r=3)[0]
    z = standardised(monthly)
    x, y = np.hstack([z[1:-1], z[:-2]]), z[2:]
    # Mirrored rows have mean zero, so that scikit-learn's centring does nothing.
    peer = PLSRegression(3, scale=False, tol=1e-24, max_iter=5000).fit(np.r_[x, -x], np.r_[y, -y])
    assert_allclose(VarPLSR(3, 2).fit(monthly).companion.loc[0], peer.coef_, atol=1e-6)


def test_as_many_factors_as_series_is_the_least_squares_var():
    monthly = simulate(r=2, n_monthly=4)[0]
    z = standardised(monthly)
    assert_allclose(VarPLSR(4).fit(monthly).companion, np.linalg.lstsq(z[:-1], z[1:])[0].T)


def test_the_ragged_edge_is_filled_and_then_forecast_by_the_companion_matrix():
    monthly = simulate(r=2)[0]
    monthly.iloc[-2:, :2] = monthly.iloc[-1, 2:5] = np.nan
    fit, z = VarPLSR(2, 2).fit(monthly), standardised(monthly).copy()
    companion = fit.companion.to_numpy()
    for t in (-2, -1):
        z[t] = np.where(np.isnan(z[t]), companion[:8] @ np.r_[z[t - 1], z[t - 2]], z[t])
    ahead = [matrix_power(companion, h)[:8] @ np.r_[z[-1], z[-2]] for h in range(1, 5)]
    mean, sd = monthly.mean().to_numpy(), monthly.std().to_numpy()
    assert_allclose(fit.forecast(4), mean + sd * ahead)
    assert_allclose(fit.predict("m0", "2014-12"), mean[0] + sd[0] * z[-1, 0])


def test_as_printed_a_quarter_aggregates_the_factors_of_five_months():
    monthly, quarterly, _ = simulate()
    fit = VarPLSR(as_printed=True).fit(monthly, past := quarterly.iloc[:-1])
    common = fit.factors["f1"].iloc[-5:] @ [1, 2, 3, 2, 1] / 3 * fit.loadings.loc["q0", "f1"]
    assert_allclose(fit.predict("q0", "2014Q4"), past["q0"].mean() + past["q0"].std() * common)


def test_exposure_is_the_transpose_of_the_recursion():
    rng = np.random.default_rng(0)
    var = ReducedRankVAR(0.3 * rng.normal(size=(2, 3, 4)), rng.normal(size=(4, 2)))
    missing = rng.random((20, 4)) < 0.3
    missing[-4:], missing[4:8] = True, False
    on_factors = np.r_[np.zeros((17, 2)), rng.normal(size=(3, 2))]
    shocks = rng.normal(size=(20, 4))
    error = np.vdot(on_factors, var.run(np.where(missing, np.nan, 0), shocks))
    assert_allclose(np.vdot(var.exposure(on_factors, missing), shocks), error)


@pytest.fixture(scope="module")
def textbook():
    """A long sample of a VAR(1) with correlated shocks, its fit, and the true parameters."""
    transition = np.array([[0.6, 0.3, 0], [0, 0.5, 0.2], [0.2, 0, 0.4]])
    root = np.array([[2, 0, 0], [1, 1, 0], [-0.5, 0.3, 0.7]])
    y = np.random.default_rng(0).normal(size=(12000, 3)) @ root.T
    for t in range(1, len(y)):
        y[t] += transition @ y[t - 1]
    monthly = pd.DataFrame(y, pd.period_range("1001-01", periods=len(y), freq="M"), list("abc"))
    growth = monthly["b"].rolling(3).mean().rolling(3).sum()[2::3].rename("q")
    return VarPLSR(3).fit(monthly, growth.set_axis(growth.index.asfreq("Q"))), transition, root


def test_standard_deviations_are_those_of_the_true_var(textbook):
    fit, transition, root = textbook
    psi = np.array([matrix_power(transition, h) @ root for h in range(3)])
    assert_allclose(fit.moments("a", "2001-03")[1], np.linalg.norm(psi[:, 0]), rtol=0.03)
    total = np.linalg.norm(psi.cumsum(axis=0)[:, 1])
    assert_allclose(fit.moments("b", "2001-03", [1, 1, 1])[1], total, rtol=0.03)
    quarterly = np.linalg.norm(np.array([[1, 0, 0], [2, 1, 0], [3, 2, 1]]) / 3 @ psi[:, 1])
    assert_allclose(fit.moments("q", "2001Q1")[1], quarterly, rtol=0.03)


def test_impulse_responses_are_those_of_the_true_var(textbook):
    fit, transition, root = textbook
    cholesky = np.array([matrix_power(transition, h) @ root[:, 0] for h in range(7)])
    responses = fit.impulse_responses("a", 6)
    assert_allclose(responses[["a", "b", "c"]], cholesky, atol=0.06)
    quarterly = np.convolve(cholesky[:, 1], np.array([1, 2, 3, 2, 1]) / 3)[:7]
    assert_allclose(responses["q"], quarterly, atol=0.1)
    alone = np.array([matrix_power(transition, h) @ [2, 0, 0] for h in range(7)])
    assert_allclose(fit.impulse_responses("a", 6, alone=True)[["a", "b", "c"]], alone, atol=0.06)
    with pytest.raises(ModelError, match="quarterly and drives no series"):
        fit.impulse_responses("q")
