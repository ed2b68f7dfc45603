import numpy as np
import pytest
from direct_data import factor_panel
from statsmodels.multivariate.pca import PCA

from factorcast.models.methods.factors.pca import PCAFactors


def test_the_criteria_choose_as_statsmodels_does():
    choices = set()
    for seed in range(12):
        panel, _ = factor_panel(seed, periods=60, series=40, factors=6, noise=2.6)
        fit = PCAFactors(12).fit(panel)
        ours = tuple(fit.choose(criterion) for criterion in ("ic1", "ic2", "ic3"))
        assert ours == tuple(1 + PCA(panel.to_numpy(), ncomp=12).ic[1:].argmin(axis=0))
        choices.add(ours)
    assert any(len(set(ours)) == 3 for ours in choices)  # the design tells the penalties apart


def test_residual_variances_leave_out_the_gaps():
    panel, _ = factor_panel()
    panel.iloc[:40, :10] = np.nan
    fit = PCAFactors(3, scale="none").fit(panel)
    expected = [np.nanmean((panel - fit.first(k).common) ** 2) for k in (1, 2, 3)]
    assert fit.residual_variances == pytest.approx(expected)


def test_an_exact_fit_ends_the_search():
    assert PCAFactors("ic1").fit(factor_panel(noise=0, factors=3)[0]).n_factors == 3
