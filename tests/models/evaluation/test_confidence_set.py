import numpy as np
import pytest

from factorcast.models.evaluation.confidence_set import confidence_set, range_pvalues


def losses_of(sds, n=120, seed=0, lag=0):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(n + lag, 1)) + rng.normal(size=(n + lag, len(sds))) * sds
    return sum(shocks[k : n + k] for k in range(lag + 1)) ** 2


def by_arch(losses, block, draws):
    from arch.bootstrap import MCS

    peer = MCS(losses, 0.1, draws, block, method="R", bootstrap="circular", seed=1)
    peer.compute()
    return peer.pvalues.sort_index().to_numpy()[:, 0]


@pytest.mark.parametrize("seed", range(3))
def test_equals_arch_on_the_same_draws(seed):
    from arch.bootstrap import CircularBlockBootstrap

    losses = losses_of(np.linspace(1, 1.3, 12), seed=seed)
    expected = by_arch(losses, 5, 300)
    draws = CircularBlockBootstrap(5, np.arange(120), seed=1).bootstrap(300)
    weights = np.column_stack([np.bincount(rows, minlength=120) for (rows,), _ in draws])
    np.testing.assert_allclose(range_pvalues(losses, weights / 120), expected, atol=1e-12)
    assert np.sum((expected > 0) & (expected < 1)) > 4


def test_agrees_with_arch_on_its_own_draws():
    losses = losses_of(np.linspace(1, 1.5, 6), n=200, lag=7)
    np.testing.assert_allclose(confidence_set(losses, 7), by_arch(losses, 8, 3000), atol=0.05)


def test_keeps_equal_models_at_about_the_nominal_rate_and_drops_a_poor_one():
    pvalues = np.array([confidence_set(losses_of([1, 1, 1, 3], 200, s), 0) for s in range(300)])
    assert 0.82 < np.mean((pvalues[:, :3] > 0.1).all(axis=1)) < 0.95
    assert (pvalues[:, 3] < 0.01).all()


@pytest.mark.filterwarnings("error")
def test_duplicates_share_a_pvalue_and_change_no_other():
    losses = losses_of([1, 1.2, 1.4])
    columns = [0, 1, 2, 0, 2]
    expected = confidence_set(losses, 0)[columns]
    np.testing.assert_allclose(confidence_set(losses[:, columns], 0), expected)
    np.testing.assert_array_equal(confidence_set(losses[:, [0, 0]], 0), [1, 1])
    np.testing.assert_array_equal(confidence_set(0 * losses, 0), [1, 1, 1])


def test_is_undefined_for_one_model_or_fewer_than_three_blocks():
    assert np.isnan(confidence_set(losses_of([1]), 0)).all()
    assert np.isnan(confidence_set(losses_of([1, 2], n=35), 11)).all()
