"""The options and their past errors, against the paper's steps written out with scikit-learn."""

from itertools import pairwise

import numpy as np
import pytest
from direct_data import factor_panel
from sklearn.cross_decomposition import PLSRegression
from sklearn.linear_model import LinearRegression

from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.methods.sparse import dynamic
from factorcast.models.methods.sparse.dynamic import pls_factors
from factorcast.models.methods.sparse.past_errors import later_forecasts, past_mse
from factorcast.models.methods.sparse.sample import Sample

H = 3
PANEL = factor_panel(periods=160, series=12, noise=1)[0].to_numpy()
SERIES = np.convolve(PANEL[:, 0] + PANEL[:, 5], [0, 1, 0.8, 0.6, 0.4])[:160] + PANEL[:, 1]
OWN = np.column_stack([SERIES, np.roll(SERIES, 1)])


def sample(**lags):
    target = DirectTarget(SERIES, SERIES, np.ones(H) / H)
    return Sample.of(target, Specification(lags=2, **lags), PANEL)


def by_hand(option, end=160):
    """Forecasts from every row, with the estimates of row `end - 1`."""
    rows = np.arange(1, end - H)
    y = np.array([SERIES[t + 1 : t + 1 + H].mean() for t in rows])
    if option == "b":
        wider = np.hstack([PANEL, OWN / OWN[rows].std(axis=0, ddof=1)])
        return PLSRegression(2, scale=False).fit(wider[rows], y).predict(wider)
    slopes = np.zeros(2) if option == "a" else LinearRegression().fit(OWN[rows], y).coef_
    for _ in range(50 if option == "c-iterated" else 1):
        pls = PLSRegression(2, scale=False).fit(PANEL[rows], y - OWN[rows] @ slopes)
        regressors = np.hstack([OWN, pls.transform(PANEL)])
        full = LinearRegression().fit(regressors[rows], y)
        slopes = full.coef_[:2]
    return full.predict(regressors)


@pytest.mark.parametrize("option", ["a", "b", "c", "c-iterated"])
def test_each_option_is_the_papers(option, monkeypatch):
    monkeypatch.setattr(dynamic, "_TOL", 1e-9)
    found = pls_factors(sample(), option, [1, 2], [0])[1]
    assert found.converged
    assert sample().regressed([found])[0][0].mean == pytest.approx(by_hand(option)[-1], rel=1e-6)


def test_an_iteration_that_stops_early_says_so(monkeypatch):
    monkeypatch.setattr(dynamic, "_MAX_ITER", 1)
    assert not pls_factors(sample(), "c-iterated", [1], [0])[0].converged


@pytest.mark.parametrize("option", ["a", "b", "c"])
def test_past_errors_use_only_outcomes_known_at_each_blocks_start(option):
    edges = [79, 98, 118, 137, 157]
    errors = [
        SERIES[t + 1 : t + 1 + H].mean() - forecasts[t]
        for start, stop in pairwise(edges)
        for forecasts in [by_hand(option, start + 1)]
        for t in range(start, stop)
    ]
    mse = past_mse(sample(), lambda known: pls_factors(known, option, [1, 2], [0]))
    assert mse[1] == pytest.approx(np.mean(np.square(errors)))


def test_later_forecasts_carry_the_lags_of_factors():
    earlier = sample(factor_lags=1).until(100)
    found = pls_factors(earlier, "a", [2], [0])
    factors = PANEL @ found[0].weights.T
    regressors = np.hstack([OWN, factors, np.roll(factors, 1, axis=0)])
    peer = LinearRegression().fit(regressors[1:97], earlier.target.left[1:97])
    np.testing.assert_allclose(
        later_forecasts(earlier, found, 120)[0], peer.predict(regressors[99:120])
    )
