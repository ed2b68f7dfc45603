from datetime import date

import numpy as np
import pandas as pd
import pytest
from economy import Economy, catalog

from factorcast.data_catalog.catalog import Catalog, load_catalog
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages, by_frequency
from factorcast.data_catalog.readers import read_vintages
from factorcast.data_catalog.realtime.dataset import Dataset

ECONOMY = Economy.simulate()


def month(text):
    return pd.Period(text, "M")


def end_of(text):
    return month(text).end_time.date()


def series(name, values, start="2020-01", freq="M"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), float, name)


def undated(*parts, name="file", **published):
    return Vintages(name, {UNDATED: Panel(by_frequency(parts), **published)})


def known(entries, *publications, origin="2030-01", **keys):
    return Dataset(Catalog(series=entries, **keys), publications).known_at(end_of(origin))


@pytest.mark.parametrize("origin", ["2010-01", "2010-02", "2010-03"])
def test_undated_data_is_cut_by_publication_lags(origin):
    snapshot, expected = (
        ECONOMY.dataset().known_at(end_of(origin)),
        ECONOMY.known_at(origin).panel(),
    )
    assert snapshot.basis == "lags"
    assert snapshot.panel.frames["M"].index[-1] == month(origin)
    for name in expected.names:
        pd.testing.assert_series_equal(snapshot.panel[name].dropna(), expected[name].dropna())


def test_the_latest_origin_is_the_first_that_knows_everything():
    dataset = ECONOMY.dataset()
    assert dataset.latest == date(2016, 2, 29)
    assert dataset.known_at(dataset.latest).panel["sales"].count() == len(ECONOMY.monthly)


def vintages(*days):
    """Each vintage's output is marked by its own number."""
    panels = {}
    for number, day in enumerate(days):
        then = ECONOMY.known_at(day[:7])
        marked = Economy(
            then.monthly.assign(output=then.monthly["output"] * 0 + number), then.quarterly
        )
        panels[date.fromisoformat(day)] = marked.panel()
    return Vintages("economy", panels)


@pytest.mark.parametrize(
    ("origin", "vintage", "basis", "last"),
    [
        ("2008-06", 0, "lags", "2008-05"),
        ("2010-01", 0, "vintage", "2009-12"),
        ("2010-02", 1, "vintage", "2010-01"),
        ("2010-04", 1, "vintage", "2010-01"),
        ("2012-01", 2, "lags", "2011-12"),
        ("2015-12", 2, "vintage", "2013-12"),
    ],
)
def test_an_origin_takes_its_own_vintage_or_else_the_next_with_lags(origin, vintage, basis, last):
    dataset = Dataset(catalog(), [vintages("2010-01-31", "2010-02-15", "2014-01-31")])
    snapshot = dataset.known_at(end_of(origin))
    output = snapshot.panel["output"].dropna()
    assert (output.iloc[0], snapshot.basis, output.index[-1]) == (vintage, basis, month(last))


def test_vintages_in_separate_files_are_one_history():
    both = vintages("2010-01-31", "2014-01-31").panels
    dataset = Dataset(catalog(), [Vintages(str(day), {day: panel}) for day, panel in both.items()])
    firsts = [
        dataset.known_at(end_of(m)).panel["output"].iloc[0]
        for m in ("2009-01", "2010-01", "2012-01", "2014-01")
    ]
    assert firsts == [0, 0, 1, 1]


def test_as_of_a_day_hides_that_months_later_releases():
    history = [vintages("2010-01-31", "2010-02-15")]
    for day, vintage in (date(2010, 2, 14), 0), (date(2010, 2, 15), 1):
        dataset = Dataset(catalog(), history, until=day)
        assert dataset.known_at(dataset.latest).panel["output"].iloc[0] == vintage
    by_lags = ECONOMY.dataset(until=date(2010, 2, 14))
    assert by_lags.latest == date(2010, 1, 31)
    assert by_lags.known_at(by_lags.latest).panel["output"].last_valid_index() == month("2009-12")


def test_one_lag_for_all_gives_a_balanced_edge():
    snapshot = ECONOMY.dataset(lag=0).known_at(end_of("2010-03"))
    assert snapshot.panel.frames["M"].iloc[-1].notna().all()
    assert snapshot.panel["gdp"].last_valid_index() == pd.Period("2010Q1")


def test_columns_are_matched_by_case_and_alias_and_the_rest_are_named():
    entries = {"VIXCLSx": {"aliases": ["VXOCLSx"]}, "INDPRO": {}, "CPI": {}}
    file = undated(
        series("vxoclsx", [1, 2]),
        series("Indpro", [3, 4]),
        series("other", [5, 6]),
        series("CPI", [1, 2], freq="Q"),
    )
    dataset = Dataset(Catalog(series=entries), [file])
    snapshot = dataset.known_at(end_of("2030-01"))
    assert snapshot.panel.names == ["INDPRO", "VIXCLSx"]
    assert snapshot.panel["VIXCLSx"].dropna().tolist() == [1, 2]
    assert dataset.unused() == {
        "other": "not in the catalog",
        "CPI": "quarterly, but the catalog wants it monthly",
    }


def test_a_catalog_can_adopt_a_files_codes_and_series():
    file = undated(series("a", [1, 2]), series("new", [3, 4]), codes={"a": 2, "new": 4})
    adopted = known({"a": {"code": 5}}, file, adopt="m").entries
    assert {name: entry.code for name, entry in adopted.items()} == {"a": 2, "new": 4}
    assert [entry.code for entry in known({"a": {"code": 5}}, file).entries.values()] == [5]


@pytest.mark.parametrize(
    ("how", "expected"), [("sum", [6, 15]), ("mean", [2, 5]), ("last", [3, 6])]
)
def test_only_whole_periods_are_aggregated(how, expected):
    entries = {"x": {"frequency": "Q", "aggregation": how}}
    snapshot = known(entries, undated(series("x", [9, 1, 2, 3, 4, 5, 6, 9], "2019-12")))
    assert snapshot.panel["x"].dropna().tolist() == expected


def test_days_and_weeks_aggregate_to_months():
    days = series("d", np.arange(75), "2020-01-01", "D")
    weeks = series("w", np.arange(11), "2020-01-04", "W-SAT")
    entries = {"d": {"aggregation": "mean"}, "w": {"aggregation": "mean"}}
    panel = known(entries, undated(days[days.index.day_of_week < 5], weeks)).panel
    weekdays = days[days.index.day_of_week < 5]
    assert panel["d"].dropna().tolist() == [weekdays["2020-01"].mean(), weekdays["2020-02"].mean()]
    assert panel["w"].dropna().tolist() == [1.5, 6]


def test_a_spread_is_known_only_when_both_its_parts_are():
    entries = {"long": {"lag": 2}, "short": {}, "spread": {"definition": {"long": 1, "short": -1}}}
    files = undated(series("long", [5, 6, 7])), undated(series("short", [1, 1, 2]))
    assert known(entries, *files, origin="2020-04").panel["spread"].dropna().tolist() == [4, 5]


def test_two_files_that_disagree_are_refused():
    files = undated(series("x", [1, 2]), name="a.csv"), undated(series("x", [1, 3]), name="b.csv")
    with pytest.raises(InputError, match=r"a\.csv and b\.csv hold different versions of x"):
        known({"x": {}}, *files)


def test_every_column_of_every_fred_md_vintage_is_used(shared):
    for name in ("1999-08.csv", "2015-01.csv", "2020-05.csv", "2026-02-MD.csv"):
        (published,) = read_vintages(shared / "fred_md" / name)
        dataset = Dataset(load_catalog("fred-md"), [published])
        snapshot, (panel,) = dataset.known_at(dataset.latest), published.panels.values()
        assert (str(snapshot.month), snapshot.basis) == (name[:7], "vintage")
        assert len(snapshot.entries) == len(panel.names)
        assert ("VIXCLSx" in snapshot.entries) == (name != "2015-01.csv")
        assert snapshot.panel["INDPRO"].last_valid_index() == snapshot.month - 1


def test_the_latest_origin_is_never_after_today_and_knows_all_that_is_in_hand(time_machine):
    time_machine.move_to(date(2015, 12, 21))
    dataset = ECONOMY.dataset()
    assert dataset.latest == date(2015, 12, 21)
    assert dataset.known_at(dataset.latest).panel.last_period("sales") == month("2015-12")
    assert dataset.known_at(date(2015, 12, 20)).panel.last_period("sales") == month("2015-09")
    named_ahead = Dataset(catalog(), [vintages("2015-11-30", "2015-12-31")])
    assert named_ahead.latest == date(2015, 12, 21)
    assert named_ahead.known_at(named_ahead.latest).panel["output"].iloc[0] == 1

    time_machine.move_to(date(2015, 11, 21))
    assert set(ECONOMY.dataset().early()) == {*ECONOMY.monthly, "gdp"}


def test_a_vintage_that_changes_nothing_is_not_the_newest_information():
    panel = ECONOMY.known_at("2010-01").panel()
    days = date(2010, 1, 29), date(2010, 2, 5)
    dataset = Dataset(catalog(), [Vintages("economy", dict.fromkeys(days, panel))])
    assert dataset.latest == days[0]
    assert dataset.release_days(date(2010, 1, 2), days[1]) == list(days)


def test_a_backcast_sees_nothing_of_a_release_that_follows_its_targets(shared):
    """January's FRED-MD has December's consumption, which came out after the quarter's GDP."""
    files = "fred_md/vintages_2015-01_2026-01.tar.xz", "benchmarks/ROUTPUTQvQd.xlsx"
    publications = [each for file in files for each in read_vintages(shared / file)]
    dataset = Dataset(load_catalog("us-gdp"), publications)
    for first in "2015-01", "2018-07", "2023-04":  # the second brought an annual revision
        before, backcast, after = (
            dataset.known_at(end_of(month(first) + later)).panel for later in (-1, 0, 1)
        )
        assert backcast.last_period("INDPRO") == month(first) - 1
        for name in "DPCERA3M086SBEA", "RPI", "W875RX1", "PCEPI", "CMRMTSPLx":
            pd.testing.assert_series_equal(backcast[name].dropna(), before[name].dropna())
        assert after.last_period("RPI") >= month(first) - 1 > backcast.last_period("RPI")
