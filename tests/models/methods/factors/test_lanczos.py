import numpy as np
import pytest

from factorcast.models.methods.factors.lanczos import first_component


def component(x):
    scores, loadings = np.empty(x.shape[1]), np.empty(len(x))
    first_component(x, scores, loadings)
    return scores, loadings


@pytest.mark.parametrize("shape", [(1, 20), (5, 40), (130, 400), (200, 3)])
def test_it_is_the_first_term_of_the_svd_even_of_noise(shape):
    x = np.random.default_rng(0).standard_normal(shape)
    u, d, vt = np.linalg.svd(x, full_matrices=False)
    scores, loadings = component(x)
    np.testing.assert_allclose(
        np.outer(loadings, scores), d[0] * np.outer(u[:, 0], vt[0]), atol=1e-9
    )


def test_loadings_that_sum_to_zero_are_found():
    x = np.array([[2.0, -2, 0, 0], [-2, 2, 0, 0], [0, 0, 1, -1]])
    np.testing.assert_allclose(np.abs(component(x)[1]), [0.5**0.5, 0.5**0.5, 0], atol=1e-12)


def test_a_panel_of_zeros_has_loadings_of_length_one():
    scores, loadings = component(np.zeros((4, 9)))
    assert not scores.any()
    assert np.linalg.norm(loadings) == pytest.approx(1)
