import numpy as np
import pandas as pd
import pytest
from scipy.linalg import sqrtm

from factorcast.models.errors import ModelError
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.subspace import estimator, order, projection
from factorcast.models.methods.subspace.estimator import SubspaceFactors
from factorcast.models.simulation.experiment import trace_r2
from factorcast.models.simulation.subspace import simulate


def data(n=5, periods=200, memory=0.0, seed=0):
    return simulate(np.random.default_rng(seed), n, periods, memory)


def dated(panel, freq="M"):
    return panel.add_prefix("x").set_axis(pd.period_range("1990", periods=len(panel), freq=freq))


def stacked(z, past, future):
    periods = range(past, len(z) - future + 1)
    return (
        np.array([z[t - past : t][::-1].ravel() for t in periods]),
        np.array([z[t : t + future].ravel() for t in periods]),
    )


def papers_states(Xp, Xf, coefficients, weights):
    """K Xp, from the SVD of Gf^-1/2 F Gp^1/2, with a mean square of one."""
    Gp = sqrtm(Xp.T @ Xp / len(Xp))
    Gf = sqrtm(Xf.T @ Xf / len(Xf)) if weights == "covariance" else np.eye(Xf.shape[1])
    V = np.linalg.svd(np.linalg.inv(Gf) @ coefficients.T @ Gp).Vh[:2]
    return Xp @ (V @ np.linalg.inv(Gp)).T


def signed_like(values, other):
    return values * np.sign(np.sum(values * other, axis=0))


def error_map(system, n_rows, future):
    """The stacked errors of all rows, as a matrix on all shocks."""
    n, A, B, C, D = len(system.D), system.A, system.B, system.C, system.D
    effects = np.zeros((n_rows, future, n, n_rows + future - 1, n))
    for t, j, i in np.ndindex(n_rows, future, future):
        if i <= j:
            effects[t, j, :, t + i] = D if i == j else C @ np.linalg.matrix_power(A, j - i - 1) @ B
    return effects.reshape(n_rows * future * n, -1)


@pytest.mark.parametrize("weights", ["identity", "covariance"])
@pytest.mark.parametrize(("past", "future"), [(1, 1), (3, 2)])
def test_states_and_standard_errors_follow_the_papers_formulas(weights, past, future):
    fit = SubspaceFactors(2, past, future, weights).fit(data(3, 60, 0.3).panel)
    Xp, Xf = stacked(fit.standardised.to_numpy(), past, future)
    F = np.linalg.lstsq(Xp, Xf)[0]
    rows = slice(past, 61 - future)
    ours = fit.factors.to_numpy()[rows]

    def states(coefficients):
        return signed_like(papers_states(Xp, Xf, coefficients, weights), ours).ravel()

    np.testing.assert_allclose(ours.ravel(), states(F), atol=1e-8)
    steps = 1e-6 * np.eye(F.size).reshape(-1, *F.shape)
    jacobian = np.array([states(F + step) - states(F - step) for step in steps]).T / 2e-6
    to_coefficients = np.kron(np.linalg.pinv(Xp), np.eye(Xf.shape[1]))
    effects = jacobian @ to_coefficients @ error_map(fit.system, len(Xp), future)
    errors = fit.standard_errors.to_numpy()[rows].ravel()
    np.testing.assert_allclose(errors, np.linalg.norm(effects, axis=1), rtol=1e-5)


@pytest.mark.parametrize(("past", "future"), [(2, 3), (3, 2)])
def test_gls_is_raos_estimator_for_a_singular_covariance(past, future):
    panel = data(3, 40, 0.3).panel
    first = SubspaceFactors(2, past, future).fit(panel)
    Xp, Xf = stacked(first.standardised.to_numpy(), past, future)
    X, effects = np.kron(Xp, np.eye(Xf.shape[1])), error_map(first.system, len(Xp), future)
    W = np.linalg.pinv(effects @ effects.T + X @ X.T, rcond=1e-12, hermitian=True)
    F = np.linalg.solve(X.T @ W @ X, X.T @ W @ Xf.ravel()).reshape(Xp.shape[1], -1)
    ours = SubspaceFactors(2, past, future, gls=True).fit(panel).factors.to_numpy()
    ours = ours[past : 41 - future]
    np.testing.assert_allclose(
        ours, signed_like(papers_states(Xp, Xf, F, "identity"), ours), atol=1e-6
    )
    assert SubspaceFactors(2, gls=True).fit(panel).flags == (estimator.GLS_IDLE,)


def test_the_system_is_recovered_and_forecasts_start_from_the_next_state():
    truth = data(periods=20_000)
    fit = SubspaceFactors(2).fit(10 + 3 * truth.panel)
    A, B, C, D = fit.system.A, fit.system.B, fit.system.C, fit.system.D
    spread = fit.scaling.spread[:, None] / 3
    np.testing.assert_allclose(np.sort(np.linalg.eigvals(A)), [0.6, 0.9], atol=0.02)
    np.testing.assert_allclose((spread * D) @ (spread * D).T, np.eye(5), atol=0.04)
    np.testing.assert_allclose(A - B @ np.linalg.inv(D) @ C, 0, atol=0.03)
    best = [truth.loadings @ (truth.states[-1] * np.array([0.9, 0.6]) ** j) for j in range(3)]
    np.testing.assert_allclose(fit.forecast(3), 10 + 3 * np.array(best), atol=0.3)

    states = truth.states[:-2]
    errors = truth.panel[0].rolling(2).sum()[1:] - (states * [1.9, 1.6]) @ truth.loadings[0]
    assert fit.forecast_sd(0, [1, 1]) == pytest.approx(3 * errors.std(), rel=0.03)


@pytest.mark.parametrize("weights", ["identity", "covariance"])
def test_a_wide_panel_gives_principal_components_and_says_so(weights):
    panel = data(n=80, periods=60).panel
    fit = SubspaceFactors(2, weights=weights).fit(panel)
    Xp, Xf = stacked(fit.standardised.to_numpy(), 1, 1)
    np.testing.assert_allclose(Xp @ np.linalg.pinv(Xp) @ Xf, Xf, atol=1e-9)
    components = PCAFactors(2, "none").fit(pd.DataFrame(Xf)).factors.to_numpy()
    components = components / np.sqrt(np.mean(components**2, axis=0))
    np.testing.assert_allclose(fit.factors[1:], components, atol=1e-9)
    pd.testing.assert_frame_equal(fit.regressors, fit.factors)
    assert fit.wide
    assert projection.WIDE in fit.flags
    assert (projection.UNWEIGHTED in fit.flags) == (weights == "covariance")


def test_regressors_are_next_states_fitted_without_their_own_period():
    fit = SubspaceFactors(1).fit(data(20, 36).panel)
    Xp, Xf = stacked(fit.standardised.to_numpy(), 1, 1)
    predicted = Xf @ fit.loadings.to_numpy() / np.sum(fit.loadings.to_numpy() ** 2)
    for t in (0, 17):
        K = np.linalg.lstsq(np.delete(Xp, t, 0), np.delete(predicted, t, 0))[0]
        assert fit.regressors.iloc[t, 0] == pytest.approx((Xp[t] @ K).item())
    next_values = fit.scaling.undo(fit.loadings.to_numpy() @ fit.regressors.to_numpy()[-1])
    np.testing.assert_allclose(fit.forecast(1).iloc[0], next_values)
    assert fit.flags == (projection.CROWDED,)


def test_the_criterion_finds_the_order_and_reports_its_fallback():
    panel = data(n=10, periods=300).panel
    fit = SubspaceFactors("ic").fit(panel)
    assert (fit.n_factors, fit.flags) == (2, ())
    wide = SubspaceFactors("ic").fit(data(n=90, periods=70).panel)
    assert wide.n_factors == 2
    assert order.SINGULAR in wide.flags


def test_an_accounting_identity_is_pointed_out():
    panel = data().panel
    panel[5] = panel[0].shift()
    assert estimator.IDENTITY in SubspaceFactors(2, weights="covariance").fit(panel[1:]).flags


def test_em_fills_gaps_and_the_ragged_edge():
    truth = data(n=12, periods=300)
    holed = truth.panel.mask(np.random.default_rng(1).random((300, 12)) < 0.1)
    holed.iloc[:80, 0] = holed.iloc[-2:, 1:4] = holed.iloc[150] = np.nan
    holed["flat"] = 1.0
    fit = SubspaceFactors(2).fit(holed)
    assert fit.converged
    assert fit.dropped == {"flat": "constant"}
    states = truth.states[1:-1] - truth.states[1:-1].mean(axis=0)
    assert trace_r2(states, fit.factors.to_numpy()[1:]) > 0.93
    # A fixed point: the filled panel, fitted as if it were complete, gives the same states.
    again = SubspaceFactors(2, scale="none").fit(fit.filled)
    np.testing.assert_allclose(again.factors, fit.factors, atol=0.01)
    assert not SubspaceFactors(2, max_iter=1).fit(holed).converged


def test_an_explosive_transition_is_shrunk_and_flagged():
    noise = np.random.default_rng(0).standard_normal((60, 3))
    fit = SubspaceFactors(1).fit(pd.DataFrame(1.1 ** np.arange(60)[:, None] + noise))
    assert estimator.EXPLOSIVE in fit.flags
    assert abs(fit.system.A.item()) < 1


@pytest.mark.parametrize("freq", ["M", "Q"])
def test_rows_are_put_on_their_calendar(freq):
    panel = dated(data().panel, freq)
    panel.iloc[50] = np.nan
    expected = SubspaceFactors(2).fit(panel).forecast(2)
    assert list(expected.index) == [panel.index[-1] + 1, panel.index[-1] + 2]
    untidy = panel.dropna().to_timestamp()[::-1]
    pd.testing.assert_frame_equal(SubspaceFactors(2).fit(untidy).forecast(2), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: SubspaceFactors("bic"), "or 'ic'"),
        (lambda x: SubspaceFactors(past=0), "past=0"),
        (lambda x: SubspaceFactors(weights="cca"), "Choose 'identity'"),
        (lambda x: SubspaceFactors(6).fit(x), "only 5 independent"),
        (lambda x: SubspaceFactors(2, past=4).fit(x[:8]), "too few"),
        (lambda x: SubspaceFactors(2).fit(x).forecast(0), "steps=0"),
        (lambda x: SubspaceFactors(2).fit(x).forecast_sd("gdp", [1]), "not in the data"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ModelError, match=message):
        call(data().panel)
