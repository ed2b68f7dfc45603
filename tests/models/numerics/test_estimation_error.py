import numpy as np
import pytest

from factorcast.models.numerics.estimation_error import EstimatedVAR, exposures
from factorcast.models.numerics.roots import companion

TRANSITION = np.array([[0.6, 0.3, 0.1, 0.0], [-0.1, 0.5, 0.1, 0.2]])
ROOT = np.array([[1.0, 0.0], [0.5, 0.8]])


def test_one_step_ahead_it_is_a_share_for_each_coefficient():
    added = EstimatedVAR(TRANSITION, ROOT @ ROOT.T, 100).added_variance(np.array([[2.0, 0.0]]))
    assert added == pytest.approx(4 * 5 / 100)


def test_for_a_years_mean_it_is_what_simulated_forecasts_lose():
    rng, months, samples = np.random.default_rng(0), 150, 4000
    x = np.zeros((samples, 100 + months, 2))
    for t in range(2, x.shape[1]):
        past = np.hstack([x[:, t - 1], x[:, t - 2]])
        x[:, t] = past @ TRANSITION.T + rng.normal(size=(samples, 2)) @ ROOT.T
    design = np.dstack([x[:, 99:-1], x[:, 98:-2], np.ones((samples, months, 1))])
    fitted = np.linalg.solve(design.mT @ design, design.mT @ x[:, 100:]).mT

    def forecast(coefficients):
        path = [x[:, -2], x[:, -1]]
        for _ in range(12):
            past = np.hstack([path[-1], path[-2], np.ones((samples, 1))])
            path.append((coefficients @ past[..., None])[..., 0])
        return np.mean(path[2:], axis=0)[:, 0]

    loads = np.tile([1 / 12, 0], (12, 1))

    def variance(transition):
        return np.sum((exposures(companion(transition), loads) @ ROOT) ** 2)

    misses = forecast(fitted) - forecast(np.pad(TRANSITION, [(0, 0), (0, 1)]))
    true = variance(TRANSITION) + np.mean(misses**2)
    estimates = fitted[:600, :, :4]
    plain = np.mean([variance(each) for each in estimates])
    added = [EstimatedVAR(each, ROOT @ ROOT.T, months).added_variance(loads) for each in estimates]
    assert plain < 0.85 * true
    assert plain + np.mean(added) == pytest.approx(true, rel=0.08)


def test_a_root_near_one_stays_stationary():
    loads = np.ones((24, 1))
    near, nearer = (
        EstimatedVAR(np.array([[root]]), np.eye(1), 60).added_variance(loads)
        for root in (0.99, 0.99999)
    )
    walk = np.sum(np.arange(25) ** 2)
    assert 0.3 * walk < nearer < near < walk
