import json
from datetime import date

import pytest
from loopback import PAGE, Answer, serving
from services import FakeEurostat, catalog_of, collect, json_stat, made_up, newest


@pytest.fixture
def site():
    with serving(FakeEurostat()) as site:
        yield site


def prices(**select):
    source = {"provider": "eurostat", "id": "sts_inppd_m", "select": select or {"GEO": "FI"}}
    return catalog_of(prices={"source": source})


def test_the_recorded_reply(site, shared):
    site.outage = Answer((shared / "replies/eurostat/sts_inppd_m_FI_2026-09.json").read_bytes())
    fetched = collect(prices())
    assert newest(fetched, "prices")[["2025-01", "2026-07"]].tolist() == [97.6, 108.0]
    assert (fetched.outcomes[0].last, fetched.outcomes[0].vintage) == ("2026-07", date(2026, 9, 17))
    assert site.requests[0].target == "/data/sts_inppd_m?format=JSON&lang=EN&geo=FI"


@pytest.mark.parametrize(("status", "label"), [(404, "ERR_NOT_FOUND_4"), (413, "ASYNCHRONOUS")])
def test_recorded_errors_are_passed_on(site, shared, status, label):
    site.outage = Answer((shared / f"replies/eurostat/error_{status}.json").read_bytes(), status)
    assert label in collect(prices()).outcomes[0].problem
    assert len(site.requests) == 1


def test_several_codes_repeat_their_parameter(site):
    site.periods = ("2026-Q1", "2026-Q2", "2026-Q3")
    balance = newest(collect(prices(flow={"EXP": 1, "IMP": -1})), "prices")
    assert list(balance.index.astype(str)) == ["2026Q1", "2026Q2"]
    assert set(balance) == {made_up(["EXP"]) - made_up(["IMP"])}


@pytest.mark.parametrize("countries", [{}, {"FI": "Finland"}])
def test_status_200_without_values_is_refused(site, countries):
    empty = json_stat({"geo": countries, "time": {"2026-01": "2026-01"}}, made_up, None)
    site.outage = Answer(json.dumps(empty | {"value": {}}).encode())
    fetched = collect(prices())
    assert "no values for this selection" in fetched.outcomes[0].problem
    assert not fetched.vintages


def test_a_proxys_error_page_gives_the_status(site):
    site.outage = Answer(PAGE, 403)
    assert "status 403" in collect(prices()).outcomes[0].problem
