import numpy as np
import pandas as pd
import pytest
from direct_data import information
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import Request
from factorcast.models.forecasters.mixed.bridge import Bridge


def economy(months=150):
    """An index with AR(1) changes, and GDP growth that follows the change of its quarterly mean."""
    rng = np.random.default_rng(0)
    index = pd.period_range("1900-01", periods=months, freq="M")
    esi = pd.Series(lfilter([1], [1, -0.6], rng.normal(size=months)).cumsum(), index)
    change = esi.resample("Q").mean().diff()
    gdp = 1 + 0.5 * change + 0.2 * change.shift() + rng.normal(size=len(change))
    return esi.to_frame("esi"), gdp.to_frame("gdp"), change


def moments(outcome):
    return np.array([(prediction.mean, prediction.sd) for prediction in outcome.predictions])


def nowcast(monthly, gdp, **settings):
    info = information(monthly, gdp.iloc[:-1].reindex(gdp.index), codes={"esi": 2})
    return Bridge(**settings).forecast(info, [Request("gdp", gdp.index[-1], 0)])


def test_a_complete_quarter_is_least_squares_on_quarterly_changes():
    monthly, gdp, change = economy()
    x = np.column_stack([np.ones(50), *(change.shift(lag) for lag in range(3))])[3:]
    slopes, squares, *_ = np.linalg.lstsq(x[:-1], gdp["gdp"].iloc[3:-1])
    sd = np.sqrt(squares[0] / 42 * (1 + x[-1] @ np.linalg.solve(x[:-1].T @ x[:-1], x[-1])))
    assert_allclose(moments(nowcast(monthly, gdp)), [[x[-1] @ slopes, sd]])


def test_missing_months_are_forecast_and_widen_the_interval():
    monthly, gdp, change = economy(2400)
    last = monthly["esi"].diff().iloc[-4]
    expected = monthly["esi"].iloc[-4] + last * np.cumsum(0.6 ** np.arange(1, 4))
    mean = 1 + 0.5 * (expected.mean() - monthly["esi"].iloc[-6:-3].mean()) + 0.2 * change.iloc[-2]
    exposure = 0.5 * np.array([1 + 0.6 * 2 / 3 + 0.36 / 3, 2 / 3 + 0.6 / 3, 1 / 3])
    monthly.iloc[-3:] = np.nan
    ((ours, sd),) = moments(nowcast(monthly, gdp))
    assert_allclose(ours, mean, atol=0.25)
    assert_allclose(sd, np.sqrt(1 + exposure @ exposure), rtol=0.06)


def test_several_indicators_are_averaged_and_useless_ones_named():
    monthly, gdp, _ = economy()
    monthly["other"] = np.random.default_rng(1).normal(size=150)
    monthly.iloc[140, 0] = np.nan
    alone = [
        moments(nowcast(monthly[["esi"]], gdp)),
        moments(nowcast(monthly.assign(esi=np.nan), gdp)),
    ]
    crowded = monthly.assign(flat=1.0, new=monthly["other"][-5:], late=monthly["other"][-20:])
    outcome = nowcast(crowded, gdp)
    assert_allclose(moments(outcome), np.mean(alone, axis=0))
    assert outcome.notes == [
        "left out flat: constant",
        "left out new: too short for an ARIMA model",
        "left out late: too little overlap with gdp",
    ]


def test_a_monthly_sum_counts_published_months_as_known():
    monthly, _, _ = economy()
    monthly["y"] = monthly["esi"].diff() + np.random.default_rng(1).normal(size=150)
    last = monthly.index[-1]
    requests = [Request("y", last + 1, 1), Request("y", last + 2, 2)]
    requests.append(Request("y", last + 2, 2, (3.0, 2.0, 1.0)))
    one, two, total = moments(Bridge().forecast(information(monthly, codes={"esi": 2}), requests))
    assert_allclose(total[0], 3 * monthly["y"].iloc[-1] + 2 * one[0] + two[0])
    assert np.hypot(2 * one[1], two[1]) < total[1] < 2 * one[1] + two[1]


def test_what_cannot_be_bridged_says_why():
    monthly, gdp, _ = economy()
    (reason,) = nowcast(monthly.iloc[-24:], gdp.iloc[-8:]).failures.values()
    assert "longer window or fewer lags" in reason
    request = Request("esi", monthly.index[-1] + 1, 1)
    assert (
        "no usable monthly" in Bridge().forecast(information(monthly), [request]).failures[request]
    )
    with pytest.raises(ModelError, match="needs a monthly indicator"):
        Bridge().forecast(information(gdp), [Request("gdp", gdp.index[-1] + 1, 3)])
