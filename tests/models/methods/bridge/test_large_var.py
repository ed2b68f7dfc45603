import numpy as np
import pytest
from numpy.testing import assert_allclose

from factorcast.models.methods.bridge.large_var import LargeVAR, carried_on

TRANSITION = np.array([[0.9, 0, 0, -0.2, 0, 0], [0, -0.3, 0, 0.4, 0, 0], [0, 0.5, 0.2, 0, 0, 0]])
ROOT = np.array([[1, 0, 0], [0.5, 0.8, 0], [-0.3, 0.2, 0.6]])


def test_the_truth_is_found_on_average_with_a_late_starter_and_gaps():
    samples = np.random.default_rng(0).normal(size=(30, 600, 3)) @ ROOT.T
    for t in range(2, 600):
        samples[:, t] += np.hstack([samples[:, t - 1], samples[:, t - 2]]) @ TRANSITION.T
    samples[:, :200, 2] = samples[:, 300::100, 2] = np.nan
    fits = [LargeVAR.fit(each, 2) for each in samples]
    assert_allclose(np.mean([each.transition for each in fits], axis=0), TRANSITION, atol=0.04)
    assert_allclose(np.mean([each.shock_cov for each in fits], axis=0), ROOT @ ROOT.T, atol=0.04)


def test_a_path_and_its_variance_are_those_of_the_dense_normal_distribution():
    rng, periods = np.random.default_rng(1), 24
    values, load = rng.normal(size=(2, periods, 3))
    values[-5:] = values[-6, 1] = values[-9:, 2] = values[-14, 0] = np.nan
    system = np.eye(3 * periods)
    for lag, block in enumerate(np.hsplit(TRANSITION, 2), 1):
        system -= np.kron(np.eye(periods, k=-lag), block)
    root = np.linalg.solve(system, np.kron(np.eye(periods), ROOT))
    cov, gaps = root @ root.T, np.isnan(values).ravel()
    gain = np.linalg.solve(cov[~gaps][:, ~gaps], cov[~gaps]).T

    var = LargeVAR(TRANSITION, ROOT @ ROOT.T, np.ones(3))
    path, weights = var.path(values, np.zeros(values.shape), values), load.ravel()
    assert_allclose(path.values.ravel(), gain @ values.ravel()[~gaps], atol=1e-10)
    assert var.variance(path, load) == pytest.approx(weights @ (cov - gain @ cov[~gaps]) @ weights)


def test_an_early_gap_is_filled_from_the_past_alone():
    values = np.array([[np.nan, 2, np.nan, np.nan, 7]]).T
    assert carried_on(values, np.array([0.5])).ravel().tolist() == [0, 2, 1, 0.5, 7]
