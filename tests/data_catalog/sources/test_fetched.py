import pickle
from datetime import date

import pandas as pd
import pytest
from loopback import Answer, hurry, serving
from services import (
    FakeDatabases,
    FakeEurostat,
    FakeFred,
    FakeStatFin,
    catalog_of,
    collect,
    database_file,
    newest,
    unrevised,
    variable,
)

from factorcast.data_catalog.catalog import load_catalog
from factorcast.data_catalog.sources.fetched import FetchError, require
from factorcast.data_catalog.sources.publishers import notices

CATALOG = catalog_of(A={"source": "fred"}, B={"source": "fred", "optional": True})


@pytest.fixture
def fred():
    with serving(FakeFred({"A": unrevised([1, 2]), "B": unrevised([3, 4])})) as site:
        yield site


def statuses(fetched):
    return {outcome.series: outcome.status for outcome in fetched.outcomes}


def test_changed_tells_whether_anything_arrived(fred):
    first, again = collect(CATALOG), collect(CATALOG)
    fred.series["B"] = unrevised([3, 4, 5])
    more = collect(CATALOG)
    assert [first.changed, again.changed, more.changed] == [True, False, True]
    assert statuses(more) == {"A": "unchanged", "B": "new"}


def test_when_a_source_is_down_the_last_good_vintage_is_used_with_one_warning(fred):
    collect(CATALOG, as_of=date(2021, 6, 1))
    fred.outage = Answer(status=503)
    fetched = collect(CATALOG)
    require(CATALOG, fetched)
    assert list(newest(fetched, "A")) == [1, 2]
    assert fetched.warnings == (
        f"Using the last good vintage (2021-06-01) of A, B. FRED at {fred.url} answers with "
        "status 503.",
    )
    with pytest.raises(FetchError, match="What was stored before is kept"):
        require(CATALOG, fetched, fresh=True)


def test_an_optional_series_drops_out_by_name(fred):
    del fred.series["B"]
    fetched = collect(CATALOG)
    require(CATALOG, fetched, fresh=True)
    assert fetched.warnings[0].startswith("Left out: B. FRED has no series B.")


def test_a_required_series_stops_the_run_but_the_rest_is_stored(fred):
    del fred.series["A"]
    fetched = collect(CATALOG)
    with pytest.raises(FetchError, match="A: FRED has no series A"):
        require(CATALOG, fetched)
    assert statuses(fetched) == {"A": "failed", "B": "new"}


@pytest.mark.parametrize("name", ["us-gdp", "fred-111", "finland", "us-tracker"])
def test_with_no_network_and_no_store_the_error_names_the_ways_out(name, monkeypatch):
    hurry(monkeypatch)
    catalog = load_catalog(name)
    with pytest.raises(FetchError, match=r"(?s)cannot be reached.*--data.*doctor") as caught:
        require(catalog, collect(catalog))
    assert ("--sample" in str(caught.value)) == (name in ("us-gdp", "fred-111"))
    assert len(str(caught.value)) < 600


def test_catalogs_share_a_publication_under_their_own_names(fred):
    collect(CATALOG)
    source = {"source": {"provider": "fred", "id": " a"}}
    fetched = collect(catalog_of(output=source, again=source))
    assert not fetched.changed
    copy = pickle.loads(pickle.dumps(fetched))  # as when it is sent to a worker
    assert list(newest(copy, "output")) == list(newest(copy, "again")) == [1, 2]


def test_a_databases_columns_are_matched_adopted_or_named(fred):
    catalog = catalog_of(
        VIXCLSx={"source": "fred-md", "aliases": ["VXOCLSx"]},
        GONE={"source": "fred-md"},
        LONG_GONE={"source": "fred-md", "optional": True},
        A={"source": "fred"},
    )
    content = database_file("2026-01", ["vxoclsx", "A", "UNLISTED"])
    with serving(FakeDatabases({"monthly/current.csv": content})):
        plain = collect(catalog)
        adopting = collect(catalog.model_copy(update={"adopt": "monthly"}))
    assert plain.vintages[0].panels[date.today()].names == ["vxoclsx"]
    assert adopting.vintages[0].panels[date.today()].names == ["vxoclsx", "UNLISTED"]
    assert statuses(plain)["VIXCLSx"] == "new"
    assert [warning.split(".")[0] for warning in plain.warnings] == [
        "Not in the newest vintage: GONE"
    ]


def test_every_finnish_source_can_be_asked_for(fred):
    """The tables are built from the catalog, so this shows it consistent, not that it is right."""
    catalog = load_catalog("finland")
    selections = {}
    for entry in catalog.series.values():
        if entry.source and entry.source.provider == "statfin":
            table = selections.setdefault(entry.source.id, {})
            for name, chosen in entry.source.weights.items():
                table.setdefault(name, {}).update({code: code for code in chosen})
    months = {f"{month:%YM%m}": "" for month in pd.date_range("2026-01", periods=3, freq="MS")}
    tables = {
        id_: [variable("time", months, time=True), *(variable(*item) for item in table.items())]
        for id_, table in selections.items()
    }
    fred.series["SPASTT01FIM661N"] = unrevised([1, 2])
    with serving(FakeStatFin(tables)), serving(FakeEurostat()):
        fetched = collect(catalog)
    assert (len(fetched.vintages), fetched.warnings) == (46, ())


def test_notices_are_those_of_the_catalogs_publishers():
    assert [len(notices(load_catalog(name))) for name in ("fred-md", "us-gdp")] == [1, 2]
    fred, statfin, eurostat = notices(load_catalog("finland"))
    assert "not endorsed or certified by the Federal Reserve Bank of St. Louis" in fred
    assert "CC BY 4.0" in statfin
    assert "Eurostat" in eurostat
