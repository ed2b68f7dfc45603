"""Every method answers for far periods and for any weighted sum of them, or says why not."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from direct_data import information
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from factorcast.models.forecasters import Request
from factorcast.models.registry import METHODS, registered

MONTHS = pd.period_range("2000-01", "2017-03", freq="M")
LAST = {"output": pd.Period("2014-12"), "gdp": pd.Period("2014Q4")}
SETTINGS = {"ctfm": {"n_factors": 3, "starts": 1, "drift": True}, "ssfm": {"starts": 1}}
# One quick case for each number of differences.
CODES = [
    pytest.param(code, marks=[pytest.mark.slow] * (code not in (4, 2, 6))) for code in range(1, 8)
]


@cache
def economy(code):
    """The whole truth. Means are far from zero, so that a wrong sum of weights shows."""
    rng = np.random.default_rng(0)
    factor = lfilter([1], [1, -0.5], rng.normal(size=len(MONTHS)))
    moves = 3e-4 * (10 + factor[:, None] + rng.normal(size=(len(MONTHS), 6)))
    path = moves if code in (1, 4) else moves.cumsum(axis=0)
    levels = 100 * (np.exp(path) if code > 3 else 1 + path)
    monthly = pd.DataFrame(levels, MONTHS, ["output", "gdp", "a", "b", "c", "d"])
    return monthly.drop(columns="gdp"), monthly[["gdp"]].resample("Q").mean()


def known(code, method="", last="2014-12"):
    monthly, quarterly = (frame[:last] for frame in economy(code))
    if method in SETTINGS:
        monthly = monthly[["output", "a"]]
    return information(monthly, quarterly, codes=dict.fromkeys([*monthly, "gdp"], code))


def sums(target):
    year = 12 if target == "output" else 4
    triangle = np.convolve(np.ones(year), np.ones(year)) / year
    shapes = [[1], np.ones(year), np.ones(2 * year + 1), triangle, np.arange(year, 0, -1), [2, -5]]
    return [
        Request(target, LAST[target] + 2 * year + 1, 0, tuple(map(float, each))) for each in shapes
    ] + [Request(target, LAST[target] + 2, 0, (0.5, 3.0))]


def model(method, target):
    if method == "tracker":
        part = {"series": "b", "indicators": ["a"]} if target == "output" else None
        return registered(method)(parts={"All": part or {"series": "gdp", "indicators": ["a"]}})
    return registered(method)(**SETTINGS.get(method, {}))


def by_request(outcome):
    found = {}
    for each in outcome.predictions:
        found.setdefault(each.request, []).append((each.mean, each.sd))
    return {request: np.array(values) for request, values in found.items()}


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("target", LAST)
@pytest.mark.parametrize("method", METHODS)
def test_any_sum_is_near_the_truth_and_scales_with_its_weights(method, target, code):
    info, asked = known(code, method), sums(target)
    scaled = [replace(each, weights=tuple(-3 * w for w in each.weights)) for each in asked]
    if method == "tracker" and code not in (2, 5):
        with pytest.raises(ValueError, match="Give it code 5 or 2"):
            model(method, target).forecast(info, asked)
        return
    outcome = model(method, target).forecast(info, asked + scaled)
    if code == 7 and method in ("ctfm", "ssfm", "random-walk"):
        assert all("cannot forecast code 7" in outcome.failures[each] for each in asked)
        return
    assert not outcome.failures
    found, truth = by_request(outcome), known(code, last=None).transformed[LAST[target].freqstr]
    for request, other in zip(asked, scaled, strict=True):
        mean, sd = found[request].T
        assert_allclose((found[other] / [-3, 3] - found[request]) / sd[:, None], 0, atol=1e-6)
        past = np.correlate(truth[target].dropna(), request.weights)
        actual = past[request.period.ordinal - truth.index[-1].ordinal - 1]
        if method == "random-walk" and code in (2, 5):  # it expects no growth
            assert_allclose(mean, 0, atol=1e-9)
        else:
            assert np.abs((mean - actual) / sd).max() < 4
        if method not in ("random-walk", "ctfm", "ssfm") and code in (1, 2, 4, 5):
            assert np.abs(np.log(sd / past.std())).max() < np.log(4)


@pytest.mark.parametrize("method", METHODS)
def test_a_request_too_far_for_the_sample_fails_alone(method):
    info, near = known(5, method), Request("gdp", LAST["gdp"] + 1, 0)
    far = [Request("gdp", LAST["gdp"] + steps, 0, (1.0,) * 4) for steps in (50, 56, 70)]
    outcome = model(method, "gdp").forecast(info, [*far, near])
    found, alone = by_request(outcome), by_request(model(method, "gdp").forecast(info, [near]))
    assert_allclose(found[near], alone[near], rtol=1e-7)
    for request in far:
        if request in found:
            assert np.isfinite(found[request]).all()
        else:
            assert "Give" in outcome.failures[request] or "Use" in outcome.failures[request]
