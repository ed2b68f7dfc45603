"""`us-tracker` from an empty home, as the weeks go by on a FRED that has the true vintages."""

from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from loopback import serving
from pandas.testing import assert_frame_equal
from services import KEY, ST_LOUIS, FakeFred
from us_weekly import as_on_fred, fred_rows

from factorcast.data_catalog.catalog import load_catalog
from factorcast.flows import pipeline

CATALOG = load_catalog("us-tracker")


@pytest.fixture(scope="module")
def tables(shared):
    return as_on_fred(shared, list(CATALOG.series), until="2017-02-03")


@pytest.fixture
def fred(tables, prefect_api, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", KEY)
    with serving(FakeFred(fred_rows(tables, CATALOG))) as site:
        yield site


@pytest.fixture
def on(fred, time_machine):
    """Go to the late morning of a day, and forget the requests so far."""

    def go(day):
        time_machine.move_to(datetime.fromisoformat(f"{day} 10:30").replace(tzinfo=ST_LOUIS))
        fred.requests.clear()

    return go


def asked(fred, endpoint):
    return sorted(each.query["series_id"] for each in fred.requests if endpoint in each.path)


def changed(tables, since, until):
    before, after = tables[since], tables[until]
    return sorted(name for name in after if not after[name].dropna().equals(before[name].dropna()))


def forecasts(out="out/us-tracker"):
    return pd.read_parquet(Path(out, "forecasts.parquet"))


@pytest.mark.slow
def test_three_weeks_live_give_what_the_files_give(fred, on, tables, cli, tmp_path, monkeypatch):
    every, out = sorted(CATALOG.series), tmp_path / "out" / "us-tracker"

    def scheduled():
        return pipeline.run("us-tracker", out=out, workers=1, only_if_new=True, return_state=True)

    on("2017-01-16")
    assert cli("run", "us-tracker", "--workers=1").status == 0
    assert asked(fred, "vintagedates") == asked(fred, "observations") == every
    first = forecasts()
    assert sorted(set(first["as_of"]))[::3] == ["2016-12-02", "2016-12-23", "2017-01-13"]

    on("2017-01-17")
    assert scheduled().name == "Unchanged"
    assert (asked(fred, "vintagedates"), asked(fred, "observations")) == (every, [])

    on("2017-01-20")
    assert scheduled().name == "Completed"
    assert asked(fred, "observations") == changed(tables, "2017-01-13", "2017-01-20")
    assert forecasts()["as_of"].max() == "2017-01-20"

    on("2017-02-03")  # the machine was off when GDP came out, a week ago
    assert scheduled().name == "Completed"
    live = forecasts()
    assert {"tracker", "ensemble"} <= set(live["model"])
    assert (set(live["status"]), set(live["basis"])) == ({"ok"}, {"vintage"})
    past = live[live["as_of"] <= "2017-01-13"]
    assert past["forecast"].tolist() == first["forecast"].tolist()
    assert past.query("period == '2016Q4'")["actual"].notna().all()
    stored = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(KEY.encode() in content for content in stored)

    monkeypatch.setenv("FACTORCAST_HOME", str(tmp_path / "another"))
    Path("vintages").mkdir()
    for day, table in tables.items():
        table.to_csv(f"vintages/{day}.csv")
    assert cli("run", "us-tracker", "--data=vintages", "--out=files", "--workers=1").status == 0
    assert_frame_equal(live, forecasts("files"))
    assert (out / "contributions.csv").read_text() == Path("files/contributions.csv").read_text()


@pytest.mark.slow
def test_a_series_that_is_withdrawn_or_stale_is_named_and_the_run_goes_on(fred, on, cli):
    del fred.series["IQ"]
    fred.series["BOPTEXP"] = [row for row in fred.series["BOPTEXP"] if row[0] < "2016"]
    on("2017-01-16")
    status, _, warnings = cli("run", "us-tracker", "--workers=1")
    assert status == 0
    assert "Left out: IQ. FRED has no series IQ." in warnings
    assert "The gates set aside Exports of goods and services (BOPTEXP): it is stale" in warnings

    del fred.series["PERMIT"]
    on("2017-01-20")
    status, _, warnings = cli("run", "us-tracker", "--workers=1")
    assert status == 0
    assert "Using the last good vintage (2016-12-23) of PERMIT. FRED has no series" in warnings
    assert set(forecasts().query("as_of == '2017-01-20'")["status"]) == {"ok"}


def test_without_a_key_the_error_says_how_to_get_one(cli, prefect_api):
    with serving(FakeFred({})) as fred:
        status, _, message = cli("run", "us-tracker")
    assert (status, fred.requests) == (1, [])
    assert "FRED needs an API key. Put your own key in FRED_API_KEY" in message
