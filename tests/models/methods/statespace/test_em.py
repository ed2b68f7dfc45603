from dataclasses import replace

import numpy as np
import pytest
from dfm_reference import simulate
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov

from factorcast.models.methods.dfm.ml import MLDFM
from factorcast.models.methods.statespace import FactorVAR, em
from factorcast.models.methods.statespace.kernels.steps import Restrictions
from factorcast.models.methods.statespace.layout import Layout
from factorcast.models.methods.statespace.smoother import Smoother
from factorcast.models.numerics.roots import companion

AGGREGATED = {"aggregation": {"q0": ("mean", 2), "q1": ("last", 0)}}
WHITE = {"white_quarterly": ["q1"]}
SETTINGS = [
    {},
    {"n_factors": 2, "lags": 2},
    {"idiosyncratic": "white", "undifferenced": ["q1"]},
    {"blocks": {"real": ["m0", "m1", "m2", "m3", "q0"]}, "mean_drift": {"q0": 0.3, "m0": 0.3}},
    {"n_factors": 2, "white_quarterly": ["q0", "q1"]},
]


def layout_of(fit):
    var = fit.model.parameters.var
    return Layout(fit.model.observations(fit.panel), var.n_factors, var.lags)


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("missing", [0.0, 0.4])
def test_the_likelihood_never_falls(settings, missing):
    monthly, quarterly, _ = simulate(1, 72, n_quarterly=2, r=2, missing=missing)
    fit = MLDFM(**settings, max_iter=30, tol=0).fit(monthly, quarterly)
    assert fit.n_iter == 30
    assert np.diff(fit.log_likelihood_path).min() > -1e-8
    assert fit.log_likelihood_path[-1] > fit.log_likelihood_path[0] + 1
    assert fit.log_likelihood == pytest.approx(fit.log_likelihood_path[-1], abs=1e-7)


@pytest.mark.parametrize(
    "settings", [{"lags": 2}, SETTINGS[2], {"mean_drift": {"q0": 0.3}}, AGGREGATED, WHITE]
)
def test_em_ends_where_the_exact_likelihood_is_flat(settings):
    """It would not if the M step ignored gaps, or the start of a series or of the factors."""
    monthly, quarterly, _ = simulate(2, 90, n_monthly=4, n_quarterly=2, missing=0.25)
    fit = MLDFM(**settings, tol=1e-12, max_iter=2000).fit(monthly, quarterly)
    assert fit.converged
    best, layout = fit.model.parameters, layout_of(fit)

    def moved(name, index, step):
        owner = best.var if hasattr(best.var, name) else best
        values = getattr(owner, name).copy()
        values[index] += step
        changed = replace(owner, **{name: values})
        return Smoother(layout, changed if owner is best else replace(best, var=changed))

    names = ["loadings", "variance", "transition", "shock_cov"]
    for name in names + ["persistence"] * bool(best.persistence.any()):
        for index in np.ndindex(getattr(best.var if hasattr(best.var, name) else best, name).shape):
            if name == "persistence" and index[0] in fit.model.white:
                assert best.persistence[index] == 0
                continue
            up, down = (moved(name, index, step).log_likelihood for step in (1e-6, -1e-6))
            assert abs(up - down) / 2e-6 < 0.05, (name, index)


def test_acceleration_beats_plain_em():
    monthly, quarterly, _ = simulate(3, r=2)
    start = MLDFM(2, max_iter=1).fit(monthly, quarterly)
    layout, parameters = layout_of(start), start.model.parameters
    free = np.ones((9, 2), dtype=bool)
    restrictions = Restrictions(free, free[:2], True, np.full(9, 1e-4))
    accelerated = em.maximise(layout, parameters, restrictions, max_iter=30, gain=0)
    for _ in range(60):
        parameters = Smoother(layout, parameters).em_step(restrictions)
    assert accelerated.path[-1] > Smoother(layout, parameters).log_likelihood


def test_a_falling_likelihood_stops_em_and_is_reported(monkeypatch):
    def harmful(smoother, _):
        return replace(smoother.parameters, variance=smoother.parameters.variance * 9)

    monkeypatch.setattr(Smoother, "em_step", harmful)
    fit = MLDFM().fit(*simulate()[:2])
    assert not fit.converged
    assert "likelihood fell" in fit.flags[0]
    assert fit.log_likelihood == pytest.approx(fit.log_likelihood_path[0])


def test_an_explosive_var_is_shrunk_and_a_stable_one_is_kept():
    explosive = FactorVAR(np.array([[1.2, 0.1, 0.3, 0], [0, 0.5, 0, 0.1]]), np.ones((2, 2)))
    stable = explosive.stabilised()
    assert np.isnan(explosive.stationary_cov).all()
    assert np.linalg.eigvalsh(stable.shock_cov).min() > 0
    assert stable.radius == pytest.approx(0.98)
    assert_allclose(stable.stabilised().transition, stable.transition)
    shocks = np.pad(stable.shock_cov, (0, 2))
    assert_allclose(
        stable.stationary_cov, solve_discrete_lyapunov(companion(stable.transition), shocks)
    )
