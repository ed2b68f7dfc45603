"""Published files, against pandas told exactly how each is laid out."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from factorcast.data_catalog.readers import ReadOptions, read_panel, read_vintages
from factorcast.data_catalog.readers.vintages import month_after

# The file, its frequency, and pandas' arguments.
WIDE = [
    ("fred_md/1999-08.csv", "M", {"skiprows": [1], "skipinitialspace": True}),
    ("fred_md/2015-01.csv", "M", {"skiprows": [1]}),
    ("fred_md/2020-05.csv", "M", {"skiprows": [1]}),
    ("fred_md/2026-02-MD.csv", "M", {"skiprows": [1]}),
    ("fred_qd/2026-02-QD.csv", "Q-DEC", {"skiprows": [1, 2]}),
    ("finland/monthly.csv", "M", {}),
    ("finland/quarterly.csv", "Q-DEC", {}),
    ("hawaii/daily.csv", "D", {}),
    ("hawaii/monthly.csv", "M", {}),
    ("fred_downloads/GDPC1.csv", "Q-DEC", {}),
    ("fred_downloads/ICSA.csv", "W-SAT", {}),
    ("fred_downloads/PAYEMS.csv", "M", {}),
    ("benchmarks/GDPNOW.csv", "Q-DEC", {}),
]


def assert_same(panel, expected, freq):
    expected = expected.dropna(how="all").astype(float)
    (found,) = panel.frames.values()
    assert found.index.equals(pd.PeriodIndex(expected.index, freq=freq))
    assert list(found) == [name.strip() for name in expected]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize(("name", "freq", "arguments"), WIDE, ids=[case[0] for case in WIDE])
def test_wide_files(name, freq, arguments, shared):
    expected = pd.read_csv(shared / name, index_col=0, **arguments)
    assert_same(read_panel(shared / name), expected, freq)


def test_hawaii_with_periods_across(shared):
    path = shared / "hawaii/quarterly.csv"
    expected = pd.read_csv(path, index_col=0, thousands=",").iloc[:, 3:].T
    assert_same(read_panel(path), expected.rename(lambda label: label.replace(" ", "")), "Q")


def test_statfin_export(shared):
    path = shared / "exports/statfin_employment_rate_monthly_2010_2026.csv"
    expected = pd.read_csv(path, index_col=0, skiprows=1, nrows=2).T
    assert_same(read_panel(path), expected.rename(lambda label: label.replace("M", "-")), "M")


def test_stock_and_watson_workbook(shared):
    path = shared / "stock_watson_2005/hof.xls"
    panel = read_panel(path)
    expected = pd.read_excel(path, index_col=0, skiprows=[1, 2], engine="calamine")
    assert_same(panel, expected.set_axis(pd.period_range("1959-01", "2003-12", freq="M")), "M")
    assert set(panel.names) - set(panel.codes) == {"IVR551"}
    assert (panel.codes["IPS10"], panel.codes["PUNEW"]) == (5, 6)
    assert panel.titles["IPS10"] == "INDUSTRIAL PRODUCTION INDEX - TOTAL INDEX"


def test_benchmark_workbooks(shared):
    survey = read_panel(shared / "benchmarks/medianGrowth.xlsx", ReadOptions(sheet="RGDP"))
    rows = pd.read_excel(shared / "benchmarks/medianGrowth.xlsx", "RGDP", engine="calamine")
    quarters = [f"{year}Q{quarter}" for year, quarter in rows[["YEAR", "QUARTER"]].to_numpy()]
    assert_same(survey, rows.iloc[:, 2:].set_axis(quarters), "Q")
    releases = read_panel(shared / "benchmarks/routput_first_second_third.xlsx")
    assert releases.names == ["First", "Second", "Third", "Most_Recent"]
    assert (releases["First"]["1965Q3"], releases["First"]["2023Q4"]) == (5.2206, 3.28)


def test_real_time_gdp(shared):
    (gdp,) = read_vintages(shared / "benchmarks/ROUTPUTQvQd.xlsx")
    assert (gdp.name, len(gdp.panels), min(gdp.panels)) == ("ROUTPUT", 234, date(1965, 11, 15))
    assert gdp.panels[date(2023, 11, 15)]["ROUTPUT"].iloc[-1] == 22491.6
    assert gdp.panels[date(2024, 2, 15)]["ROUTPUT"]["2023Q3"] == 22490.7


def test_alfred_columns_out_of_order(shared):
    (payrolls,) = read_vintages(shared / "fred_downloads/alfredgraph.csv")
    ends = [panel["PAYEMS_CHG"].index[-1] for panel in payrolls.panels.values()]
    assert ends == list(pd.period_range("2021-01", "2021-12", freq="M"))


def test_new_york_fed_vintages(shared):
    (daily,) = read_vintages(shared / "nyfed/vintages.tar.xz")
    panel = daily.panels[date(2016, 9, 27)]
    assert (len(daily.panels), len(panel.names)) == (80, 29)
    assert panel["PAYEMS"]["2016-08"] == 144598
    assert panel["GDPC1"].last_valid_index() == pd.Period("2016Q2")


@pytest.mark.slow
def test_every_fred_md_vintage_ends_with_the_month_before_its_name(shared):
    (archive,) = read_vintages(shared / "fred_md/vintages_2015-01_2026-01.tar.xz")
    assert len(archive.panels) == 133
    for day, panel in archive.panels.items():
        assert (month_after(panel), list(panel.frames)) == (day, ["M"])
        assert set(panel.codes) == set(panel.names)
