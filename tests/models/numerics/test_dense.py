import numpy as np
import pytest
from numpy.testing import assert_allclose

from factorcast.models.numerics import dense

X = np.random.default_rng(0).normal(size=(30, 5))


def test_the_inverse_and_its_determinant_equal_numpys():
    matrix = X.T @ X
    assert dense.invert(matrix) == pytest.approx(np.linalg.slogdet(X.T @ X).logabsdet)
    assert_allclose(matrix, np.linalg.inv(X.T @ X))


@pytest.mark.parametrize("diagonal", [[1.0, 0.0], [-1.0, -1.0], [1.0, np.nan]])
def test_what_is_not_positive_definite_has_no_inverse(diagonal):
    matrix = np.diag(diagonal)
    assert np.isnan(dense.invert(matrix))
    assert np.isnan(matrix).all()


def test_sweeping_some_rows_regresses_on_them():
    gram = X.T @ X
    for k in (0, 2):
        dense.sweep(gram, k)
    assert_allclose(gram[[0, 2], 4], np.linalg.lstsq(X[:, [0, 2]], X[:, 4])[0])
