"""Answers from further values, at the parameters of a fit."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from accounts import Accounts, tracker
from direct_data import information
from economy import Economy
from numpy.testing import assert_allclose

from factorcast.models import BVAR, MLDFM, VarPLSR
from factorcast.models.forecasters import Request
from factorcast.models.methods.bridge.arima import auto_arima
from factorcast.models.methods.bridge.joint import fit_var
from factorcast.models.preparation.screening import Screening
from factorcast.models.registry import METHODS, registered

ORIGIN = pd.Period("2014-02")
KNOWN = Economy.simulate().known_at(ORIGIN)
KNOWN.monthly.loc["2005-06":, "jobs"] += 30  # an outlier for the screening
CODES = dict.fromkeys([*KNOWN.monthly, "gdp"], 2) | {"survey": 1}
GDP = [Request("gdp", pd.Period("2014Q1") + k, 0) for k in range(9)]
GDP += [Request("gdp", pd.Period("2015Q4"), 0, (0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25))]
REQUESTS = GDP + [Request("output", ORIGIN + k, 0) for k in (0, 1, 5, 24)]
PARTS = {"All": {"series": "part", "indicators": ["output", "sales"]}}
SETTINGS = {
    "tracker": {"parts": PARTS, "total": "gdp", "informed_by": ["survey", "orders"]},
    "ctfm": {"n_factors": 1, "starts": 1},
    "ssfm": {"starts": 1},
    "ssfm printed": {"starts": 1, "as_printed": True},
    "ar moving": {"lags": "aic", "years": 10},
    "ml-dfm robust": {"robust": True, "mean_drift": 0.25},
    "two-step-dfm pandemic": {"pandemic": ("2013-10", "2014-02"), "n_factors": "ic2"},
    "pls-dfm printed": {"as_printed": True},
    "joint-bridge robust": {"robust": True, "difference": ["jobs"]},
}
CASES = list(dict.fromkeys([*METHODS, *SETTINGS]))
HOLDING = {"ar", "bvar", "tracker", "joint-bridge", "pc-bridge", "bridge", "var-plsr"}
HOLDING |= {"ml-dfm", "two-step-dfm", "pls-dfm", "random-walk", "ctfm", "ssfm"}
HELD = [case for case in CASES if case.split()[0] in HOLDING]
IN_LEVELS = ("ctfm", "ssfm")
UNIVARIATE = {"ar", "random-walk"}
BALANCED = Economy.simulate().monthly.diff().dropna()
FUTURE = pd.period_range(BALANCED.index[-1] + 1, periods=24)
PATHS = {
    "edge": {"sales": "2014-01"},
    "month": {"output": "2014-02"},
    "paths": {"output": "2016-02", "sales": "2014-09", "survey": "2015-03"},
    "target": {"gdp": "2014Q3", "output": "2014-04"},
}


def model(case):
    return registered(case.split()[0])(**SETTINGS.get(case, {}))


def known(case, assumed=None):
    """With the transformed values `assumed`, by series and period."""
    frames = {"M": KNOWN.monthly, "Q-DEC": KNOWN.quarterly}
    if case == "tracker":
        frames["Q-DEC"] = KNOWN.quarterly.assign(part=0.01 * KNOWN.quarterly["gdp"] ** 1.5)
    if case.startswith(IN_LEVELS):
        frames["M"] = KNOWN.monthly[["output", "sales"]]
    last = max([ORIGIN, *(period.asfreq("M") for _, period in assumed or ())])
    for freq, frame in frames.items():
        frames[freq] = frame.reindex(pd.period_range(frame.index[0], (last + 1).asfreq(freq) - 1))
    for (name, period), value in (assumed or {}).items():
        frame = frames[period.freqstr]
        frame.loc[period, name] = value + (CODES[name] == 2) * frame.loc[period - 1, name]
    info = information(*frames.values(), codes=CODES | {"part": 2})
    return info.view(info.series, Screening(), ["gdp", "output"])


def table(outcome):
    assert not outcome.failures
    return np.array([(each.mean, each.sd) for each in outcome.predictions])


def requests(case):
    return GDP if case in ("tracker", "bridge") else REQUESTS


@cache
def fitted(case):
    return model(case).forecast(known(case), requests(case))


def conditional(case, assumed, asked=None):
    given, asked = known(case, assumed), asked or requests(case)
    return table(model(case).conditional(known(case), fitted(case).state, given, asked))


def expected(case, ends):
    """What the model itself expects of each series, up to its end."""
    info, levels = known(case), {**KNOWN.monthly, **KNOWN.quarterly}
    cells = [
        (name, period)
        for name, end in ends.items()
        for period in pd.period_range(levels[name].last_valid_index() + 1, end)
    ]
    if case == "bridge":  # an indicator follows its ARIMA, and not its equation as a target
        months = info.monthly.reindex(pd.period_range(info.monthly.index[0], "2016-12"))
        path = months.apply(lambda x: auto_arima(info.monthly[x.name].values).fill(x.values))
        gdp = dict(zip((each.period for each in GDP), table(fitted(case))[:, 0], strict=True))
        return {(name, t): gdp[t] if name == "gdp" else path.loc[t, name] for name, t in cells}
    if case != "tracker":
        asked = [Request(*cell, 0) for cell in cells]
        return dict(zip(cells, conditional(case, {}, asked)[:, 0], strict=True))
    fixed = model(case).fixed(info, GDP[8])
    path = pd.DataFrame(fixed.expected(fixed.panel.values), fixed.panel.months, fixed.panel.names)
    return {
        (name, period): path.loc[period.asfreq("M"), name]
        - (CODES[name] == 2) * path.loc[(period - 1).asfreq("M"), name]
        for name, period in cells
    }


@pytest.mark.parametrize("case", CASES)
def test_the_same_data_gives_the_forecast(case):
    found, plain = conditional(case, {}), table(fitted(case))
    # A search that starts again from its own result moves a little.
    assert_allclose(found, plain, rtol=1e-3 if case.startswith(IN_LEVELS) else 1e-9, atol=1e-12)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("case", HELD)
def test_what_the_model_expects_moves_no_mean_and_widens_no_interval(case, path):
    ends = {
        name: end
        for name, end in PATHS[path].items()
        if name in known(case).monthly or name == "gdp"
    }
    found, plain = conditional(case, expected(case, ends)), conditional(case, {})
    assert_allclose((found[:, 0] - plain[:, 0]) / plain[:, 1], 0, atol=1e-8)
    # The allowance for the error in the parameters is approximate.
    assert (found[:, 1] / plain[:, 1]).max() < 1.003


@pytest.mark.parametrize("case", HELD)
def test_an_assumed_target_is_certain_however_far_out_it_is(case):
    quarter = GDP[0].period
    assumed = {("gdp", quarter): -400.0, ("gdp", quarter + 1): 300.0}
    asked = [Request("gdp", quarter + 1, 0, (2.0, 1.0))]
    assert_allclose(conditional(case, assumed, asked), [[-500, 0]], atol=1e-5)


@pytest.mark.parametrize("case", [case for case in HELD if case.split()[0] not in UNIVARIATE])
def test_a_collapse_in_later_months_counts_in_full(case):
    """No screening or weighing takes it for an outlier, so the response is linear."""
    path = expected(case, {"output": "2015-03"})

    def move(fall):
        later = {cell: x - fall * (cell[1].year == 2015) for cell, x in path.items()}
        return conditional(case, later)[4, 0] - conditional(case, path)[4, 0]

    assert move(1) < -0.02 * table(fitted(case))[4, 1]
    # A tracker is linear in growth rates, which compound.
    assert move(10) == pytest.approx(10 * move(1), rel=0.06 if case == "tracker" else 1e-6)


def test_a_surprise_decays_as_the_autoregression_says():
    x = known("ar").monthly["output"].dropna().to_numpy()
    slope, constant = np.polyfit(x[:-1], x[1:], 1)
    path = [5.0]
    for _ in range(24):
        path.append(constant + slope * path[-1])
    found = conditional("ar", {("output", ORIGIN): 5.0})[len(GDP) :, 0]
    assert_allclose(found, np.array(path)[[0, 1, 5, 24]])


@pytest.mark.parametrize(("case", "estimator"), [("ml-dfm", MLDFM(1)), ("var-plsr", VarPLSR(1))])
def test_a_factor_model_answers_as_its_fit_does_with_the_rows_appended(case, estimator):
    info, rows = (
        known(case),
        pd.DataFrame({"survey": 40.0}, pd.period_range("2014-03", "2015-06", freq="M")),
    )
    fit = estimator.fit(info.monthly, info.quarterly).append(rows)
    found = conditional(case, {("survey", month): 40.0 for month in rows.index})[:, 0]
    means = [fit.moments(each.target, each.period, each.weights)[0] for each in REQUESTS]
    assert_allclose(found, means, atol=1e-3)
    assert np.abs(found - table(fitted(case))[:, 0]).max() > 1


@pytest.mark.parametrize("method", ["ml-dfm", "two-step-dfm", "var-plsr", "bvar"])
def test_a_target_that_the_fit_left_out_follows_its_original_or_fails_alone(method):
    def view(monthly):
        info = information(monthly)
        return info.view(info.series, Screening(), ["jobs", "twice", "flat"])

    monthly = BALANCED.assign(twice=2 * BALANCED["jobs"] + 1, flat=1.0)
    later = monthly.reindex(pd.period_range(monthly.index[0], FUTURE[0]))
    later.loc[FUTURE[0], "jobs"] = 3
    asked = [Request(name, FUTURE[1], 0) for name in ("jobs", "twice", "flat")]
    forecaster = registered(method)()
    state = forecaster.forecast(view(monthly), asked).state
    outcome = forecaster.conditional(view(monthly), state, view(later), asked)
    jobs, twice = outcome.predictions
    assert (twice.mean, twice.sd) == pytest.approx((2 * jobs.mean + 1, 2 * jobs.sd))
    assert "'flat' was left out" in outcome.failures[asked[2]]


def future_covariance(transition, shock_cov):
    """Of a VAR in the months of `FUTURE`, as month, series, month, series."""
    n, steps = len(shock_cov), len(FUTURE)
    system = np.eye(steps * n)
    for lag, block in enumerate(np.hsplit(transition, transition.shape[1] // n), 1):
        system -= np.kron(np.eye(steps, k=-lag), block)
    inverse = np.linalg.inv(system)
    return (inverse @ np.kron(np.eye(steps), shock_cov) @ inverse.T).reshape(steps, n, steps, n)


@pytest.mark.parametrize("method", ["bvar", "joint-bridge", "pc-bridge"])
def test_a_path_of_two_years_moves_another_series_as_the_normal_distribution_says(method):
    """The first series is asked for, and the second assumed."""
    info, forecaster = information(BALANCED), registered(method)()
    sd, noise = BALANCED.std().to_numpy(), 0
    if method == "bvar":
        block = BVAR().fit(BALANCED).monthly
        covariance = future_covariance(block.var.transition, block.var.shock_cov)
        sd = block.damping.scaling.spread
    elif method == "joint-bridge":
        covariance = future_covariance(*fit_var((BALANCED - BALANCED.mean()).to_numpy() / sd, 3))
    else:
        x = (BALANCED - BALANCED.mean()).to_numpy() / sd
        f = np.linalg.svd(x, full_matrices=False)[0][:, :2]
        transition = np.linalg.lstsq(f[:-1], f[1:])[0].T
        shocks, loadings = f[1:] - f[:-1] @ transition.T, x.T @ f
        factors = future_covariance(transition, shocks.T @ shocks / (len(shocks) - 2))
        covariance = np.einsum("ia,satb,jb->sitj", loadings, factors, loadings)
        noise = np.sum((x - f @ loadings.T)[:, 1] ** 2) / (len(x) - 3) * np.eye(len(FUTURE))
    asked, assumed = ([Request(name, t, 0) for t in FUTURE] for name in BALANCED.columns[:2])
    surprises = np.sin(np.arange(len(FUTURE)))
    path = table(forecaster.forecast(info, assumed))[:, 0] + sd[1] * surprises
    given = information(pd.concat([BALANCED, pd.DataFrame({BALANCED.columns[1]: path}, FUTURE)]))
    moved = table(forecaster.conditional(info, None, given, asked)) - table(
        forecaster.forecast(info, asked)
    )
    gain = covariance[:, 0, :, 1] @ np.linalg.inv(covariance[:, 1, :, 1] + noise)
    assert_allclose(moved[:, 0], sd[0] * gain @ surprises, atol=1e-7)


def test_a_tracker_that_is_told_the_true_months_finds_the_true_quarters():
    truth = Accounts.simulate()
    now = truth.known_at("2013-02")
    later = replace(now, monthly=truth.monthly[:"2014-12"])
    asked = [
        Request("gdp", quarter, 0) for quarter in pd.period_range("2013Q1", "2014Q4", freq="Q")
    ]
    found = table(tracker().conditional(now.info(), None, later.info(), asked))
    assert_allclose(found[:, 0], [truth.growth("gdp", each.period) for each in asked], atol=1e-9)
    assert found[:, 1].max() < 1e-8


def test_a_tracker_refuses_a_sum_that_begins_long_before_the_edge():
    asked = [replace(GDP[0], weights=(1.0,) * 6), GDP[0]]
    outcome = model("tracker").forecast(known("tracker"), asked)
    assert "2012Q4 is published" in outcome.failures[asked[0]]
    assert [each.request for each in outcome.predictions] == GDP[:1]


@pytest.mark.parametrize("method", ["bvar", "joint-bridge", "pc-bridge", "ml-dfm", "var-plsr"])
def test_an_assumed_value_replaces_the_estimate_of_an_unfinished_month(method):
    info = replace(information(BALANCED), unfinished={"orders": "two weeks are out"})
    forecaster, asked, later = (
        registered(method)(),
        [Request("output", FUTURE[0], 0)],
        BALANCED.copy(),
    )
    plain = forecaster.forecast(info, asked)
    same = forecaster.conditional(info, plain.state, information(later), asked)
    assert_allclose(table(same), table(plain))
    later.loc[FUTURE[0] - 1, "orders"] += 2
    higher = forecaster.conditional(info, plain.state, information(later), asked)
    assert table(higher)[0, 0] > table(plain)[0, 0] + 0.02
