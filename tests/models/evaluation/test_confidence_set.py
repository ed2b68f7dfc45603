import numpy as np
import pytest

from factorcast.models.evaluation.comparison import diebold_mariano
from factorcast.models.evaluation.confidence_set import DRAWS, SEED, confidence_set


def losses_of(sds, n=120, seed=0, lag=0):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(n + lag, 1)) + rng.normal(size=(n + lag, len(sds))) * sds
    return sum(shocks[k : n + k] for k in range(lag + 1)) ** 2


def one_by_one(losses, count):
    """The elimination as it is defined, with every t ratio computed afresh in every draw."""
    n, left, pvalues = len(losses), list(range(losses.shape[1])), {}
    cosines = np.cos(np.pi * np.outer(np.arange(count + 1), np.arange(n) + 0.5) / n)
    sums = cosines / np.linalg.norm(cosines, axis=1, keepdims=True) @ losses
    directions = np.random.default_rng(SEED).standard_normal((count + 1, DRAWS)).T
    directions = np.vstack([np.eye(count + 1)[0], directions])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    while len(left) > 1:
        pairs = [(i, j) for i in left for j in left if i != j]
        differences = np.column_stack([sums[:, i] - sums[:, j] for i, j in pairs])
        along = directions @ differences
        t = along / np.sqrt(((differences**2).sum(axis=0) - along**2) / count)
        worst = pairs[t[0].argmax()][0]
        pvalues[worst] = max([np.mean(t[1:].max(axis=1) >= t[0].max()), *pvalues.values()])
        left.remove(worst)
    return np.array([pvalues.get(model, 1) for model in range(losses.shape[1])])


@pytest.mark.parametrize("seed", range(3))
def test_equals_the_elimination_one_by_one(seed):
    losses = losses_of(np.linspace(1, 1.5, 12), seed=seed, lag=3)
    expected = one_by_one(losses, 21)
    np.testing.assert_allclose(confidence_set(losses, 3), expected, atol=1e-12)
    assert np.sum((expected > 0) & (expected < 1)) > 4


def test_agrees_with_the_bootstrap_of_arch_in_a_long_sample():
    from arch.bootstrap import MCS

    losses = losses_of(np.linspace(1, 1.08, 6), n=4000)
    peer = MCS(losses, 0.1, 2000, 16, method="R", bootstrap="circular", seed=1)
    peer.compute()
    expected = peer.pvalues.sort_index().to_numpy()[:, 0]
    np.testing.assert_allclose(confidence_set(losses, 0), expected, atol=0.06)
    assert np.sum((expected > 0.02) & (expected < 0.9)) > 1


@pytest.mark.parametrize("seed", range(4))
def test_two_models_get_the_pvalue_of_diebold_and_mariano(seed):
    losses = losses_of([1, 1.4], seed=seed, lag=11)
    expected = diebold_mariano(np.sqrt(losses[:, :1]), np.sqrt(losses[:, 1]), 11).pvalue[0]
    assert confidence_set(losses, 11).min() == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("n", "lag", "models"), [(32, 0, 8), (32, 2, 8), (200, 11, 14), (130, 23, 14), (130, 23, 40)]
)
def test_equally_good_models_all_stay_at_about_the_nominal_rate(n, lag, models):
    lowest = [confidence_set(losses_of([1] * models, n, s, lag), lag).min() for s in range(400)]
    assert 0.04 < np.mean(np.array(lowest) <= 0.1) < 0.14


def test_a_poor_model_is_dropped_and_costs_the_others_nothing():
    pvalues = np.array([confidence_set(losses_of([1, 1, 1, 3], 200, s), 0) for s in range(300)])
    assert 0.86 < np.mean((pvalues[:, :3] > 0.1).all(axis=1)) < 0.95
    assert (pvalues[:, 3] < 0.01).all()


@pytest.mark.filterwarnings("error")
def test_duplicates_share_a_pvalue_and_change_no_other():
    losses = losses_of([1, 1.2, 1.4])
    columns = [0, 1, 2, 0, 2]
    expected = confidence_set(losses, 0)[columns]
    np.testing.assert_allclose(confidence_set(losses[:, columns], 0), expected)
    np.testing.assert_array_equal(confidence_set(losses[:, [0, 0]], 0), [1, 1])
    np.testing.assert_array_equal(confidence_set(0 * losses, 0), [1, 1, 1])


def test_is_undefined_for_one_model_or_a_sample_of_under_three_overlaps():
    assert np.isnan(confidence_set(losses_of([1]), 0)).all()
    assert np.isnan(confidence_set(losses_of([1, 2], n=34), 11)).all()
