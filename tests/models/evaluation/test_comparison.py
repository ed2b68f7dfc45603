import numpy as np
import pytest
from scipy import stats

from factorcast.models.evaluation.comparison import clark_west, diebold_mariano


def hac_t(difference, lag):
    """statsmodels' Newey-West t ratio, with the factor of Harvey, Leybourne and Newbold."""
    from statsmodels.regression.linear_model import OLS

    n, h = len(difference), lag + 1
    options = {"maxlags": lag, "use_correction": False}
    fit = OLS(difference, np.ones(n)).fit(cov_type="HAC", cov_kwds=options)
    return fit.tvalues[0] * np.sqrt((n - h) * (n - h + 1)) / n


def overlapping(rng, n, columns, lag):
    shocks = rng.normal(size=(n + lag, columns))
    return sum(shocks[k : n + k] for k in range(lag + 1))


@pytest.mark.parametrize("lag", [0, 1, 5, 23])
def test_both_tests_equal_a_hac_regression(lag):
    errors = overlapping(np.random.default_rng(lag), 90, 4, lag)
    models, rival = errors[:, 1:] * [0.7, 1, 1.3], errors[:, 0]
    dm, cw = diebold_mariano(models, rival, lag), clark_west(models, rival, lag)
    for column, own in enumerate(models.T):
        t = hac_t(own**2 - rival**2, lag)
        assert dm.statistic[column] == pytest.approx(t)
        assert dm.pvalue[column] == pytest.approx(2 * stats.t.sf(abs(t), 89))
        t = hac_t(2 * rival * (rival - own), lag)
        assert cw.statistic[column] == pytest.approx(t)
        assert cw.pvalue[column] == pytest.approx(stats.t.sf(t, 89))


def test_without_overlap_it_is_the_paired_t_test_on_the_origins_that_both_have():
    errors, rivals = np.random.default_rng(0).normal(size=(2, 30, 3))
    errors[4, 0] = rivals[9:12, 1] = np.nan
    expected = stats.ttest_rel(errors**2, rivals**2, nan_policy="omit")
    verdict = diebold_mariano(errors, rivals, 0)
    np.testing.assert_allclose(verdict.statistic, expected.statistic)
    np.testing.assert_allclose(verdict.pvalue, expected.pvalue)


def test_errors_on_either_side_of_a_gap_are_not_neighbours():
    errors = overlapping(np.random.default_rng(1), 80, 2, 1)
    errors[1::2] = np.nan
    apart = diebold_mariano(errors[:, :1], errors[:, 1], 1).statistic
    alone = diebold_mariano(errors[::2, :1], errors[::2, 1], 0).statistic
    np.testing.assert_allclose(apart, alone * np.sqrt(38 / 40))


@pytest.mark.parametrize(
    ("n", "lag", "lowest", "highest"),
    [(20, 0, 0.04, 0.06), (80, 1, 0.05, 0.09), (240, 11, 0.05, 0.11)],
)
def test_size_of_diebold_mariano(n, lag, lowest, highest):
    """Bartlett weights discount the autocovariances, so overlap makes the test reject more."""
    rng = np.random.default_rng(2)
    verdict = diebold_mariano(overlapping(rng, n, 4000, lag), overlapping(rng, n, 4000, lag), lag)
    assert lowest < np.mean(verdict.pvalue < 0.05) < highest


def test_clark_west_keeps_its_size_on_nested_models_where_diebold_mariano_is_silent():
    def rejections(slope):
        rng = np.random.default_rng(3)
        found = []
        for _ in range(600):
            x = rng.normal(size=200)
            y = slope * x + rng.normal(size=200)
            estimate = (np.cumsum(x * y) / np.cumsum(x * x))[39:-1]
            errors, nested = (estimate * x[40:] - y[40:])[:, None], -y[40:]
            dm = diebold_mariano(errors, nested, 0)
            wins = dm.statistic[0] < 0 and dm.pvalue[0] < 0.2
            found.append((clark_west(errors, nested, 0).pvalue[0] < 0.1, wins))
        return np.mean(found, axis=0)

    cw, dm = rejections(0)
    assert 0.04 < cw < 0.11
    assert dm < 0.02
    assert rejections(0.3)[0] > 0.9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_degenerate_variances_have_a_defined_result_and_a_reason(scale):
    rival = np.random.default_rng(4).normal(size=40)
    few = np.where(np.arange(40) < 3, 1.0, np.nan)
    columns = [rival, rival * (1 + 1e-15), np.sqrt(rival**2 + 1), few, few * np.nan]
    verdict = diebold_mariano(scale * np.column_stack(columns), scale * rival, 2)
    np.testing.assert_array_equal(verdict.statistic, [0, 0, np.nan, np.nan, np.nan])
    np.testing.assert_array_equal(verdict.pvalue, [1, 1, np.nan, np.nan, np.nan])
    assert verdict.reason == (
        *["equal losses"] * 2,
        "the loss difference never varies",
        *["too few origins for a test"] * 2,
    )


def test_a_difference_whose_unweighted_variance_is_negative_is_still_tested():
    errors = np.tile([2.0, 0.5], 15)
    centred = errors**2 - np.mean(errors**2)
    assert centred @ centred + 2 * centred[1:] @ centred[:-1] < 0
    verdict = diebold_mariano(errors[:, None], np.ones(30), 1)
    assert verdict.statistic[0] == pytest.approx(hac_t(errors**2 - 1, 1))
