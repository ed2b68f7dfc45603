from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression

from factorcast.models.methods.pls.components import extract

TRIANGLE = np.array([1, 2, 3, 2, 1]) / 3


def blocks(rows=90, k=8, n=6, seed=0):
    rng = np.random.default_rng(seed)
    common = rng.normal(size=(rows, 3)) * [3, 2, 1]
    x = common @ rng.normal(size=(3, k)) + rng.normal(size=(rows, k))
    y = common @ rng.normal(size=(3, n)) + rng.normal(size=(rows, n))
    return x - x.mean(axis=0), y - y.mean(axis=0)


def gappy_blocks():
    x, y = blocks()
    rng = np.random.default_rng(1)
    y[:, -1] = np.convolve(y[:, -1], TRIANGLE)[: len(y)]
    y[np.arange(len(y)) % 3 != 2, -1] = np.nan
    x[rng.random(x.shape) < 0.1] = np.nan
    y[:30, 0] = np.nan
    return x, y


def paired_with(path):
    """What each column of the gappy Y is paired with."""
    path = np.nan_to_num(path)
    return np.column_stack([path] * 5 + [np.convolve(path, TRIANGLE)[: len(path)]])


def stacked(components, name):
    return np.array([getattr(component, name) for component in components]).T


@pytest.mark.parametrize("least_squares", [True, False])
@pytest.mark.parametrize("shape", [(90, 8, 6), (20, 40, 30), (50, 5, 1), (50, 4, 12)])
def test_on_complete_monthly_data_it_is_scikit_learns_nipals(shape, least_squares):
    x, y = blocks(*shape)
    ours = list(islice(extract(x, y, {}, least_squares), 3))
    peer = PLSRegression(3, scale=False, tol=1e-26, max_iter=5000).fit(x, y)
    signs = np.sign(np.sum(stacked(ours, "x_weights") * peer.x_weights_, axis=0))
    assert_allclose(stacked(ours, "x_weights") * signs, peer.x_weights_, atol=1e-6)
    assert_allclose(stacked(ours, "x_loadings") * signs, peer.x_loadings_, atol=1e-6)
    fitted = (stacked(ours, "scores") * stacked(ours, "slope")) @ stacked(ours, "y_loadings").T
    assert_allclose(fitted, peer.predict(x), atol=1e-6)


def test_it_is_where_algorithm_2_ends_when_both_of_its_steps_filter():
    x, y = gappy_blocks()
    ours = list(islice(extract(x, y, {5: TRIANGLE}, least_squares=False), 3))
    y[:4, 5] = np.nan
    for component in ours:
        loadings = np.eye(6)[1]
        for _ in range(300):
            weights = np.array([np.nansum(y * paired_with(c) * loadings) for c in x.T])
            weights /= np.linalg.norm(weights)
            v = np.nan_to_num(x) @ weights
            paired = paired_with(v)
            loadings = np.nansum(y * paired, axis=0)
            loadings /= np.linalg.norm(loadings)
        u = np.nan_to_num(y) @ loadings
        d = u @ v / (v @ v)
        x = x - np.outer(v, np.nan_to_num(x).T @ v / (v @ v))
        y = y - d * paired * loadings
        sign = np.sign(weights @ component.x_weights)
        assert_allclose(sign * component.x_weights, weights, atol=1e-6)
        assert_allclose(sign * component.y_loadings, loadings, atol=1e-6)
        assert_allclose([component.slope, component.phi], [d, abs(u @ v) / y.size], 1e-6)


def test_least_squares_loadings_are_regressions_on_the_observed_rows():
    x, y = gappy_blocks()
    first = next(extract(x, y, {5: TRIANGLE}))
    slopes = first.slope * first.y_loadings
    filtered = np.convolve(first.scores, TRIANGLE)[: len(y)]
    assert_allclose(slopes[0], np.linalg.lstsq(first.scores[30:, None], y[30:, 0])[0])
    assert_allclose(slopes[5], np.linalg.lstsq(filtered[5::3, None], y[5::3, 5])[0])


def test_components_end_with_the_rank_of_x():
    x, y = blocks(k=2)
    wide = np.column_stack([x, x.sum(axis=1)])
    assert len(list(extract(wide, y, {}))) == 2


def test_inputs_are_left_untouched():
    x, y = gappy_blocks()
    list(islice(extract(x, y, {5: TRIANGLE}), 2))
    for used, fresh in zip((x, y), gappy_blocks(), strict=True):
        np.testing.assert_array_equal(used, fresh)
