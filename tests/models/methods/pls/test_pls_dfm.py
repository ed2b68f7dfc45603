import numpy as np
from dfm_reference import simulate
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.mlemodel import MLEModel

from factorcast.models.methods.pls.pls_dfm import PLSDFM
from factorcast.models.methods.pls.var_plsr import VarPLSR


def test_as_printed_it_is_the_papers_three_steps_with_statsmodels_smoother():
    monthly = simulate(r=2)[0]
    z = ((monthly - monthly.mean()) / monthly.std()).to_numpy()
    first = VarPLSR(2).fit(monthly)
    loadings, scores = first.loadings.to_numpy(), first.factors.to_numpy()[1:]
    transition = np.linalg.pinv(loadings) @ first.companion.to_numpy() @ loadings
    shocks, errors = scores[1:] - scores[:-1] @ transition.T, z[1:] - scores @ loadings.T

    peer = MLEModel(z, k_states=2, initialization="stationary")
    peer["design"], peer["obs_cov"] = loadings, np.diag((errors**2).sum(axis=0) / (len(errors) - 2))
    peer["transition"], peer["selection"] = transition, np.eye(2)
    peer["state_cov"] = shocks.T @ shocks / len(shocks)
    smoothed = peer.smooth([])

    fit = PLSDFM(2, as_printed=True).fit(monthly)
    assert_allclose(fit.factors, smoothed.smoothed_state.T, atol=1e-6)
    assert_allclose((fit.forecast(3) - monthly.mean()) / monthly.std(), smoothed.forecast(3), 1e-5)


def test_a_pandemic_that_is_named_leaves_the_parameters_alone():
    monthly, quarterly, _ = simulate()
    wild = monthly.copy()
    wild.loc["2010-04"] -= 40
    calm, stormy = (
        PLSDFM(pandemic=("2010-03", "2010-12")).fit(data, quarterly) for data in (monthly, wild)
    )
    assert_allclose(stormy.loadings, calm.loadings)
    assert stormy.factors.loc["2010-04", "f1"] < 5 * calm.factors["f1"].min()


def test_a_factor_of_series_that_start_late_is_not_made_up_before_they_do():
    monthly, quarterly, _ = simulate(months=240)
    late = simulate(1, months=240, n_monthly=3)[0].add_prefix("late ")
    whole = monthly.join(late)
    short = monthly.join(late.iloc[120:])
    sds = [PLSDFM(2).fit(x, quarterly).moments("late m0", "2025-06")[1] for x in (whole, short)]
    assert_allclose(sds[1], sds[0], rtol=0.3)
