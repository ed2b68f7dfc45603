import numpy as np
import pytest
from scipy.optimize import linprog

from factorcast.models.methods.factors.medians import lad_slopes


def by_linear_programming(y, x):
    """min sum(u + v) such that b x + u - v = y."""
    n = len(y)
    costs = np.append(0, np.ones(2 * n))
    constraints = np.column_stack([x, np.eye(n), -np.eye(n)])
    return linprog(costs, A_eq=constraints, b_eq=y, bounds=[(None, None)] + [(0, None)] * 2 * n)


@pytest.mark.parametrize("n", [1, 2, 3, 16, 17, 130])
@pytest.mark.parametrize("guess", [0.0, 0.7, -1e9])
def test_the_weighted_median_is_the_solution_of_the_linear_programme(n, guess):
    rng = np.random.default_rng(n)
    x = rng.standard_normal(n)
    rows = 0.7 * x + rng.standard_cauchy((4, n))
    rows[1, 1::3] = np.nan
    slopes = np.full(len(rows), guess)
    lad_slopes(rows, x, slopes, np.full(len(rows), -1))
    for y, slope in zip(rows, slopes, strict=True):
        seen = ~np.isnan(y)
        assert slope == pytest.approx(by_linear_programming(y[seen], x[seen]).x[0], rel=1e-7)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, shape: rng.integers(-2, 3, shape).astype(float),
        lambda rng, shape: rng.choice([-0.1, 0.1, 0.3], shape),
        lambda rng, shape: rng.standard_normal(shape) * 10.0 ** rng.integers(-12, 12, shape),
        lambda rng, shape: rng.standard_normal(shape) * (rng.random(shape) < 0.2),
    ],
    ids=["integers", "ties", "all magnitudes", "mostly zero"],
)
def test_no_ratio_fits_better_on_awkward_data(draw):
    rng = np.random.default_rng(0)
    for n in rng.integers(1, 80, 60):
        x, rows, slopes = draw(rng, n), draw(rng, (20, n)), draw(rng, 20)
        rows[rng.random(rows.shape) < 0.1] = np.nan
        exact = np.where(np.isnan(rows[:, 0]), -1, rng.integers(-1, 1, 20))
        lad_slopes(rows, x, slopes, exact)
        assert np.isfinite(slopes).all()
        for y, slope in zip(rows, slopes, strict=True):
            candidates = np.nan_to_num(np.r_[slope, 0, y[x != 0] / x[x != 0]])
            losses = np.nansum(np.abs(y - np.outer(candidates, x)), axis=1)
            assert losses[0] <= losses.min() + 1e-11 * losses[1]


def test_a_guess_among_several_solutions_stays():
    slopes = np.array([1.25])
    lad_slopes(np.array([[1.0, 2.0]]), np.ones(2), slopes, np.full(1, -1))
    assert slopes[0] == 1.25


def test_a_row_without_information_gets_zero():
    slopes = np.ones(2)
    rows = np.array([[np.nan, np.nan], [np.nan, 5.0]])
    lad_slopes(rows, np.array([1.0, 0.0]), slopes, np.full(2, -1))
    assert slopes.tolist() == [0, 0]


@pytest.mark.parametrize("sign", [1, -1])
def test_of_several_solutions_the_nearest_is_taken_whatever_the_sign(sign):
    x = np.array([0.1, 0.2, 0.3])  # the first two weigh as much as the last, but for rounding
    slopes = sign * np.array([-5.0, 9.0])
    lad_slopes(sign * np.tile([1, 2, 4] * x, (2, 1)), x, slopes, np.full(2, -1))
    assert sign * slopes == pytest.approx([2, 4])
