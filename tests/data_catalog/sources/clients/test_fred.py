import logging
import pickle
import traceback
import urllib.request
from datetime import date

import fredapi
import numpy as np
import pandas as pd
import pytest
from loopback import PAGE, Answer, serving
from pydantic import SecretStr
from services import FOREVER, KEY, FakeFred, catalog_of, collect, newest, unrevised

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.sources.clients import http
from factorcast.data_catalog.sources.clients.fred import Fred
from factorcast.data_catalog.sources.delivery import Wanted
from factorcast.data_catalog.store.store import VintageStore

# February is withdrawn and comes back, and December 2019 is dropped for good.
REVISED = [
    ("2019-12-01", "9", "2020-02-07", "2020-04-02"),
    ("2020-01-01", "10", "2020-02-07", "2020-03-05"),
    ("2020-01-01", "11", "2020-03-06", FOREVER),
    ("2020-02-01", "20", "2020-03-06", "2020-04-02"),
    ("2020-02-01", ".", "2020-04-03", "2020-05-07"),
    ("2020-02-01", "21", "2020-05-08", FOREVER),
    ("2020-03-01", "30", "2020-04-03", FOREVER),
]
JOBS = catalog_of(jobs={"source": {"provider": "fred", "id": "JOBS"}})


@pytest.fixture
def fred():
    with serving(FakeFred({"JOBS": list(REVISED)})) as site:
        yield site


def known(fetched):
    return {
        str(day): {str(period): value for period, value in panel["jobs"].dropna().items()}
        for day, panel in fetched.vintages[0].panels.items()
    }


def test_latest_values_are_those_of_plain_fredapi_and_are_dated_today(fred):
    plain = fredapi.Fred(api_key=KEY)
    plain.root_url = fred.url
    expected = {f"{day:%Y-%m}": value for day, value in plain.get_series("JOBS").items()}
    assert known(collect(JOBS)) == {str(date.today()): expected}


def test_a_snapshot_is_one_vintage_with_its_gap(fred):
    fetched = collect(JOBS, as_of=date(2020, 4, 30))
    assert known(fetched) == {"2020-04-30": {"2020-01": 11, "2020-03": 30}}


@pytest.mark.parametrize("page", [100_000, 2])
def test_history_has_each_vintage_as_published(fred, page):
    fred.page = page
    assert known(collect(JOBS, history=True)) == {
        "2020-02-07": {"2019-12": 9, "2020-01": 10},
        "2020-03-06": {"2019-12": 9, "2020-01": 11, "2020-02": 20},
        "2020-04-03": {"2020-01": 11, "2020-03": 30},
        "2020-05-08": {"2020-01": 11, "2020-02": 21, "2020-03": 30},
    }
    assert not collect(JOBS).changed


@pytest.mark.parametrize(
    ("freq", "expected"), [("B", "D"), ("W-SAT", "W-SAT"), ("QS", "Q-DEC"), ("YS", "Y-DEC")]
)
def test_each_frequency_keeps_its_calendar(fred, freq, expected):
    fred.series["JOBS"] = unrevised(range(12), "2000-01-01", freq)
    values = newest(collect(JOBS), "jobs").dropna()
    assert list(values.index) == [pd.Period(row[0], expected) for row in fred.series["JOBS"]]


def test_over_2000_vintages_come_whole_with_no_invented_revision(fred):
    days = pd.date_range("2015-01-01", periods=2011).strftime("%Y-%m-%d")
    fred.series["JOBS"] = [(day, str(n), day, FOREVER) for n, day in enumerate(days)]
    panels = collect(JOBS, history=True).vintages[0].panels
    assert [str(day) for day in panels] == list(days)
    for n in (1998, 1999, 2000, 2001, 2010):
        assert list(panels[date.fromisoformat(days[n])]["jobs"]) == list(range(n + 1))
    [segment] = VintageStore().history("fred JOBS").segments
    assert len(segment.changes()) == 2011


@pytest.mark.slow
def test_a_reply_of_over_100000_rows_comes_whole(fred):
    fred.series["JOBS"] = unrevised(range(100_050), "1745-01-01", "D")
    assert np.array_equal(newest(collect(JOBS), "jobs"), np.arange(100_050))
    assert len(fred.requests) == 2


def test_a_reply_that_stops_short_is_not_taken_for_the_series(fred):
    fred.page, fred.mishaps = 2, {1: Answer(b'<observations count="3" offset="2"/>')}
    fetched = collect(JOBS)
    assert "announced 3 rows of JOBS, but stopped after 2" in fetched.outcomes[0].problem
    assert not fetched.vintages


@pytest.mark.parametrize("wanted", [{"history": True}, {"as_of": date(1990, 1, 1)}])
def test_without_an_archive_todays_values_are_used_with_a_warning(fred, wanted):
    fred.unarchived = ["JOBS"]
    fetched = collect(JOBS, **wanted)
    assert list(known(fetched)) == [str(date.today())]
    assert fetched.warnings[0].startswith("jobs: ALFRED has no vintage")


@pytest.mark.parametrize("wanted", [{}, {"history": True}, {"as_of": date(2020, 1, 1)}])
def test_a_mistyped_id_is_called_that_whatever_alfred_says(fred, wanted):
    [outcome] = collect(catalog_of(**{"JO BS&x=1": {"source": "fred"}}), **wanted).outcomes
    assert (outcome.status, outcome.problem[:28]) == ("failed", "FRED has no series JO BS&X=1")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Answer(PAGE), "is an HTML page"),
        (Answer(b"<html><body/></html>"), "is an HTML page"),
        (Answer(b""), "should be FRED's XML"),
        (Answer(PAGE, 404), "status 404"),
        (Answer(b'{"error_code": 400}', 400), "status 400"),
        (Answer(b"", 502), "status 502"),
        (Answer(b'<observations count="0"/>'), "no values of JOBS"),
        (
            Answer(b'<observations><o date="2020-01-01" value="x"/></observations>'),
            "cannot be read",
        ),
    ],
)
def test_a_reply_that_is_not_data_stores_nothing(fred, home, answer, message):
    fred.outage = answer
    assert message in collect(JOBS).outcomes[0].problem
    assert not (home / "store").exists()


def test_429_halfway_through_a_catalog_waits_and_fetches_nothing_twice(fred, monkeypatch):
    monkeypatch.setitem(http.BACK_OFF, "throttled", (0.05, 0.1))
    fred.series = {f"S{n}": unrevised([n, n + 1]) for n in range(6)}
    fred.mishaps = dict.fromkeys([3, 4], fred.error("Exceeded Rate Limit", 429))
    fetched = collect(catalog_of(**{id_: {"source": "fred"} for id_ in fred.series}))
    assert {outcome.status for outcome in fetched.outcomes} == {"new"}
    asked = [request.query["series_id"] for request in fred.requests]
    assert asked == ["S0", "S1", "S2", "S3", "S3", "S3", "S4", "S5"]
    assert fred.requests[5].time - fred.requests[3].time >= 0.15


@pytest.mark.parametrize(("key", "requests"), [(None, 0), ("unregistered", 1)])
def test_a_missing_or_wrong_key_is_found_once_and_says_where_keys_go(fred, key, requests):
    fetched = collect(catalog_of(A={"source": "fred"}, B={"source": "fred"}), key=key)
    assert all("FRED_API_KEY" in outcome.problem for outcome in fetched.outcomes)
    assert len(fred.requests) == requests


def test_a_proxy_setting_is_not_installed_for_the_whole_process(fred, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", "http://127.0.0.1:9")
    monkeypatch.setattr(urllib.request, "_opener", None)
    assert collect(JOBS).changed
    assert urllib.request._opener is None


@pytest.mark.parametrize(
    "mishap",
    [
        lambda request: Answer(f"<html>Cannot get {request.target}</html>".encode(), 404),
        lambda request: Answer(f'<error message="{request.target[-32:]}"/>'.encode(), 400),
        lambda request: Answer(status=302, headers={"Location": request.target}),
        lambda request: Answer(request.target.encode(), 500),
        lambda request: Answer(request.target.encode(), cut=True),
        lambda request: Answer(delay=1),
    ],
    ids=["page quotes it", "error quotes it", "redirects", "500", "cut", "stall"],
)
def test_the_key_is_in_no_error_cause_or_log(fred, caplog, monkeypatch, mishap):
    monkeypatch.setattr(http, "SILENCE_SECONDS", 0.2)
    for name in (None, "httpx", "httpcore"):
        caplog.set_level(logging.DEBUG, name)
    fred.outage = mishap
    with pytest.raises(SourceError) as caught:
        Fred(SecretStr(KEY)).deliver("JOBS", Wanted())
    assert KEY in fred.requests[0].target
    error = caught.value
    shown = traceback.TracebackException.from_exception(error, capture_locals=True).format()
    assert KEY not in "".join(shown) + caplog.text
    while error:
        assert KEY.encode() not in pickle.dumps(error)
        error = error.__cause__ or error.__context__


def test_the_key_is_in_no_file_even_if_a_reply_quotes_it(fred, home):
    fred.outage = lambda request: Answer(fred.answer(request).body + f"<!--{KEY}-->".encode())
    collect(JOBS, history=True)
    replies = list(VintageStore().replies("fred JOBS"))
    assert len(replies) == 2
    files = [path.read_bytes() for path in home.rglob("*") if path.is_file()]
    for content in (*files, *(reply.url.encode() + reply.body for reply in replies)):
        assert KEY.encode() not in content


@pytest.mark.parametrize("history", [False, True])
def test_two_dates_in_one_month_of_a_mostly_monthly_series_are_both_kept(history):
    rows = [*unrevised([1, 2, 3, 4, 5]), *unrevised([6], start="2020-05-15", freq="D")]
    with serving(FakeFred({"JOBS": rows})):
        [(_, panel)] = Fred(SecretStr(KEY)).deliver("JOBS", Wanted(history=history)).panels
    assert panel["value"].dropna().tolist() == [1, 2, 3, 4, 5, 6]
