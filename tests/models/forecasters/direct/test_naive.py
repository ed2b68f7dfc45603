import numpy as np
import pytest
from direct_data import direct_request, factor_panel, information

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.direct.naive import Naive


def outcome(levels, steps=6, **settings):
    request = direct_request("x0", levels.index[-1], steps, code=2)
    return Naive(**settings).forecast(information(levels, codes={"x0": 2}), [request])


def test_the_four_rules_skip_a_gap():
    levels = factor_panel(series=1)[0].cumsum()
    levels.iloc[-4] = np.nan
    known = levels["x0"].diff().rolling(6).mean().dropna()
    expected = {
        "mean": known.mean(),
        "median": known.median(),
        "recent-mean": known.tail(6).mean(),
        "recent-median": known.tail(6).median(),
    }
    assert {p.variant: p.mean for p in outcome(levels).predictions} == pytest.approx(expected)


def test_the_deviation_is_that_of_the_rules_own_errors():
    levels = factor_panel(periods=3000, series=1, factors=0, noise=1)[0].cumsum()
    mean, last = outcome(levels, steps=1, rules=("mean", "recent-mean")).predictions
    assert (mean.sd, last.sd) == pytest.approx((1, np.sqrt(2)), rel=0.05)


def test_a_short_history_is_refused():
    with pytest.raises(ModelError, match="longer history"):
        outcome(factor_panel(periods=14, series=1)[0])
