import numpy as np
import pandas as pd
import pytest
from direct_data import factor_panel
from scipy.optimize import minimize

from factorcast.models.methods.factors.lad import LADFactors, alternate
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.factors.smoothed import descend, smoothed_loss
from factorcast.models.simulation.experiment import trace_r2


def heavy_tailed(seed=0, missing=0.0):
    rng = np.random.default_rng(seed)
    panel, factors = factor_panel(seed, periods=100, series=50, factors=4, noise=0)
    panel += rng.standard_cauchy(panel.shape)
    return panel.mask(rng.random(panel.shape) < missing), factors


def rounds(panel, factor, loadings, count):
    alternate(panel.copy(), panel.T.copy(), factor, loadings, count, 0.0)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_objective_never_rises(missing):
    panel = heavy_tailed(missing=missing)[0].to_numpy()
    rng = np.random.default_rng(1)
    factor, loadings = rng.standard_normal(100), rng.standard_normal(50)
    path = []
    for _ in range(40):
        path.append(np.nansum(np.abs(panel - np.outer(factor, loadings))))
        rounds(panel, factor, loadings, 1)
    assert np.diff(path).max() <= 1e-12 * path[0]
    assert path[-1] < path[5] < path[1]


def test_each_factor_lowers_the_objective():
    fit = LADFactors(8, scale="none").fit(heavy_tailed()[0])
    path = [(fit.standardised - fit.first(k).common).abs().sum(axis=None) for k in range(1, 9)]
    assert np.diff(path).max() < 0


def test_it_equals_the_algorithm_written_plainly():
    def median(y, x):
        order = np.argsort(y / x)
        weight = np.cumsum(np.abs(x)[order])
        return (y / x)[order][np.searchsorted(weight, weight[-1] / 2)]

    panel = heavy_tailed()[0].to_numpy()
    start = np.random.default_rng(2).standard_normal(100)
    factor = start
    for _ in range(5):
        loadings = np.array([median(series, factor) for series in panel.T])
        loadings /= np.linalg.norm(loadings)
        factor = np.array([median(period, loadings) for period in panel])
    ours = start, np.zeros(50)
    rounds(panel, *ours, 5)
    np.testing.assert_allclose(ours[0], factor, rtol=1e-9)
    np.testing.assert_allclose(ours[1], loadings, rtol=1e-9)


@pytest.mark.parametrize("missing", [0, 0.1])
def test_it_finds_the_factors_where_principal_components_find_outliers(missing):
    panel, factors = heavy_tailed(missing=missing)
    assert trace_r2(LADFactors(4, "none").fit(panel).factors.to_numpy(), factors) > 0.8
    assert trace_r2(PCAFactors(4, "none").fit(panel).factors.to_numpy(), factors) < 0.15


def test_both_scales_centre_at_the_median():
    panel = heavy_tailed()[0]
    by_sd, by_mad = (LADFactors(1, scale).fit(panel).standardised for scale in ("sd", "mad"))
    pd.testing.assert_frame_equal(by_sd, (panel - panel.median()) / panel.std())
    np.testing.assert_allclose(by_mad.abs().median(), 0.6745, rtol=1e-4)


def test_series_that_mostly_stand_still_give_finite_factors():
    panel, _ = factor_panel()
    still = panel.where(np.random.default_rng(0).random(panel.shape) < 0.2, 0.0)
    for data in still, panel.assign(rate=still["x0"]):
        fit = LADFactors(3, "mad").fit(data)
        assert np.isfinite(fit.factors).all(axis=None)
        np.testing.assert_allclose(np.linalg.norm(fit.loadings, axis=0), 1)


def test_a_period_seen_only_through_an_unrelated_series_is_not_wild():
    panel, _ = factor_panel(factors=1)
    panel.iloc[-1] = np.nan
    panel["unrelated"] = np.append(np.random.default_rng(5).standard_normal(199), 3.0)
    assert LADFactors(1).fit(panel).factors.iloc[-1, 0] == 0


def test_stopping_early_is_reported():
    assert not LADFactors(2, max_iter=1).fit(heavy_tailed()[0]).converged


@pytest.mark.parametrize("size", [0.03, 0.05])
def test_ties_with_the_median_count_alike_in_any_units(size):
    """Changes of rates quoted to a tenth are equal, or differ by rounding, as the units have it."""
    panel = ((size * factor_panel(series=12)[0] + 0.1).cumsum() + 5).round(1).diff()[1:]
    rng = np.random.default_rng(0)
    other = (panel * rng.uniform(-9, 9, 12) + 300).iloc[:, ::-1]
    ours, theirs = (LADFactors(4, "sd").fit(each).factors.abs() for each in (panel, other))
    np.testing.assert_allclose(theirs, ours, atol=1e-7)


def test_the_smoothed_start_is_the_minimum_that_a_general_optimiser_finds():
    panel = factor_panel(periods=15, series=6, factors=1)[0].to_numpy(copy=True).T.copy()
    panel[2, 3], panel[4, 7], widths = np.nan, 9, np.linspace(0.3, 0.8, 6)

    def loss(both):
        errors = panel - np.outer(both[15:], both[:15])
        return np.nansum(np.hypot(errors, widths[:, None]))

    factor, loadings = panel[0].copy(), np.ones(6)
    peer = minimize(loss, np.r_[factor, loadings])
    assert descend(panel, widths, factor, loadings, 500, 1e-9)
    assert smoothed_loss(panel, widths, factor, loadings) == pytest.approx(peer.fun, rel=1e-8)
    common = np.outer(peer.x[15:], peer.x[:15])
    np.testing.assert_allclose(np.outer(loadings, factor), common, atol=1e-3)


def test_a_small_panel_does_not_give_its_factor_to_one_outlier():
    """The smoothed objective is often least there, and following it gives a mean of 0.45."""
    found = []
    for seed in range(60):
        panel, factor = factor_panel(seed, periods=50, series=25, factors=1, noise=0)
        panel += np.random.default_rng([1, seed]).standard_cauchy(panel.shape)
        found.append(trace_r2(LADFactors(1, "none").fit(panel).factors.to_numpy(), factor))
    assert np.mean(found) > 0.72
