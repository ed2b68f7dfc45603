"""Answers from further values, at the parameters of a fit."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from direct_data import information
from economy import Economy
from numpy.testing import assert_allclose

from factorcast.models.forecasters import Request
from factorcast.models.methods.bridge.arima import auto_arima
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
    "ar moving": {"lags": "aic", "years": 10},
    "ml-dfm robust": {"robust": True, "mean_drift": 0.25},
    "two-step-dfm pandemic": {"pandemic": ("2013-10", "2014-02"), "n_factors": "ic2"},
    "pls-dfm printed": {"as_printed": True},
    "joint-bridge robust": {"robust": True, "difference": ["jobs"]},
}
CASES = list(dict.fromkeys([*METHODS, *SETTINGS]))
HOLDING = {"ar", "bvar", "tracker", "joint-bridge", "pc-bridge", "bridge", "var-plsr"}
HOLDING |= {"ml-dfm", "two-step-dfm", "pls-dfm", "random-walk"}
HELD = [case for case in CASES if case.split()[0] in HOLDING]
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
    if case in ("ctfm", "ssfm"):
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
    assert_allclose(found, plain, rtol=1e-3 if case in ("ctfm", "ssfm") else 1e-9, atol=1e-12)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("case", HELD)
def test_what_the_model_expects_moves_no_mean_and_widens_no_interval(case, path):
    ends = PATHS[path]
    found, plain = conditional(case, expected(case, ends)), table(fitted(case))
    assert_allclose((found[:, 0] - plain[:, 0]) / plain[:, 1], 0, atol=1e-8)
    # The allowance for the error in the parameters is approximate.
    assert (found[:, 1] / plain[:, 1]).max() < 1.003
