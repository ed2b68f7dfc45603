import json
from datetime import date

import pytest
from loopback import PAGE, Answer, serving
from services import FakeStatFin, catalog_of, collect, made_up, newest, variable

from factorcast.data_catalog.catalog import load_catalog

TABLE = "klv/14kr.px"
INDUSTRIES = {
    "G45": "45 Wholesale and retail trade and repair of motor vehicles",
    "G46": "46 Wholesale trade, except of motor vehicles",
    "G47": "47 Retail trade",
}
MEASURES = {
    "klv-muutos": "Change of the seasonally adjusted index series, %",
    "klv-Kausi": "Seasonally adjusted index series",
}


def table(industry="nace_8_20180101", measures=MEASURES):
    return [
        variable(industry, INDUSTRIES, "Industry"),
        variable("kk", {"2026M07": "2026M07", "2026M08": "2026M08*"}, time=True),
        variable("alue_1_20200101", {"1": "North", "2": "South"}, elimination=True),
        variable("contentscode", measures, "Information"),
    ]


@pytest.fixture
def site():
    with serving(FakeStatFin({TABLE: table()})) as site:
        yield site


def entry(id_=TABLE, **select):
    return {"source": {"provider": "statfin", "id": id_, "select": select}}


TRADE = catalog_of(trade=entry(nace_8_20180101="G46", contentscode="klv-Kausi"))


def test_the_built_in_entry_on_the_recorded_replies(site, shared):
    folder = shared / "replies/statfin"
    metadata, data = (folder / f"ttvi_14mh_{x}_2026-09-10.json" for x in ("metadata", "data"))
    site.mishaps = {0: Answer(metadata.read_bytes()), 1: Answer(data.read_bytes())}
    fetched = collect(catalog_of(output=load_catalog("finland").series["industrial_output"]))
    output = newest(fetched, "output")
    assert (len(output), output["1995-01"], output["2026-07"]) == (379, 70.6, 104.8)
    assert fetched.outcomes[0].vintage == date(2026, 9, 10)
    assert site.requests[1].path == "/StatFin/ttvi/14mh.px"
    assert json.loads(site.requests[1].body) == {
        "query": [
            {"code": "timeperiod_m", "selection": {"filter": "all", "values": ["*"]}},
            {"code": "toimiala_78_20180201", "selection": {"filter": "item", "values": ["BTD"]}},
            {
                "code": "contentscode",
                "selection": {"filter": "item", "values": ["ttvi-Kausitasoitettu"]},
            },
        ],
        "response": {"format": "json-stat2"},
    }


def test_labels_find_the_codes_in_the_recorded_metadata(site, shared):
    metadata = (shared / "replies/statfin/ttvi_14mh_metadata_2026-09-10.json").read_bytes()
    site.tables[TABLE] = json.loads(metadata)["variables"]
    output = entry(toimiala="Total industries", Information="Seasonally adjusted")
    expected = made_up(["1995M01", "BTD", "ttvi-Kausitasoitettu"])
    assert newest(collect(catalog_of(output=output)), "output").iloc[0] == expected


@pytest.mark.parametrize(
    "select",
    [
        {"nace_8_20180101": "G46", "contentscode": "klv-Kausi"},
        {"nace_7_20100101": "g46", "ContentsCode": "kausi"},
        {"Industry": "Wholesale trade", "information": "Seasonally adjusted"},
    ],
    ids=["codes", "older codes", "labels"],
)
def test_a_series_is_found_by_code_or_label(site, select):
    fetched = collect(catalog_of(trade=entry(**select)))
    assert newest(fetched, "trade")["2026-08"] == made_up(["G46", "2026M08", "klv-Kausi"])
    assert fetched.outcomes[0].title == f"{INDUSTRIES['G46']}; {MEASURES['klv-Kausi']}"


def test_a_re_dated_variable_changes_nothing_even_once_the_catalog_follows(site):
    collect(TRADE)
    site.tables[TABLE] = table(industry="nace_9_20270101")
    followed = catalog_of(trade=entry(nace_9_20270101="G46", contentscode="klv-Kausi"))
    assert [collect(one).outcomes[0].status for one in (TRADE, followed)] == ["unchanged"] * 2


def test_weights_combine_categories_and_a_table_is_looked_up_once(site):
    catalog = catalog_of(
        gap=entry(nace={"G47": 1, "G45": -1}, contentscode="kausi"),
        south=entry(nace="G47", alue="South", contentscode="kausi"),
    )
    fetched = collect(catalog)
    assert set(newest(fetched, "gap")) == {made_up(["G47"]) - made_up(["G45"])}
    assert newest(fetched, "south").iloc[0] == made_up(["G47", "2026M07", "2", "klv-Kausi"])
    assert [request.method for request in site.requests] == ["GET", "POST", "POST"]


@pytest.mark.parametrize(
    ("select", "parts"),
    [
        ({"nace": "G48", "contentscode": "kausi"}, ["'G48' is not a value", "G47 (47 Retail"]),
        ({"sector": "G46"}, ["'sector' is not a variable", "nace_8_20180101 (Industry)"]),
        ({"nace": "Wholesale", "contentscode": "kausi"}, ["more than one", "G45 (", "G46 ("]),
        ({"nace": "G46"}, ["Add the variable contentscode", "klv-Kausi (Seasonally"]),
        ({"nace": "G46", "Industry": "G47"}, ["twice"]),
    ],
)
def test_a_mismatch_lists_the_valid_choices_and_asks_for_no_data(site, select, parts):
    [outcome] = collect(catalog_of(trade=entry(**select))).outcomes
    assert [part for part in parts if part not in outcome.problem] == []
    assert len(site.requests) == 1


def test_a_label_never_settles_for_the_growth_rate_of_what_it_names(site):
    site.tables[TABLE] = table(measures={"klv-muutos": MEASURES["klv-muutos"]})
    catalog = catalog_of(trade=entry(nace="G46", contentscode="Seasonally adjusted"))
    assert collect(catalog).outcomes[0].status == "failed"


@pytest.mark.parametrize(
    ("mishaps", "message"),
    [
        ({0: Answer(b"Bad Request", 400)}, "Tables get replaced"),
        ({0: Answer(PAGE)}, "is an HTML page"),
        ({0: Answer(b'{"variables": []}')}, "metadata of a table over time"),
        ({1: Answer(PAGE, 403)}, "too many cells"),
        ({1: Answer(PAGE)}, "is an HTML page"),
    ],
)
def test_documented_errors_are_explained(site, mishaps, message):
    site.mishaps = mishaps
    fetched = collect(TRADE)
    assert message in fetched.outcomes[0].problem
    assert not fetched.vintages


def test_a_vintage_is_dated_by_its_release_and_a_silent_change_by_today(site):
    collect(TRADE)
    site.updated, site.cell = "2026-10-09T05:00:00Z", lambda codes: 1
    collect(TRADE)
    site.cell = lambda codes: 2
    dates = list(collect(TRADE).vintages[0].panels)
    assert dates == [date(2026, 9, 10), date(2026, 10, 9), date.today()]
