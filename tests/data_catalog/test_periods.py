from datetime import date

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.periods import parse_periods, period_labels, read_label

seeded = settings(max_examples=60, derandomize=True, deadline=None, database=None)

SPELLINGS = {
    "2020-03": "2020-03|2020-3|2020/03|2020M03|2020m3|2020M03*|2020-M03|2020:03|202003|03/2020"
    "|3.2020|Mar 2020|March 2020|MAR-20|2020 MAR|März 2020|maaliskuu 2020|2020年3月|2020-03 (p)",
    "2020Q1": "2020Q1|2020:Q1|2020-Q1|2020 Q1|2020q1*|Q1 2020|Q1/2020|1Q2020|1Q20|Q1-20|2020K1"
    "|2020T1|2020 I|I/2020|1st quarter 2020| 2020Q1 |2020Q1p",
    "2020-01-31": "2020-01-31|2020/1/31|20200131|1/31/2020|31/01/2020|31.1.2020|31.01.20"
    "|31 Jan 2020|31-Jan-20|31jan2020|Jan 31, 2020|Friday, January 31st, 2020|43861|43861.0"
    "|2020-01-31 00:00:00|2020-01-31T00:00:00+02:00|1/31/2020 12:00:00 AM|2020M01D31",
    "2020-02-02": "2020-W05|2020W5",
    "2020": "2020|2020*|2020.0",
    "1959-01": "Jan-59",
}


@pytest.mark.parametrize("expected", SPELLINGS)
def test_spellings_of_one_period(expected):
    for label in SPELLINGS[expected].split("|"):
        assert period_labels(parse_periods([label])) == [expected], label


@pytest.mark.parametrize(
    "label", ["", "2020-13", "2020Q5", "2021-02-29", "2021-W53", "Setp 2020", "12", "20-01-31"]
)
def test_what_is_no_period_is_named(label):
    with pytest.raises(InputError, match=f"'{label}' is not a period"):
        parse_periods([label])


@pytest.mark.parametrize(
    "labels",
    [
        "2019-10-01 2020-01-01 2020-04-01 2020-07-01 2020-10-01",
        "12/1/2019 3/1/2020 6/1/2020 9/1/2020 12/1/2020",
        "2019-12-31 2020-03-31 2020-06-30 2020-09-30 2020-12-31",
        "2019-12 2020-03 2020-06 2020-09 2020-12",
        "2019:Q4 2020:Q1 2020:Q2 2020:Q3 2020:Q4",
        "2019:4 2020:1 2020:2 2020:3 2020:4",
        "20194 20201 20202 20203 20204",
    ],
)
def test_quarters_are_the_same_however_they_are_dated(labels):
    assert parse_periods(labels.split()).equals(pd.period_range("2019Q4", "2020Q4", freq="Q"))


def test_weeks_end_on_the_dates_weekday_despite_holidays():
    fridays = ["2020-12-11", "2020-12-18", "2020-12-28", "2021-01-01", "2021-01-08"]
    assert parse_periods(fridays).equals(pd.period_range("2020-12-11", periods=5, freq="W-FRI"))


def test_business_days_are_daily():
    days = pd.bdate_range("2020-01-01", periods=30)
    assert parse_periods(days.strftime("%Y-%m-%d")).equals(days.to_period("D"))


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("1/1/2020 2/1/2020 3/1/2020", "may be 02 January 2020 or 01 February 2020"),
        ("13/1/2020 14/1/2020 1/15/2020", "'1/15/2020' is not a date when read day-first"),
        ("2020M01 2020M02 2020Q1", "'2020Q1' is of another frequency"),
        ("Jan-19 Jan-20 Jan-60", "century of 'Jan-60'"),
    ],
)
def test_labels_that_do_not_go_together(labels, message):
    with pytest.raises(InputError, match=message):
        parse_periods(labels.split())


@seeded
@given(
    start=st.dates(date(1920, 1, 1), date(2030, 1, 1)),
    count=st.integers(14, 40),
    freq=st.sampled_from(["D", "W-WED", "W-SAT", "M", "Q", "Y"]),
    form=st.sampled_from(["%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d %b %Y", "serial"]),
    at_end=st.booleans(),
    random=st.randoms(use_true_random=False),
)
def test_any_calendar_comes_back_from_its_dates(start, count, freq, form, at_end, random):
    periods = pd.period_range(start, periods=count, freq=freq)[random.sample(range(count), count)]
    days = periods.asfreq("D", "E" if at_end or freq[0] == "W" else "S").to_timestamp()
    serials = (days - pd.Timestamp("1899-12-30")).days.astype(str)
    assert parse_periods(serials if form == "serial" else days.strftime(form)).equals(periods)


@settings(seeded, max_examples=300)
@given(st.text("0123456789-/.: QMWjanI*", max_size=12) | st.text(max_size=8))
def test_any_text_is_a_period_or_is_refused(text):
    if read_label(text) is None:
        with pytest.raises(InputError):
            parse_periods([text])
    elif "/" not in text and "-" not in text:
        assert 1700 <= parse_periods([text])[0].year <= 2101
