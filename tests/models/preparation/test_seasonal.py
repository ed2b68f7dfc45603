import numpy as np
import pandas as pd
import pytest

from factorcast.models.errors import ModelError
from factorcast.models.preparation.seasonal import seasonally_adjust


def seasonal_series(freq="M", years=25, growth=0.0, seed=0):
    """Logs of a random walk with noise, and of the same with a pattern that grows by `growth`."""
    rng = np.random.default_rng(seed)
    per_year = {"M": 12, "Q": 4, "W-SAT": 52.1775}[freq]
    index = pd.period_range("2000-01-03", periods=int(years * per_year), freq=freq)
    time = np.arange(len(index)) / per_year
    walk = np.cumsum(rng.normal(0.02 / per_year, 0.03 / per_year**0.5, len(index)))
    truth = pd.Series(5 + walk + rng.normal(0, 0.01, len(index)), index)
    pattern = 0.1 * np.sin(2 * np.pi * time) + 0.05 * np.cos(4 * np.pi * time)
    return truth, truth + pattern * (1 + growth * time)


def adjust(series, multiplicative=()):
    return seasonally_adjust(series.to_frame("x"), multiplicative)["x"]


def rms(errors):
    return np.sqrt(np.nanmean(np.square(errors)))


@pytest.mark.parametrize("freq", ["M", "Q", "W-SAT"])
def test_a_known_pattern_is_removed(freq):
    truth, raw = seasonal_series(freq)
    assert rms(raw - truth) > 0.07
    assert rms(adjust(raw) - truth) < 0.01
    assert rms(np.log(adjust(np.exp(raw), ["x"])) - truth) < 0.011


def test_a_moving_pattern_is_followed_as_well_as_by_stl():
    from statsmodels.tsa.seasonal import STL

    truth, raw = seasonal_series(growth=0.03)
    stl = raw - STL(raw.to_numpy(), period=12, seasonal=13, robust=True).fit().seasonal
    fixed = raw - (raw - truth).groupby(raw.index.month).transform("mean")
    assert rms(adjust(raw) - stl) < 0.005
    assert rms(adjust(raw) - truth) < 1.25 * rms(stl - truth)
    assert rms(adjust(raw) - truth) < 0.4 * rms(fixed - truth)


@pytest.mark.parametrize("end", ["2020-04", "2020-12", "2021-08", "2024-12"])
def test_a_hundredfold_collapse_stays_in_the_data_and_out_of_the_pattern(end):
    _, raw = seasonal_series()
    collapse = pd.Series(0.0, raw.index)
    collapse["2020-03":"2021-04"] = -np.array(
        [0.7, 5.1, 4.4, 3.9, 3.8, 3.7, 3.7, 2.3, 1.5, 1.4, 1.6, 1.2, 0.7, 0.5]
    )
    calm, hit = adjust(raw[:end]), adjust((raw + collapse)[:end])
    assert (hit - collapse[:end] - calm).abs().max() < 0.015


def test_hawaii_keeps_its_pattern_through_the_pandemic(shared):
    table = pd.read_csv(shared / "hawaii" / "monthly.csv", index_col=0, parse_dates=True)
    arrivals = table["VISNS_HI"].to_period("M")
    before, after = adjust(arrivals[:"2019-12"], ["x"]), adjust(arrivals, ["x"])
    assert np.log(after / before).abs().max() < 0.03
    assert np.log(after["2010":"2019"]).diff().std() < np.log(arrivals[:"2019"]).diff().std() / 4


def test_ragged_edges_and_gaps_stay_missing_and_padding_changes_nothing():
    truth, raw = seasonal_series()
    raw[:"2003-05"] = raw["2023-08":] = raw["2010-02":"2011-09"] = raw["2015-10"] = np.nan
    frame = raw.to_frame("x")
    untouched = frame.copy()
    adjusted = seasonally_adjust(frame, [])["x"]
    pd.testing.assert_frame_equal(frame, untouched)
    assert adjusted.isna().equals(raw.isna())
    assert rms(adjusted - truth) < 0.008
    np.testing.assert_allclose(adjust(raw["2003-06":"2023-07"]), adjusted["2003-06":"2023-07"])


@pytest.mark.parametrize(("freq", "enough"), [("M", 36), ("Q", 12)])
def test_under_three_years_gives_nothing(freq, enough):
    _, raw = seasonal_series(freq)
    assert adjust(raw.iloc[5 : 5 + enough]).notna().all()
    assert adjust(raw.iloc[5 : 4 + enough]).isna().all()
    assert adjust(raw * np.nan).isna().all()
    assert adjust(raw.iloc[:0]).empty


def test_a_season_that_is_never_seen_gives_nothing():
    _, raw = seasonal_series()
    assert adjust(raw.where(raw.index.month != 7)).isna().all()


def test_constants_zeros_and_annual_series_pass_through():
    _, raw = seasonal_series()
    np.testing.assert_allclose(adjust(raw * 0 + 3, ["x"]), 3)
    raw["2020-04"] = 0
    assert adjust(raw, ["x"])["2020-04"] == 0
    annual = pd.Series([1.0, 3.0], pd.period_range("2000", periods=2, freq="Y"))
    assert adjust(annual).tolist() == [1, 3]


def test_days_and_holes_are_refused():
    with pytest.raises(ModelError, match="Aggregate them to weeks"):
        adjust(pd.Series(1.0, pd.period_range("2000", periods=2000, freq="D")))
    with pytest.raises(ModelError, match="without holes"):
        adjust(seasonal_series()[1].iloc[::2])
