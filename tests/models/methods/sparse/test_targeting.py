import numpy as np
import pytest
from direct_data import factor_panel
from sklearn.linear_model import lars_path
from statsmodels.api import OLS, add_constant

from factorcast.models.methods.sparse.targeting import beyond, lars_order, t_ratios


def centred(seed, periods=150, series=40):
    values = factor_panel(seed, periods, series + 3, noise=2)[0].to_numpy()
    values = (values - values.mean(axis=0)).T
    return values[:2], values[3:], values[2] + 0.5 * values[0]


def test_t_ratios_are_those_of_one_regression_a_series():
    controls, x, y = centred(0)
    peer = [OLS(y, add_constant(np.vstack([controls, row]).T)).fit().tvalues[-1] for row in x]
    np.testing.assert_allclose(t_ratios(*beyond(controls, x, y), 2), np.abs(peer))


@pytest.mark.parametrize("seed", range(4))
def test_series_enter_as_in_scikit_learns_lars(seed):
    x, y = beyond(*centred(seed))
    assert list(lars_order(x, y, 15)) == lars_path(x.T, y, method="lar", max_iter=15)[1]


def test_lars_skips_what_is_already_spanned():
    controls, x, y = centred(1, series=4)
    x, y = beyond(controls, np.vstack([x, x[0] - x[1], controls[0]]), y)
    order = lars_order(x, y, 30)
    assert len(order) == np.linalg.matrix_rank(x[order]) == 4
