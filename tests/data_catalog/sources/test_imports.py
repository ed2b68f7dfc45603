from datetime import date

import numpy as np
import pandas as pd
import pytest
from loopback import serving
from services import (
    FakeDatabases,
    FakeFred,
    catalog_of,
    collect,
    database_file,
    published_vintages,
    unrevised,
)

from factorcast.data_catalog.catalog import load_catalog
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.sources.fetched import take_stock
from factorcast.data_catalog.sources.imports import import_vintages
from factorcast.data_catalog.store.store import VintageStore

OUTPUT = catalog_of(INDPRO={"source": "fred-md"})


def imported(catalog, path, known_on=None):
    import_vintages(VintageStore(), catalog, path, known_on)
    return take_stock(VintageStore(), catalog, {}).vintages


@pytest.mark.slow
def test_all_133_vintages_come_back_and_take_under_30_mb(shared, home):
    archive = shared / "fred_md/vintages_2015-01_2026-01.tar.xz"
    [stored] = imported(load_catalog("fred-md"), archive)
    unseen = set(stored.panels)
    assert len(unseen) == 133
    for month, codes, values in published_vintages(archive):
        unseen.remove(month.end_time.date())
        panel = stored.panels[month.end_time.date()]
        assert panel.codes == codes.to_dict()
        assert panel.frames["M"].index.equals(values.index)
        np.testing.assert_allclose(panel.frames["M"][values.columns], values, rtol=1e-12)
    assert not unseen
    assert sum(path.stat().st_size for path in home.rglob("*")) < 30e6


def test_a_folder_of_vintages_joins_the_downloads(tmp_path):
    folder, now = tmp_path / "old", pd.Period(date.today(), "M")
    folder.mkdir()
    for month in ("2020-01", "2020-02", now):
        (folder / f"{month}.csv").write_bytes(database_file(month))
    [vintages] = imported(OUTPUT, folder)
    assert list(vintages.panels) == [date(2020, 1, 31), date(2020, 2, 29), date.today()]
    assert import_vintages(VintageStore(), OUTPUT, folder) == {"INDPRO": 0}
    with serving(FakeDatabases({f"monthly/{now}-md.csv": database_file(now)})):
        assert collect(OUTPUT).outcomes[0].status == "unchanged"


def test_the_philadelphia_feds_workbook_gives_gdp_its_vintages(shared):
    [gdp] = imported(load_catalog("us-gdp"), shared / "benchmarks/ROUTPUTQvQd.xlsx")
    assert (min(gdp.panels), max(gdp.panels)) == (date(1965, 11, 15), date(2024, 2, 15))
    assert str(gdp.panels[date(2009, 2, 15)]["GDPC1"].index[-1]) == "2008Q4"


def test_an_alfred_download_is_put_in_order(shared):
    path = shared / "fred_downloads/alfredgraph.csv"
    [jobs] = imported(catalog_of(jobs={"aliases": ["payems_chg"]}), path)
    raw = pd.read_csv(path, index_col=0, na_values=".")
    for column in raw:
        day = pd.Timestamp(column[-8:]).date()
        assert list(jobs.panels[day]["jobs"].dropna()) == list(raw[column].dropna())
    assert list(jobs.panels) == sorted(jobs.panels)


@pytest.fixture
def plain(tmp_path):
    (tmp_path / "mine.csv").write_text("month,A,other\n2020-01,7,0\n2020-02,8,0\n")
    return tmp_path / "mine.csv"


@pytest.mark.parametrize("known_on", [None, date(2020, 3, 5)])
def test_a_file_without_a_date_is_known_from_today_or_from_the_day_given(plain, known_on):
    [vintages] = imported(catalog_of(A={}), plain, known_on)
    assert list(vintages.panels) == [known_on or date.today()]


def test_an_import_reaches_no_other_catalog(plain):
    imported(catalog_of(A={}), plain)
    other = catalog_of(A={}).model_copy(update={"name": "other"})
    assert take_stock(VintageStore(), other, {}).vintages == ()


def test_the_service_wins_on_a_date_that_a_file_has_too(plain):
    catalog = catalog_of(A={"source": "fred"})
    imported(catalog, plain)
    with serving(FakeFred({"A": unrevised([1, 2])})):
        [vintages] = collect(catalog).vintages
    assert list(vintages.panels[date.today()]["A"]) == [1, 2]


def test_a_file_of_other_series_is_refused(plain):
    with pytest.raises(InputError, match="none of the series of the catalog test"):
        imported(OUTPUT, plain)


def test_a_quarterly_database_must_say_which_vintage_it_is(tmp_path):
    (tmp_path / "current.csv").write_bytes(database_file("2020-02", ["GDPC1"], quarterly=True))
    with pytest.raises(InputError, match="--as-of"):
        imported(load_catalog("us-gdp"), tmp_path / "current.csv")


def test_a_file_cannot_be_known_before_its_values(plain):
    with pytest.raises(InputError, match="is dated 2020-01-15, but all its series run to 2020-02"):
        imported(catalog_of(A={}), plain, date(2020, 1, 15))


def test_a_folders_name_does_not_get_other_files_into_fred_md(tmp_path):
    (tmp_path / "fred-md").mkdir()
    (tmp_path / "fred-md/2020-02.csv").write_text("date,INDPRO\n2020-01,1")
    with pytest.raises(InputError, match="no row of transformation codes"):
        imported(OUTPUT, tmp_path / "fred-md")
    assert not VintageStore().history("fred-md")
