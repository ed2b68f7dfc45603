"""The search ends at the highest of the likelihood's peaks, however the series are given."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from factorcast.data_catalog.readers import read_panel
from factorcast.models.methods.trends.estimator import CommonTrendsModel, SingleFactorModel

MONTHS = pd.period_range("2005-01", periods=120, freq="M")


def walks(seed=0):
    """Three trends in three series, so that a model with fewer must choose which to follow."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(len(MONTHS), 1)) + rng.normal(size=(len(MONTHS), 3))
    return pd.DataFrame(steps.cumsum(axis=0), MONTHS, list("abc"))


def moved(fit, other, name, period, scale=1.0):
    """How far a forecast moves, in its standard deviations."""
    sd = np.ptp(fit.interval(name, period, 0.6827)) / 2
    return abs(other.predict(name, period) / scale - fit.predict(name, period)) / sd


@pytest.mark.parametrize(
    "model",
    [
        CommonTrendsModel(1),
        CommonTrendsModel(2, lags=2, starts=3),
        SingleFactorModel(starts=2),
        SingleFactorModel(starts=2, as_printed=True),
    ],
)
def test_order_units_and_signs_do_not_matter(model):
    frame, scales = walks(), pd.Series({"a": -1e3, "b": 1e-2, "c": -1})
    frame.iloc[:40, 2] = np.nan  # benchmarked to one of two equally long series
    plain, other = model.fit(frame), model.fit((frame * scales).iloc[:, ::-1])
    assert other.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-3)
    for name, scale in scales.items():
        assert moved(plain, other, name, "2015-03", scale) < 0.005


def test_the_maximum_is_the_best_of_many_random_starts():
    model = CommonTrendsModel(1)
    fit = model.fit(walks())
    ((key, peaks),) = fit.warm_start.items()
    ends = [
        model.fit_frames([walks()], {key: x[None]}).log_likelihood
        for x in np.random.default_rng(0).uniform(0, 2, (12, peaks.shape[1]))
    ]
    assert fit.log_likelihood == pytest.approx(max(ends), abs=1e-3)
    assert min(ends) < max(ends) - 5


def test_a_warm_start_keeps_the_lower_peaks_and_takes_whichever_is_highest():
    frame = walks().iloc[:48, :2]
    model = CommonTrendsModel(1, benchmark=False)
    ((key, peaks),) = model.fit(frame).warm_start.items()
    stuck = model.fit_frames([frame], {key: peaks[1:]})
    freed = model.fit_frames([frame], {key: peaks[::-1]})
    assert freed.log_likelihood == pytest.approx(model.fit(frame).log_likelihood, abs=1e-3)
    assert freed.log_likelihood > stuck.log_likelihood + 0.01
    assert moved(freed, stuck, "a", "2009-01") > 1


def test_in_a_crisis_a_warm_start_with_several_peaks_is_joined_by_fresh_ones():
    frame, model = walks().iloc[:48, :2], CommonTrendsModel(1, benchmark=False)
    frame.iloc[-2:] -= 30
    cold = model.fit(frame)
    ((key, peaks),) = cold.warm_start.items()
    lower = model.fit_frames([frame], {key: peaks[[-1]]})
    joined = model.fit_frames([frame], {key: peaks[[-1, -1]]})
    assert lower.log_likelihood < cold.log_likelihood - 0.01
    assert joined.log_likelihood == pytest.approx(cold.log_likelihood, abs=1e-3)


def test_the_loadings_are_triangular_in_the_order_given():
    loadings = CommonTrendsModel(2, starts=1).fit(walks().iloc[:, ::-1]).loadings
    assert loadings.loc["c", "f2"] == 0
    assert (np.diag(loadings) > 0).all()


def test_four_us_indicators_reach_the_higher_peak_in_any_order(shared):
    frame = read_panel(shared / "fred_md/2020-05.csv").frames["M"].loc["2000":"2018"]
    orders = list(permutations(["INDPRO", "PAYEMS", "W875RX1", "CMRMTSPLx"]))
    fits = [CommonTrendsModel(2).fit(100 * np.log(frame[list(order)])) for order in orders[::11]]
    for fit in fits:
        assert fit.converged
        assert fit.log_likelihood == pytest.approx(687.34, abs=0.02)
        assert moved(fits[0], fit, "PAYEMS", "2019-01") < 0.005
