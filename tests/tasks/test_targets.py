import numpy as np
import pandas as pd
import pytest

from factorcast.data_catalog.study import Study, Target
from factorcast.data_catalog.transforms import transform
from factorcast.tasks.targets import TargetVintage, in_units, request_for, requests

LEVELS = pd.Series(
    100 * np.exp(np.random.default_rng(1).normal(0, 0.02, 40).cumsum()),
    pd.period_range("2020-01", periods=40, freq="M"),
)


def study(kind, horizons, code=5):
    return Study(
        catalog="",
        kind=kind,
        horizons=horizons,
        targets={"x": {"code": code}},
        evaluation={"start": "2020-01", "benchmark": "ar"},
        models={"ar": {}},
    )


@pytest.mark.parametrize(
    ("origin", "last", "expected"),
    [
        ("2020-01", "2019Q3", [("2019Q4", -1), ("2020Q1", 2), ("2020Q2", 5), ("2020Q3", 8)]),
        ("2020-01", "2019Q4", [("2020Q1", 2), ("2020Q2", 5), ("2020Q3", 8)]),
        ("2020-02", "2019Q3", [("2019Q4", -2), ("2020Q1", 1), ("2020Q2", 4), ("2020Q3", 7)]),
        ("2020-03", "2019Q4", [("2020Q1", 0), ("2020Q2", 3), ("2020Q3", 6)]),
    ],
)
def test_a_nowcast_study_asks_for_the_unpublished_quarters(origin, last, expected):
    asked = requests(study("nowcast", range(-1, 9)), "x", pd.Period(last), pd.Period(origin))
    assert [(str(each.period), each.horizon) for each in asked] == expected


@pytest.mark.parametrize("code", range(1, 8))
def test_an_outcome_is_the_requests_weights_on_the_transformed_series(code):
    (request,) = requests(
        study("direct", [6], code), "x", pd.Period("2021-03"), pd.Period("2021-04")
    )
    assert request.period == pd.Period("2021-09")
    x = transform(LEVELS.to_frame("x"), {"x": code})["x"]
    assert TargetVintage(LEVELS, code).of(request) == pytest.approx(
        x[request.periods] @ request.weights
    )


def test_the_i2_target_is_mean_inflation_less_the_last_even_across_a_gap():
    request = request_for(study("direct", [12], 6), "x", pd.Period("2022-03"), 12)
    logs, outcomes = np.log(LEVELS), TargetVintage(LEVELS.mask(LEVELS.index == "2021-10"), 6)
    last = logs["2021-03"] - logs["2021-02"]
    assert outcomes.jump_off(request) == pytest.approx(last)
    assert outcomes.of(request) == pytest.approx((logs["2022-03"] - logs["2021-03"]) / 12 - last)


def test_just_after_a_gap_the_jump_off_is_the_mean_growth_across_it():
    request = request_for(study("direct", [3], 6), "x", pd.Period("2022-02"), 3)
    outcomes = TargetVintage(LEVELS.mask(LEVELS.index == "2021-10"), 6)
    assert outcomes.jump_off(request) == pytest.approx(
        np.log(LEVELS["2021-11"] / LEVELS["2021-09"]) / 2
    )
    assert np.isnan(outcomes.of(request))


def test_an_outcome_that_is_not_published_is_missing():
    request = request_for(study("nowcast", [0]), "x", pd.Period("2030-01"), 0)
    assert np.isnan(TargetVintage(LEVELS, 5).of(request))


@pytest.mark.parametrize(
    ("scale", "expected"),
    [("none", 0.01), ("percent", 1), ("annualised", 4), ("compounded", 4.0810774), ("total", 0.02)],
)
def test_units(scale, expected):
    assert in_units(np.array([0.01]), Target(scale=scale), 3, 2) == pytest.approx(expected)
