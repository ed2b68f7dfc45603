"""What principal components and LAD have in common."""

import numpy as np
import pandas as pd
import pytest
from direct_data import factor_panel

from factorcast.models.errors import ModelError
from factorcast.models.methods.factors.lad import LADFactors
from factorcast.models.methods.factors.pca import PCAFactors

pytestmark = pytest.mark.parametrize("estimator", [PCAFactors, LADFactors])


def test_the_result_is_labelled_and_the_input_untouched(estimator):
    panel = factor_panel()[0].to_timestamp()
    panel.iloc[5, 5] = np.nan
    before = panel.copy()
    fit = estimator(3).fit(panel)
    pd.testing.assert_frame_equal(panel, before)
    assert fit.factors.index.equals(panel.index)
    assert fit.loadings.index.equals(panel.columns)
    assert list(fit.factors) == list(fit.loadings) == ["f1", "f2", "f3"]
    assert (fit.loadings.max() > -fit.loadings.min()).all()
    np.testing.assert_allclose(np.linalg.norm(fit.loadings, axis=0), 1)


def test_a_fit_says_what_it_is(estimator):
    expected = "FactorFit(30 series, 2000-01 to 2016-08, 2 factor(s), converged=True)"
    assert repr(estimator(2).fit(factor_panel()[0])) == expected


def test_units_and_the_order_of_series_do_not_matter(estimator):
    panel, _ = factor_panel()
    other = (panel * np.logspace(-4, 6, 30) + 7).iloc[:, ::-1]
    np.testing.assert_allclose(
        estimator(2).fit(other).factors, estimator(2).fit(panel).factors, atol=1e-6
    )


def test_useless_series_are_named_and_an_empty_row_is_survived(estimator):
    panel, _ = factor_panel()
    panel = panel.assign(void=np.nan, flat=2.0, twin=panel["x3"])
    panel.iloc[50] = np.nan
    fit = estimator(2).fit(panel)
    assert fit.dropped == {"void": "empty", "flat": "constant", "twin": "a duplicate of x3"}
    assert np.isfinite(fit.factors).all(axis=None)
    assert (fit.factors.iloc[50] == 0).all()


def test_one_series_is_its_own_factor(estimator):
    fit = estimator("ic2").fit(factor_panel()[0][["x0"]])
    np.testing.assert_allclose(fit.factors, fit.standardised)


@pytest.mark.parametrize("criterion", ["ic1", "ic2", "ic3"])
def test_the_criteria_find_the_true_number(estimator, criterion):
    panel, _ = factor_panel(series=80, factors=3, noise=1)
    panel.iloc[-1, 40:] = np.nan
    assert estimator(criterion, "none").fit(panel).n_factors == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_factors": 0}, "whole number"),
        ({"n_factors": 2.5}, "whole number"),
        ({"n_factors": "bic"}, "'ic1'"),
        ({"n_factors": 31}, "200 periods of 30 series"),
        ({"scale": "iqr"}, "'mad'"),
        ({"max_iter": 0}, "max_iter"),
        ({"tol": -1}, "tol"),
    ],
)
def test_bad_settings_are_refused(estimator, settings, message):
    with pytest.raises(ModelError, match=message):
        estimator(**settings).fit(factor_panel()[0])


def test_a_panel_of_constants_is_refused(estimator):
    with pytest.raises(ModelError, match="constant"):
        estimator("ic1").fit(factor_panel()[0] * 0)
