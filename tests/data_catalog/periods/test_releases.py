from datetime import date

import pandas as pd
import pytest

from factorcast.data_catalog.periods.releases import DAY, last_published, release_day


@pytest.mark.parametrize(
    ("day", "freq", "lag", "lag_days", "expected"),
    [
        ("2020-04-30", "M", 0, 0, "2020-04"),
        ("2020-04-29", "M", 0, 0, "2020-03"),
        ("2020-04-30", "M", 1, 0, "2020-03"),
        ("2020-04-15", "M", 1, 0, "2020-02"),
        ("2020-04-30", "Q-DEC", 2, 0, "2019Q4"),
        ("2020-05-31", "Q-DEC", 2, 0, "2020Q1"),
        ("2020-04-30", "Q-DEC", 0, 30, "2020Q1"),
        ("2020-04-30", "Q-DEC", 0, 31, "2019Q4"),
        ("2020-04-30", "W-SAT", 0, 5, "2020-04-25"),
        ("2020-04-30", "W-SAT", 0, 6, "2020-04-18"),
        ("2020-02-29", "D", 0, 1, "2020-02-28"),
    ],
)
def test_the_last_published_period(day, freq, lag, lag_days, expected):
    assert last_published(date.fromisoformat(day), freq, lag, lag_days) == pd.Period(expected, freq)


@pytest.mark.parametrize("freq", ["D", "W-SAT", "M", "Q-DEC"])
@pytest.mark.parametrize(("lag", "lag_days"), [(0, 0), (2, 0), (0, 45), (1, 10)])
def test_a_period_is_known_from_its_release_day_and_not_before(freq, lag, lag_days):
    for period in pd.period_range("2020-01-20", periods=14, freq=freq):
        day = release_day(period, lag, lag_days)
        assert last_published(day, freq, lag, lag_days) >= period
        assert last_published(day - DAY, freq, lag, lag_days) < period
