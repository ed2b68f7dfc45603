import pickle

import numpy as np
import pandas as pd
import pytest
from dfm_reference import simulate
from pydantic import ValidationError

from factorcast.data_catalog.readers import read_panel
from factorcast.data_catalog.transforms import transform
from factorcast.models.errors import ModelError
from factorcast.models.forecasters import InformationSet, Request, SeriesInfo
from factorcast.models.forecasters.mixed.ml_dfm import MLDFMForecaster
from factorcast.models.forecasters.mixed.two_step_dfm import TwoStepDFMForecaster
from factorcast.models.methods.dfm.ml import MLDFM
from factorcast.models.preparation.screening import Screening

both = pytest.mark.parametrize("forecaster", [MLDFMForecaster, TwoStepDFMForecaster])
PANDEMIC = ("2020-03", "2020-12")
NOWCAST = Request("q0", pd.Period("2014Q4"), 0)
YEAR_AHEAD = Request("m0", pd.Period("2015-12"), 12, (1 / 12,) * 12)


def information(*frames, known=None, **screening):
    by_freq = {frame.index.freqstr: frame for frame in frames}
    series = {name: SeriesInfo(5) for frame in frames for name in frame} | (known or {})
    info = InformationSet(frames[0].index[-1], series, by_freq, by_freq, by_freq)
    return info.view(series, Screening(**screening), ())


@pytest.fixture
def data():
    monthly, quarterly, _ = simulate(n_quarterly=2)
    return monthly, quarterly.iloc[:-1].copy()


def test_it_is_the_estimator_with_the_scale_codes_and_groups_of_the_origin(data):
    known = {"q1": SeriesInfo(1), "m1": SeriesInfo(5, "soft"), "m2": SeriesInfo(5, "soft")}
    forecaster = MLDFMForecaster(blocks={"b": ["soft", "m3", "gone"]}, max_iter=6, mean_drift=0.2)
    info = information(*data, known=known, scale="mad")
    outcome = forecaster.forecast(info, [NOWCAST, YEAR_AHEAD])
    fit = MLDFM(
        max_iter=6,
        blocks={"b": ["m1", "m2", "m3"]},
        scale="mad",
        undifferenced=["q1"],
        mean_drift={"q0": 0.2, "m0": 0.2},
    ).fit(*data)
    assert [(p.mean, p.sd) for p in outcome.predictions] == [
        fit.moments("q0", "2014Q4"),
        fit.moments("m0", "2015-12", [1 / 12] * 12),
    ]
    assert outcome.details["factors"].equals(fit.factors)
    assert outcome.details["loadings"].equals(fit.loadings)
    assert list(outcome.notes) == [
        "EM did not converge in 6 iterations",
        "block b lists gone, which is no series or group here",
    ]


def test_the_state_is_a_small_warm_start(data):
    forecaster, info = MLDFMForecaster(max_iter=6), information(*data)
    converged = MLDFMForecaster().forecast(info, [NOWCAST])
    stored = pickle.dumps(converged.state)
    assert len(stored) < 5000
    assert forecaster.forecast(info, [NOWCAST]).notes
    assert not forecaster.forecast(info, [NOWCAST], pickle.loads(stored)).notes


@both
def test_one_request_can_fail_alone(forecaster, data):
    monthly, quarterly = data
    weekly = pd.DataFrame({"w": np.arange(9.0)}, pd.period_range("2014", periods=9, freq="W-SAT"))
    info = information(monthly.assign(flat=1.0, twin=monthly["m0"]), quarterly, weekly)
    flat, twin = (Request(name, pd.Period("2015-01"), 1) for name in ("flat", "twin"))
    week = Request("w", weekly.index[-1] + 1, 1)
    outcome = forecaster().forecast(info, [flat, week, twin, NOWCAST])
    assert [p.request for p in outcome.predictions] == [twin, NOWCAST]
    assert "constant" in outcome.failures[flat]
    assert "neither monthly nor quarterly" in outcome.failures[week]
    assert "left out m0: a duplicate of twin" in outcome.notes
    assert "left out w: neither monthly nor quarterly" in outcome.notes


def test_bad_settings_and_data_are_refused(data):
    with pytest.raises(ValidationError, match="a first and a last month"):
        MLDFMForecaster(pandemic=("2020-12", "2020-03"))
    with pytest.raises(ValidationError, match="n_factors = 0 needs blocks"):
        MLDFMForecaster(n_factors=0)
    with pytest.raises(ModelError, match="Block 'b' is empty"):
        MLDFMForecaster(blocks={"b": ["typo"]}).forecast(information(*data), [NOWCAST])
    with pytest.raises(ModelError, match="at least one monthly series"):
        MLDFMForecaster().forecast(information(data[1]), [NOWCAST])


@both
@pytest.mark.parametrize("options", [{}, {"mean_drift": 0.2, "pandemic": ("2014-10", "2014-12")}])
def test_news_joins_the_two_published_means(forecaster, data, options):
    monthly, quarterly = data
    monthly.iloc[-2] -= 9
    old_info = information(monthly.iloc[:-1, 1:] * 1.1, quarterly, k=2)
    new_info = information(monthly.iloc[:, :-1], quarterly, rule="clip", k=3, scale="mad")
    model, later = forecaster(**options), Request("q0", pd.Period("2016Q4"), 24)
    old = model.forecast(old_info, [NOWCAST, later])
    new = model.forecast(new_info, [NOWCAST, later], old.state)
    news = model.news(old_info, old.state, new_info, new.state, NOWCAST)
    assert (news.old, news.new) == (old.predictions[0].mean, new.predictions[0].mean)
    parts = news.releases["impact"].sum() + news.revisions.sum() + news.reestimation
    assert parts == pytest.approx(news.new - news.old, abs=1e-9)


@pytest.fixture(scope="module")
def united_states(shared):
    """The information at the end of a month, with GDP as annualised growth in percent."""
    panel = read_panel(shared / "fred_md" / "2026-02-MD.csv")
    gdp = read_panel(shared / "fred_qd" / "2026-02-QD.csv")["GDPC1"].to_frame()
    monthly = transform(panel.frames["M"], panel.codes).loc["2000":]
    quarterly = 400 * transform(gdp, {"GDPC1": 5}).loc["2000":]

    def at(origin, **screening):
        last = pd.Period(origin) - 1
        published = quarterly[quarterly.index.asfreq("M") <= last]
        return information(monthly.loc[:last], published, **screening)

    return at


def gdp_forecasts(forecaster, info, first):
    requests = [Request("GDPC1", pd.Period(first) + k, 3 * k) for k in range(3)]
    return np.array([(p.mean, p.sd) for p in forecaster.forecast(info, requests).predictions]).T


@both
@pytest.mark.parametrize(
    ("pandemic", "rule"), [(None, "missing"), (None, "none"), (PANDEMIC, "missing")]
)
def test_forecasts_stay_sane_after_april_2020_and_across_the_gaps_of_october_2025(
    united_states, forecaster, pandemic, rule
):
    model = forecaster(n_factors=2, pandemic=pandemic)
    for origin, quarter in ("2021-08", "2021Q3"), ("2025-12", "2025Q4"):
        means, sds = gdp_forecasts(model, united_states(origin, rule=rule), quarter)
        assert ((means > -3) & (means < 9)).all()
        assert ((sds > 0.5) & (sds < (10 if rule == "none" else 4))).all()


@both
def test_the_pandemic_option_reacts_to_april_2020_without_extrapolating_it(
    united_states, forecaster
):
    model = forecaster(n_factors=4, pandemic=PANDEMIC, mean_drift=0.25)
    means, sds = gdp_forecasts(model, united_states("2020-05"), "2020Q2")
    assert -60 < means[0] < -10
    assert sds[0] > 5
    assert (np.abs(means[1:]) < 8).all()


@both
@pytest.mark.parametrize("rule", ["missing", "reject"])
def test_a_robust_model_sees_the_collapse_that_screening_hides(forecaster, rule, data):
    monthly, quarterly = data
    monthly.iloc[-1] -= 40
    before, info = (information(each, quarterly, rule=rule) for each in (monthly[:-1], monthly))
    model = forecaster(robust=True)
    old = model.forecast(before, [NOWCAST])
    new = model.forecast(info, [NOWCAST], old.state)
    told = forecaster(pandemic=("2014-12", "2014-12")).forecast(information(*data), [NOWCAST])
    assert new.predictions[0].mean == pytest.approx(told.predictions[0].mean, rel=0.05)
    assert new.predictions[0].mean < old.predictions[0].mean - 5
    assert ["the latest months are turbulent" in each.notes for each in (old, new)] == [False, True]
    news = model.news(before, old.state, info, new.state, NOWCAST)
    assert (news.old, news.new) == (old.predictions[0].mean, new.predictions[0].mean)
    (exhibit,) = model.exhibits({info.origin: new.details})
    assert exhibit.frame["volatility"].idxmax() == monthly.index[-1]


@both
@pytest.mark.parametrize(("most", "white"), [(3, ()), (2, (9, 10, 11))])
def test_many_quarterly_predictors_get_white_errors_and_targets_never(forecaster, most, white):
    monthly, quarterly, _ = simulate(n_quarterly=4)
    info = information(monthly, quarterly.iloc[:-1])
    exact = forecaster(max_iter=5) if forecaster is MLDFMForecaster else forecaster()
    limited = exact.model_copy(update={"max_exact_quarterly": most})
    outcome = limited.forecast(info, [NOWCAST], exact.forecast(info, [NOWCAST]).state)
    assert any("white errors" in note for note in outcome.notes) == bool(white)
    model = outcome.state
    assert model.white == white
    assert not model.parameters.persistence[list(white)].any()
