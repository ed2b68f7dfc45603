import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import InformationSet, Request, SeriesInfo
from factorcast.models.methods.trends.estimator import CommonTrendsModel
from factorcast.models.registry import registered

ORIGIN = pd.Period("2019-12")
MONTHS = pd.period_range("2005-01", ORIGIN)
QUARTER = pd.Period("2019Q4")


def information(code=5, n_monthly=2):
    """Log levels on one trend. The target `m0` and the quarterly `q` lack their last period."""
    rng = np.random.default_rng(0)
    trend = rng.normal(0, 0.02, (len(MONTHS), 1)).cumsum(axis=0)
    logs = pd.DataFrame(5 + trend + rng.normal(0, 0.005, (len(MONTHS), n_monthly + 1)), MONTHS)
    quarterly = logs.pop(n_monthly).groupby(MONTHS.asfreq("Q")).mean().to_frame("q")
    monthly = logs.add_prefix("m")
    monthly.iloc[-1, 0] = quarterly.iloc[-1] = np.nan
    series = {name: SeriesInfo(code=5) for name in [*monthly, "q"]} | {"m0": SeriesInfo(code=code)}
    levels = {"M": np.exp(monthly), "Q-DEC": np.exp(quarterly)}
    return InformationSet(ORIGIN, series, levels, {}, {}), monthly, quarterly


def predictions(method, info, *requests, **settings):
    outcome = registered(method)(**settings).forecast(info, requests)
    assert not outcome.failures
    by_request = {p.request: (p.mean, p.sd) for p in outcome.predictions}
    return [by_request[request] for request in requests]


def test_growth_is_the_change_in_the_estimators_log_level():
    info, monthly, quarterly = information()
    fit = CommonTrendsModel(1, starts=1).fit(monthly, quarterly)
    mean_change = Request("m0", ORIGIN + 3, 4, (0.25,) * 4)
    now, direct = predictions(
        "ctfm", info, Request("q", QUARTER, 0), mean_change, n_factors=1, starts=1
    )
    assert now[0] == pytest.approx(fit.predict("q", QUARTER) - quarterly["q"].iloc[-2], abs=1e-6)
    ahead = fit.predict("m0", ORIGIN + 3)
    assert direct[0] == pytest.approx((ahead - monthly["m0"].iloc[-2]) / 4, abs=1e-6)
    width = np.ptp(fit.interval("m0", ORIGIN + 3, 0.6827))
    assert direct[1] == pytest.approx(width / 8, rel=1e-3)


@pytest.mark.parametrize("code", range(1, 7))
def test_the_random_walk_repeats_the_last_level_under_every_code(code):
    info, monthly, _ = information(code)
    level = monthly["m0"].dropna() if code > 3 else np.exp(monthly["m0"].dropna())
    sd = np.sqrt((level.diff() ** 2).mean())
    expected = [
        [(level.iloc[-1], sd), (level.iloc[-1], 2 * sd)],
        [(0, sd), (0, sd)],
        [(-level.diff().iloc[-1], sd), (0, np.sqrt(2) * sd)],
    ][(code - 1) % 3]
    found = predictions("random-walk", info, Request("m0", ORIGIN, 0), Request("m0", ORIGIN + 3, 3))
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("method", ["ctfm", "ssfm", "random-walk"])
def test_a_target_that_cannot_be_served_fails_alone(method):
    info, _, _ = information(code=7)
    info.levels["M"].iloc[:-4, 1] = np.nan
    requests = [Request("m0", ORIGIN, 0), Request("m1", ORIGIN + 1, 1), Request("q", QUARTER, 0)]
    outcome = registered(method)().forecast(info, requests)
    assert "code 7" in outcome.failures[requests[0]]
    assert "left out" in outcome.failures[requests[1]] or "short" in outcome.failures[requests[1]]
    assert [p.request for p in outcome.predictions] == requests[2:]


@pytest.mark.parametrize("method", ["ctfm", "ssfm"])
def test_a_wide_panel_is_refused_with_the_remedy(method):
    with pytest.raises(ModelError, match=r"too wide.*`series`"):
        registered(method)().forecast(information(n_monthly=20)[0], [Request("q", QUARTER, 0)])


def test_the_state_warms_the_next_fit_and_the_details_become_exhibits():
    info, monthly, _ = information()
    model, requests = registered("ctfm")(), [Request("q", QUARTER, 0)]
    first = model.forecast(info, requests)
    again = model.forecast(info, requests, pickle.loads(pickle.dumps(first.state)))
    assert again.predictions[0].mean == pytest.approx(first.predictions[0].mean, abs=1e-5)
    exhibits = {one.title: one.frame for one in model.exhibits({ORIGIN: first.details})}
    assert list(exhibits["Unit-root tests"].index) == ["m0", "m1", "q"]
    assert len(exhibits["Cointegration rank tests"]) == 3
    parts = exhibits["m1 and its common part"]["common"]
    own = exhibits["Idiosyncratic part of m1"]["idiosyncratic"]
    np.testing.assert_allclose(parts + own, monthly["m1"])
    assert own.std() < 0.006


def test_a_persistent_error_that_the_model_takes_for_noise_gets_a_note():
    def noted(info, **settings):
        model = registered("ctfm")(n_factors=1, starts=1, **settings)
        notes = model.forecast(info, [Request("q", QUARTER, 0)]).notes
        return any("m1 is persistent" in note for note in notes)

    info = information()[0]
    assert not noted(info)
    shocks = np.random.default_rng(3).normal(0, 0.02, len(MONTHS))
    info.levels["M"]["m1"] *= np.exp(lfilter([1], [1, -0.75], shocks))
    assert noted(info)
    assert not noted(info, error_lags=1)


def error_on_an_exact_aggregate(method, rule, **settings):
    """The error for a quarter whose months are all known, over the sd of quarterly changes."""
    shocks = np.random.default_rng(0).normal(size=len(MONTHS))
    monthly = pd.Series(1 + lfilter([1], [1, -0.5], shocks), MONTHS).cumsum().to_frame("m")
    truth = monthly["m"].groupby(MONTHS.asfreq("Q")).agg(rule)
    series = {"m": SeriesInfo(code=2), "q": SeriesInfo(code=2, aggregation=rule)}
    levels = {"M": monthly, "Q-DEC": truth.iloc[:-1].to_frame("q")}
    info = InformationSet(ORIGIN, series, levels, {}, {})
    ((mean, _),) = predictions(method, info, Request("q", QUARTER, 0), starts=1, **settings)
    return abs(mean - truth.diff().iloc[-1]) / truth.diff().std()


@pytest.mark.parametrize("rule", ["mean", "sum", "last"])
@pytest.mark.parametrize(("method", "settings"), [("ctfm", {"n_factors": 1}), ("ssfm", {})])
def test_an_exact_aggregate_of_a_known_series_has_no_error(method, settings, rule):
    assert error_on_an_exact_aggregate(method, rule, **settings) < 0.002


def test_the_papers_approximation_is_exact_for_a_snapshot_alone():
    assert error_on_an_exact_aggregate("ssfm", "last", as_printed=True) < 0.002
    assert error_on_an_exact_aggregate("ssfm", "mean", as_printed=True) > 0.05


@pytest.mark.parametrize("method", ["ctfm", "ssfm"])
def test_a_snapshot_that_the_catalog_calls_a_mean_gets_a_note(method):
    info, _, _ = information()
    info.levels["Q-DEC"]["q"] = info.levels["M"]["m1"].resample("Q").last()
    notes = registered(method)(starts=1).forecast(info, [Request("q", QUARTER + 1, 3)]).notes
    assert 'q is the quarterly last value of m1: give q aggregation = "last"' in notes


def test_the_random_walks_intervals_cover_at_each_horizon():
    names = [f"m{j}" for j in range(1000)]
    months = pd.period_range(end=ORIGIN + 12, periods=72)
    walks = pd.DataFrame(np.random.default_rng(0).normal(size=(72, 1000)).cumsum(0), months, names)
    info = InformationSet(ORIGIN, dict.fromkeys(names, SeriesInfo()), {"M": walks[:ORIGIN]}, {}, {})
    requests = [Request(name, ORIGIN + h, h) for name in names for h in (1, 12)]
    mean, sd = np.array(predictions("random-walk", info, *requests)).T
    inside = np.abs(mean - walks.iloc[[-12, -1]].T.to_numpy().ravel()) < 1.645 * sd
    np.testing.assert_allclose(inside.reshape(-1, 2).mean(axis=0), 0.9, atol=0.025)
