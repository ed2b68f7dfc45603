from datetime import date

import pandas as pd
import pytest
from loopback import PAGE, Answer, serving
from services import FakeDatabases, catalog_of, collect, database_file, newest, zipped

from factorcast.data_catalog.catalog import load_catalog
from factorcast.data_catalog.store.store import VintageStore

NOW = pd.Period(date.today(), "M")
OUTPUT = catalog_of(INDPRO={"source": "fred-md"})
RECENT = "historical-vintages-of-fred-md-2015-01-to-{}-12.zip"


@pytest.fixture
def site():
    with serving(FakeDatabases({})) as site:
        yield site


def publish(site, *months):
    site.files |= {f"monthly/{month}-md.csv": database_file(month) for month in months}


def months(fetched):
    return [f"{day:%Y-%m}" for day in fetched.vintages[0].panels]


def test_real_files_give_us_gdp_its_monthly_panel_and_only_gdp_of_the_quarterly(site, shared):
    site.files = {
        "monthly/current.csv": (shared / "fred_md/2026-02-MD.csv").read_bytes(),
        "quarterly/current.csv": (shared / "fred_qd/2026-02-QD.csv").read_bytes(),
    }
    fetched = collect(load_catalog("us-gdp"), key=None)
    monthly, quarterly = (one.panels[date.today()] for one in fetched.vintages)
    assert (len(monthly.names), quarterly.names, fetched.warnings) == (126, ["GDPC1"], ())
    raw = pd.read_csv(shared / "fred_md/2026-02-MD.csv").iloc[1:].dropna(how="all")
    assert list(monthly["INDPRO"].dropna()) == pytest.approx(list(raw["INDPRO"].dropna()))
    assert str(quarterly["GDPC1"].last_valid_index()) == "2025Q4"


def test_the_newest_dated_file_goes_before_a_lagging_current_file(site):
    publish(site, NOW - 1, NOW - 2)
    site.files["monthly/current.csv"] = database_file(NOW - 9)
    assert list(collect(OUTPUT).vintages[0].panels) == [(NOW - 1).end_time.date()]


def test_this_months_vintage_is_not_dated_after_today(site):
    publish(site, NOW)
    assert list(collect(OUTPUT).vintages[0].panels) == [date.today()]


def test_a_corrected_file_replaces_the_first_and_both_replies_are_kept(site):
    publish(site, NOW)
    collect(OUTPUT)
    site.files[f"monthly/{NOW.year}-rev-{NOW.month:02}-md.csv"] = database_file(NOW, revision=0.5)
    assert newest(collect(OUTPUT), "INDPRO").iloc[0] == 100.5
    assert [reply.body for reply in VintageStore().replies("fred-md")] == [*site.files.values()]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAGE, "is an HTML page"),
        (b"date,INDPRO\n2020-01,1\n2020-02,2\n", "should be a FRED-MD file"),
        (database_file(NOW, quarterly=True), "should be a FRED-MD file"),
        (database_file(NOW + 6), "after its own date"),
        (b"", "current.csv"),
    ],
    ids=["page", "other table", "quarterly", "future", "empty"],
)
def test_a_download_that_is_not_the_database_stores_nothing(site, home, content, message):
    site.files["monthly/current.csv"] = content
    [outcome] = collect(OUTPUT).outcomes
    assert outcome.status == "failed"
    assert message in outcome.problem
    assert not (home / "store").exists()


def test_a_shifted_header_is_refused_by_row_and_the_month_before_is_used(site):
    publish(site, NOW - 1)
    site.files[f"monthly/{NOW}-md.csv"] = database_file(NOW).replace(b"INDPRO,", b"")
    fetched = collect(OUTPUT)
    assert months(fetched) == [str(NOW - 1)]
    assert f"The vintage {NOW} was refused" in fetched.warnings[0]
    assert "row " in fetched.warnings[0]


def test_a_lagging_current_file_does_not_replace_a_newer_vintage(site):
    publish(site, NOW - 1)
    collect(OUTPUT)
    site.files = {"monthly/current.csv": database_file(NOW - 9)}
    fetched = collect(OUTPUT)
    assert (months(fetched), fetched.outcomes[0].status) == ([str(NOW - 1)], "stale")


@pytest.mark.parametrize(("day", "month"), [(30, "2020-04"), (31, "2020-05")])
def test_as_of_takes_the_vintage_in_force_and_asks_only_once(site, day, month):
    publish(site, "2020-04", "2020-05", NOW)
    assert months(collect(OUTPUT, as_of=date(2020, 5, day))) == [month]
    site.outage = Answer(status=500)
    assert not collect(OUTPUT, as_of=date(2020, 5, day)).warnings


def test_as_of_finds_an_old_vintage_in_the_archive(site):
    site.files[RECENT.format(NOW.year - 2)] = zipped({"2016-03.csv": database_file("2016-03")})
    assert months(collect(OUTPUT, as_of=date(2016, 4, 2))) == ["2016-03"]


def test_as_of_before_the_first_vintage_says_that_lags_are_used(site):
    publish(site, NOW)
    fetched = collect(OUTPUT, as_of=date(1998, 1, 31))
    assert months(fetched) == [str(NOW)]
    assert "no vintage 1998-01" in fetched.warnings[0]


def test_history_joins_archives_and_monthly_files_and_names_a_broken_member(site):
    members = {
        "2020-01.csv": database_file("2020-01"),
        "2020-02.csv": database_file("2020-02").replace(b"INDPRO,", b""),
        "FRED-MD-2023m08.csv": database_file("2023-08"),
        "more/FRED-MD_2023m9.csv": database_file("2023-09"),
        "readme.txt": b"Some words.",
    }
    site.files[RECENT.format(NOW.year - 1)] = zipped(members)
    site.files["historical_fred-md.zip"] = zipped({"1999-08.csv": database_file("1999-08")})
    publish(site, NOW - 5, NOW)
    fetched = collect(OUTPUT, history=True)
    assert months(fetched) == ["1999-08", "2020-01", "2023-08", "2023-09", str(NOW - 5), str(NOW)]
    assert "The vintage 2020-02 was refused" in fetched.warnings[0]
    assert not collect(OUTPUT, history=True).changed


def test_quarterly_history_and_a_renamed_archive(site):
    gdp = catalog_of(GDPC1={"source": "fred-qd", "frequency": "quarterly"})
    site.files[f"quarterly/{NOW}-qd.csv"] = database_file(NOW, ["GDPC1"], quarterly=True)
    assert "factorcast fetch --import" in collect(gdp, history=True).warnings[0]
    old = {"FRED-QD_2019m1.csv": database_file("2019-01", ["GDPC1"], quarterly=True)}
    site.files[f"historical-vintages-of-fred-qd-2018-05-to-{NOW.year - 1}-12.zip"] = zipped(old)
    assert months(collect(gdp, history=True)) == ["2019-01", str(NOW)]
