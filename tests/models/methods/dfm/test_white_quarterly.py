"""What a fit answers when quarterly errors are white. The smoother's own tests have the rest."""

import numpy as np
import pytest
from dfm_reference import simulate
from numpy.testing import assert_allclose

from factorcast.models import MLDFM, PLSDFM
from factorcast.models.errors import ModelError
from factorcast.models.methods.dfm.coming import dfm_expectations
from factorcast.models.methods.dfm.sample import MixedPanel

MONTHLY, QUARTERLY, _ = simulate(4, n_quarterly=3)
QUARTER = QUARTERLY.index[-1]
EARLIER = QUARTERLY.iloc[:-1]
LATER = QUARTERLY.copy()
LATER.loc[QUARTER, ["q0", "q2"]] = np.nan


@pytest.fixture(params=[(MLDFM, False), (MLDFM, True), (PLSDFM, True)])
def fit(request):
    estimator, robust = request.param
    return estimator(white_quarterly=["q1", "q2"], robust=robust).fit(MONTHLY, EARLIER)


def test_news_a_coming_value_and_an_assumed_one_all_give_the_same_move(fit):
    old, surprise = fit.predict("q0", QUARTER), LATER["q1"].iloc[-1] - fit.predict("q1", QUARTER)
    move = fit.assuming(MixedPanel.of(MONTHLY, LATER)).predict("q0", QUARTER) - old
    assert abs(move) > 1e-3

    month = QUARTER.asfreq("M").ordinal
    coming = dfm_expectations(fit, {"q1": month}, "q0", QUARTER, (1.0,))["q1"]
    assert coming.weight * surprise == pytest.approx(move)
    news = fit.news(fit.apply(MONTHLY, LATER), "q0", QUARTER)
    assert_allclose(news.releases[["surprise", "impact"]], [[surprise, move]])
    assert news.reestimation == pytest.approx(0, abs=1e-9)


def test_the_months_add_up_to_the_quarters(fit):
    months = fit.monthly_estimate("q1")["estimate"]
    expected = np.append(EARLIER["q1"], fit.predict("q1", QUARTER))
    assert_allclose(months.rolling(3).mean().rolling(3).sum().iloc[5::3], expected[1:])


@pytest.mark.parametrize("name", ["m0", "q0", "gone"])
def test_only_quarterly_series_with_a_fixed_mean_can_be_white(name):
    with pytest.raises(ModelError, match=f"white_quarterly names '{name}'"):
        MLDFM(white_quarterly=[name], mean_drift={"q0": 0.2}).fit(MONTHLY, EARLIER)
