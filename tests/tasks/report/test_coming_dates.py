"""When the coming releases are due: by FRED's calendar, by past vintages or by lags."""

from datetime import date, datetime

import pandas as pd
import pytest
import time_machine
from assuming import run
from economy import Economy
from loopback import Answer, serving
from services import KEY, ST_LOUIS, FakeFred, intervals

from factorcast.data_catalog.catalog import Series
from factorcast.data_catalog.realtime.arrivals import Arrival
from factorcast.tasks.know.due import due
from factorcast.tasks.report.coming import coming_releases

ECONOMY = Economy.simulate()
CATALOG = """
[defaults]
source = { provider = "fred", history = true }
code = 5
[series]
output = {}
jobs = {}
gdp = { frequency = "q", lag = 2 }
"""
# Jobs come on a month's first Friday, output on the 16th, and GDP on the 28th.
DAYS = {
    "jobs": pd.date_range("2013-01", "2015-12", freq="WOM-1FRI"),
    "output": pd.date_range("2013-01", "2015-12", freq="MS") + pd.Timedelta(days=15),
    "gdp": pd.date_range("2013-01", "2015-12", freq="QS") + pd.Timedelta(days=27),
}
CALENDAR = {
    50: (["JOBS"], ["2015-05-01", "2015-06-04", "2015-07-02"]),
    53: (["GDP"], ["2015-04-28", "2015-05-29", "2015-06-24", "2015-07-30", "2015-08-27"]),
}


def vintages_of(name):
    values = (ECONOMY.quarterly if name == "gdp" else ECONOMY.monthly)[name]
    values = values.set_axis(values.index.start_time.strftime("%Y-%m-%d")), values.index.end_time
    return {str(day.date()): values[0][values[1] < day].to_dict() for day in DAYS[name]}


@pytest.fixture
def fred(monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    series = {name.upper(): intervals(vintages_of(name)) for name in DAYS}
    with serving(FakeFred(series, releases=CALENDAR)) as site:
        yield site


@pytest.fixture
def study(tmp_path):
    path = ECONOMY.study(tmp_path, "[models.ar]", start="2015-01")
    (tmp_path / "catalog.toml").write_text(CATALOG)
    return path


def run_on(day, study, **options):
    with time_machine.travel(datetime.fromisoformat(f"{day} 09:00").replace(tzinfo=ST_LOUIS)):
        results = run(study, **{"record": True} | options)
        table = coming_releases(results).set_index("series")
    return table, results.warnings


def dates(table):
    return {name: tuple(row) for name, row in table[["date", "dated_by"]].iterrows()}


def asked(fred):
    """The requests for the calendar since the last call."""
    paths = [each.path for each in fred.requests if "release" in each.path]
    fred.requests.clear()
    return paths.count("/series/release"), paths.count("/release/dates")


BY_VINTAGES = {
    "jobs": ("2015-06-05", "vintages"),
    "output": ("2015-06-16", "vintages"),
    "gdp": ("2015-07-28", "vintages"),
}


def test_the_calendar_dates_what_it_has_and_is_seldom_asked(fred, study):
    table, _ = run_on("2015-05-20", study)
    # Not the days of the second and third estimates of the quarter before.
    listed = {"jobs": ("2015-06-04", "calendar"), "gdp": ("2015-07-30", "calendar")}
    assert dates(table) == BY_VINTAGES | listed
    assert asked(fred) == (3, 3)

    table, _ = run_on("2015-06-04", study)
    assert (table.at["jobs", "note"].startswith("overdue"), asked(fred)) == (False, (0, 0))

    fred.releases[53] = ["GDP"], ["2015-06-24", "2015-09-10"]
    table, _ = run_on("2015-06-06", study)
    assert asked(fred) == (0, 3)
    assert dates(table)["gdp"] == ("2015-09-10", "calendar")
    assert dates(table)["jobs"] == ("2015-07-02", "calendar")


def test_a_past_day_knows_neither_the_calendar_nor_later_vintages(fred, study):
    run_on("2015-05-20", study)
    asked(fred)
    assert dates(run_on("2015-11-20", study, as_of="2015-05-20")[0]) == BY_VINTAGES
    assert asked(fred) == (0, 0)
    table, _ = run_on("2015-11-20", study, as_of="2015-05-20", record=False)
    assert dates(table) == BY_VINTAGES


def test_a_run_that_stores_nothing_does_not_ask(fred, study):
    assert dates(run_on("2015-05-20", study, record=False)[0]) == BY_VINTAGES
    assert asked(fred) == (0, 0)


@pytest.mark.parametrize("reply", [Answer(b"", 500), Answer(b"<html>"), Answer(b"", 400)])
def test_a_failing_calendar_is_a_warning_and_is_asked_again_with_new_data(reply, fred, study):
    fred.calendar = lambda *_: reply
    table, warnings = run_on("2015-05-20", study)
    assert dates(table) == BY_VINTAGES
    assert sum("release calendar could not be updated" in each for each in warnings) == 1
    del fred.calendar
    asked(fred)
    run_on("2015-05-21", study)
    assert asked(fred) == (0, 0)
    assert dates(run_on("2015-06-06", study)[0])["gdp"] == ("2015-07-30", "calendar")


def test_a_damaged_calendar_is_reported_and_replaced(fred, study, home, caplog):
    run_on("2015-05-20", study)
    (home / "fred-calendar.json").write_text("{")
    assert dates(run_on("2015-05-21", study)[0])["gdp"] == ("2015-07-30", "calendar")
    assert "fred-calendar.json cannot be read" in caplog.text


def test_a_release_that_has_not_come_is_due_today(fred, study):
    fred.releases[50] = ["JOBS"], ["2015-06-02", "2015-07-02"]
    row = run_on("2015-06-04", study)[0].loc["jobs"]
    assert (row["date"], row["period"]) == ("2015-06-04", "2015-05")
    assert row["note"].startswith("overdue since 2015-06-02")


def test_a_users_own_file_learns_its_days(tmp_path):
    study = ECONOMY.study(tmp_path, "[models.ar]", start="2015-01")
    found = []
    for day in "2015-02-10", "2015-03-10", "2015-04-10":
        ECONOMY.known_at(day[:7]).save(tmp_path)
        found.append(dates(run_on(day, study)[0])["output"])
    assert [by for _, by in found] == ["lag", "lag", "vintages"]
    assert found[-1][0] == "2015-05-11"  # the 10th is a Sunday


THURSDAYS = list(pd.date_range("2015-04-01", "2015-07-31", freq="W-THU").date)
ESTIMATES = [date.fromisoformat(day) for day in CALENDAR[53][1]]


@pytest.mark.parametrize(
    ("period", "entry", "days", "expected"),
    [
        (pd.Period("2015-05-16", "W"), Series(lag=0, lag_days=4), THURSDAYS, "2015-05-21"),
        (pd.Period("2015-05"), Series(lag=0, lag_days=12), THURSDAYS, "2015-06-11"),
        (pd.Period("2015-05"), Series(lag=1), ESTIMATES, "2015-06-24"),
        (pd.Period("2015Q2"), Series(lag=2), ESTIMATES, "2015-07-30"),
        (pd.Period("2015Q2"), Series(lag=0, lag_days=58), ESTIMATES, "2015-08-27"),
    ],
)
def test_the_lag_picks_among_a_releases_days(period, entry, days, expected):
    assert due(period, entry, (), days) == (period, date.fromisoformat(expected), "calendar")


def test_a_calendar_that_ends_too_early_is_not_used():
    period, entry = pd.Period("2015Q3"), Series(lag=0, lag_days=28)
    assert due(period, entry, (), ESTIMATES) == (period, date(2015, 10, 28), "lag")


def test_vintages_that_are_dated_by_month_give_a_months_end():
    months = pd.period_range("2015-01", "2015-05", freq="M")
    past = [Arrival(month, (month + 1).end_time.date()) for month in months]
    assert due(pd.Period("2016-01"), Series(), past, ()).day == date(2016, 2, 29)
