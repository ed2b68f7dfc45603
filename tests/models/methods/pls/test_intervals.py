"""The standard deviations of VAR-PLSR and PLS-DFM, on a factor model whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from factorcast.models.methods.pls.pls_dfm import PLSDFM
from factorcast.models.methods.pls.var_plsr import VarPLSR

both = pytest.mark.parametrize("model", [VarPLSR, PLSDFM])
TRIANGLE = np.array([1, 2, 3, 2, 1]) / 3


def economy(seed, rho, months, series=20, noise=1.0):
    """One AR(1) factor with loadings and shocks of one. `noise` is the sd of the quarters' own."""
    rng = np.random.default_rng(seed)
    factor = lfilter([1], [1, -rho], rng.normal(size=100 + months))
    y = factor[:, None] + rng.normal(size=(100 + months, series))
    growth = lfilter(TRIANGLE, [1], factor + noise * rng.normal(size=100 + months))[100:]
    index = pd.period_range("1700-01", periods=months, freq="M")
    monthly = pd.DataFrame(y[100:], index).add_prefix("m")
    return monthly, pd.Series(growth[2::3], index[2::3].asfreq("Q"), name="q")


def true_sd(rho, weights, ahead):
    """Of a sum that ends `ahead` months on. Twenty series leave the past factors all but known."""
    on_shocks = lfilter([1], [1, -rho], np.r_[weights[::-1], np.zeros(ahead)])[:ahead]
    return np.hypot(np.linalg.norm(weights), np.linalg.norm(on_shocks))


@both
@pytest.mark.parametrize(("rho", "n_factors", "lags"), [(0.5, 1, 1), (0.9, 1, 1), (0.7, 2, 2)])
def test_a_long_sample_gives_the_true_sd_at_every_horizon(model, rho, n_factors, lags):
    monthly, quarterly = economy(0, rho, 4800)
    fit = model(n_factors, lags).fit(monthly, quarterly.iloc[:-1])
    month, quarter = monthly.index[-1], quarterly.index[-1]
    found = [fit.moments("q", quarter + k)[1] for k in (0, 1, 3, 12)]
    found += [fit.moments("m0", month + h, np.ones(h))[1] for h in (1, 12)]
    expected = [true_sd(rho, TRIANGLE, 3 * k) for k in (0, 1, 3, 12)]
    expected += [true_sd(rho, np.ones(h), h) for h in (1, 12)]
    assert_allclose(found, expected, rtol=0.08)


@pytest.mark.parametrize(
    ("settings", "economics"),
    [({}, {"series": 5, "noise": 0.3}), ({"lags": 3}, {}), ({"n_factors": 3}, {"series": 9})],
    ids=["a target with little noise", "more lags than factors", "few series for each factor"],
)
def test_pls_dfms_sd_is_the_size_of_its_errors_on_new_data(settings, economics):
    monthly, quarterly = economy(1, 0.9, 6000, **economics)
    fit = PLSDFM(**settings).fit(monthly.iloc[:2400], quarterly.iloc[:800])
    ratios = []
    for end in range(810, 1990, 4):
        seen, quarter = monthly.iloc[3 * end - 21 : 3 * end + 3].copy(), quarterly.index[end]
        seen.iloc[-1, 0] = np.nan
        later = fit.apply(seen, quarterly.iloc[end - 6 : end])
        cases = [("q", quarter), ("q", quarter + 3), ("m0", seen.index[-1])]
        truth = [quarterly[quarter], quarterly[quarter + 3], monthly.loc[seen.index[-1], "m0"]]
        means, sds = np.transpose([later.moments(*case) for case in cases])
        ratios.append((truth - means) / sds)
    assert_allclose(np.sqrt(np.mean(np.square(ratios), axis=0)), 1, atol=0.13)


@pytest.mark.slow
@both
@pytest.mark.parametrize("rho", [0.5, 0.9])
def test_intervals_from_twelve_years_cover_at_a_ragged_edge(model, rho):
    covered = []
    for seed in range(600):
        monthly, quarterly = economy(seed, rho, 156, series=10)
        seen = monthly.iloc[:144].copy()
        seen.iloc[-1, :5] = np.nan
        fit = model().fit(seen, quarterly.iloc[:47])
        cases = [(fit.moments("q", quarterly.index[k]), quarterly.iloc[k]) for k in (47, 48, 50)]
        cases += [
            (
                fit.moments("m0", monthly.index[last], np.ones(h)),
                monthly["m0"].iloc[: last + 1][-h:],
            )
            for last, h in [(143, 1), (144, 1), (155, 12)]
        ]
        covered.append([abs(mean - np.sum(truth)) < 1.645 * sd for (mean, sd), truth in cases])
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.05)
