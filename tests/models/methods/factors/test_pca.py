import numpy as np
import pytest
from direct_data import factor_panel
from sklearn.decomposition import PCA

from factorcast.models.methods.factors.pca import PCAFactors, fill_by_em


@pytest.mark.parametrize(("periods", "series"), [(200, 30), (20, 30), (20, 90)])
def test_a_complete_panel_gives_scikit_learns_components(periods, series):
    panel, _ = factor_panel(periods=periods, series=series)
    fit = PCAFactors(4).fit(panel)
    standardised = (panel - panel.mean()) / panel.std()
    peer = PCA(4, svd_solver="full").fit(standardised)
    np.testing.assert_allclose(fit.loadings, peer.components_.T, atol=1e-8)
    np.testing.assert_allclose(fit.factors, peer.transform(standardised), atol=1e-8)


def test_em_recovers_the_gaps_of_a_panel_without_noise():
    panel, _ = factor_panel(noise=0)
    gappy = panel.mask(np.random.default_rng(0).random(panel.shape) < 0.2)
    fit = PCAFactors(2, scale="none", tol=1e-9).fit(gappy)
    assert fit.converged
    np.testing.assert_allclose(fit.common, panel, atol=1e-6)
    np.testing.assert_allclose(fit.filled, panel, atol=1e-6)


def test_em_equals_a_plain_loop_of_decompositions():
    panel = factor_panel()[0].to_numpy(copy=True)
    panel[:60, :5] = panel[-2:, 10:] = np.nan
    plain = np.nan_to_num(panel)
    for _ in range(150):
        u, d, vt = np.linalg.svd(plain, full_matrices=False)
        shrunk = d[:2] - np.mean(d[2:] ** 2) / d[:2]
        plain = np.where(np.isnan(panel), u[:, :2] * shrunk @ vt[:2], panel)
    np.testing.assert_allclose(fill_by_em(panel, 2, tol=1e-10)[0], plain, atol=1e-6)


def test_the_ragged_edge_is_read_from_the_series_that_are_out():
    panel, _ = factor_panel()
    ragged = panel.copy()
    ragged.iloc[-20:, 10:] = np.nan
    errors = (PCAFactors(2).fit(ragged).common - panel).iloc[-20:, 10:]
    assert errors.std(axis=None) < 0.65  # the noise is 0.5, and a series 1.5


def test_a_period_with_as_many_values_as_factors_is_not_wild():
    panel, _ = factor_panel()
    panel.iloc[-20:, 8:] = np.nan
    factors = PCAFactors(8).fit(panel).factors.abs()
    assert (factors.iloc[-20:].max() < 1.5 * factors.iloc[:-20].max()).all()


def test_stopping_early_is_reported():
    panel, _ = factor_panel()
    panel.iloc[:50, :5] = np.nan
    fit = PCAFactors(2, max_iter=2).fit(panel)
    assert (fit.converged, fit.n_iter) == (False, 2)
