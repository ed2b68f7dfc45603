from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.cross_decomposition import PLSRegression

from factorcast.models.methods.pls.nipals import mixed_nipals, nipals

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


def stacked(components, name):
    return np.array([getattr(component, name) for component in components]).T


@pytest.mark.parametrize("shape", [(90, 8, 6), (20, 40, 30), (50, 5, 1)])
def test_algorithm_1_is_scikit_learns_pls(shape):
    x, y = blocks(*shape)
    ours = list(islice(nipals(x, y), 3))
    peer = PLSRegression(3, scale=False, tol=1e-26, max_iter=5000).fit(x, y)
    signs = np.sign(np.sum(stacked(ours, "x_weights") * peer.x_weights_, axis=0))
    assert_allclose(stacked(ours, "x_weights") * signs, peer.x_weights_, atol=1e-6)
    assert_allclose(stacked(ours, "x_loadings") * signs, peer.x_loadings_, atol=1e-6)
    fitted = (stacked(ours, "scores") * stacked(ours, "slope")) @ stacked(ours, "y_loadings").T
    assert_allclose(fitted, peer.predict(x), atol=1e-6)


@pytest.mark.parametrize("least_squares", [True, False])
def test_algorithm_2_is_algorithm_1_on_complete_monthly_data(least_squares):
    x, y = blocks()
    first = list(islice(nipals(x, y), 4))
    second = list(islice(mixed_nipals(x, y, {}, least_squares), 4))
    for name in ("x_weights", "x_loadings", "y_loadings", "slope", "scores", "phi"):
        assert_allclose(stacked(second, name), stacked(first, name), atol=1e-12)


def test_algorithm_2_follows_the_printed_rows_one_series_at_a_time():
    x, y = gappy_blocks()
    ours = list(islice(mixed_nipals(x, y, {5: TRIANGLE}, least_squares=False), 3))
    y[:4, 5] = np.nan
    for component in ours:
        u = np.nan_to_num(y[:, 1])
        for _ in range(300):
            weights = np.array([np.nansum(column * u) for column in x.T])
            weights /= np.linalg.norm(weights)
            v = np.nan_to_num(x) @ weights
            paired = np.column_stack([v] * 5 + [np.convolve(v, TRIANGLE)[: len(v)]])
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
    first = next(mixed_nipals(x, y, {5: TRIANGLE}))
    slopes = first.slope * first.y_loadings
    filtered = np.convolve(first.scores, TRIANGLE)[: len(y)]
    assert_allclose(slopes[0], np.linalg.lstsq(first.scores[30:, None], y[30:, 0])[0])
    assert_allclose(slopes[5], np.linalg.lstsq(filtered[5::3, None], y[5::3, 5])[0])


def test_components_end_with_the_rank_of_x():
    x, y = blocks(k=2)
    wide = np.column_stack([x, x.sum(axis=1)])
    assert len(list(nipals(wide, y))) == len(list(mixed_nipals(wide, y, {}))) == 2


def test_inputs_are_left_untouched():
    x, y = gappy_blocks()
    list(islice(mixed_nipals(x, y, {5: TRIANGLE}), 2))
    for used, fresh in zip((x, y), gappy_blocks(), strict=True):
        np.testing.assert_array_equal(used, fresh)
