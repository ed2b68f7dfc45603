import numpy as np
import pytest
from numpy.testing import assert_allclose

from factorcast.models.numerics import roots


def test_the_radius_is_that_of_the_lag_polynomial():
    # (1 - 0.9 L)(1 + 0.5 L)
    assert roots.radius(np.array([[0.4, 0.45]])) == pytest.approx(0.9)
    assert roots.radius(np.empty((1, 0))) == 0


def test_shrinking_scales_every_root_of_a_var():
    transition = np.random.default_rng(0).normal(size=(3, 6))
    before, after = (
        np.sort_complex(np.linalg.eigvals(roots.companion(each)))
        for each in (transition, roots.shrunk(transition, 0.5))
    )
    assert_allclose(after, before / 2)
