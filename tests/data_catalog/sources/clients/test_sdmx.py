"""The SDMX client against loopback services. All numbers are made up."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
import time_machine
from loopback import PAGE, Answer, serving
from pydantic import ValidationError
from services import FakeSdmx, catalog_of, collect, newest

from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.sources.publications import publications
from factorcast.data_catalog.sources.publishers import PUBLISHERS, notices
from factorcast.data_catalog.store.store import VintageStore

CLI = "OECD.SDD.STES,DSD_STES@DF_CLI,4.1"
REVISIONS = "OECD.SDD.STES,DSD_STES_REVISIONS@DF_STES_REVISIONS,4.0"
# Each provider's key in a catalog, and the same series in a request.
KEYS = {
    "ecb": ("HICP.M.U2.INX", "HICP/M.U2.INX"),
    "oecd": (f"{CLI}/M.U2.INX",) * 2,
    "bis": ("WS_CPI/M.U2.INX",) * 2,
    "sdmx": ("XX,CPI,1.0/M.U2.INX",) * 2,
}
ELSEWHERE = "http://127.0.0.1:9/rest"


def months(*values, start=1):
    return {f"2020-{month:02}": float(v) for month, v in enumerate(values, start) if v is not None}


# A revision, a deleted value, a new base with a shorter history, and a value that comes back.
RELEASES = {
    "2020-04-03T11:00:00.000+02:00": months(10, 20, 30),
    "2020-05-08T11:00:00.000+02:00": months(10, 20, 31, 40),
    "2020-06-05T00:30:00.000+02:00": months(10, 20, None, 40, 50),  # still the 4th in UTC
    "2020-06-12T11:00:00.000+02:00": months(2, None, 4, 5, start=2),
    "2020-07-02T11:00:00.000+02:00": months(2, 3, 4, 5, 6, start=2),
}
BY_DAY = {moment[:10]: values for moment, values in RELEASES.items()}


def at(moment, zone="Europe/Berlin"):
    return time_machine.travel(datetime.fromisoformat(moment).replace(tzinfo=ZoneInfo(zone)))


def service(provider, **options):
    return serving(FakeSdmx(provider, {KEYS[provider][1]: RELEASES}), **options)


def naming(provider, key=None, entry=(), **more):
    url = {"url": f"{ELSEWHERE}?format=csv"} if provider == "sdmx" else {}
    source = {"provider": provider, "id": key or KEYS[provider][0], **url, **more}
    return catalog_of(prices={"source": source, **dict(entry)})


def plain(series):
    return {str(period): value for period, value in series.dropna().items()}


def stored(catalog):
    history = VintageStore().history(publications(catalog)[0].name)
    return {str(day): plain(panel["value"]) for day, panel in history.items()}


def problem(catalog):
    [outcome] = collect(catalog).outcomes
    assert (outcome.status, stored(catalog)) == ("failed", {})
    return outcome.problem


@pytest.mark.parametrize("provider", KEYS)
def test_each_days_state_is_a_vintage_and_an_outage_falls_back_on_the_last(provider):
    catalog, statuses = naming(provider), []
    with service(provider) as site:
        for day in ("2020-04-06", "2020-04-07", "2020-05-11", "2020-06-08"):
            with at(f"{day} 12:00"):
                statuses += [outcome.status for outcome in collect(catalog).outcomes]
        assert [each.path for each in site.requests] == [f"/data/{KEYS[provider][1]}"] * 4
        site.outage = Answer(PAGE, 503)
        fetched = collect(catalog)
    assert statuses == ["new", "unchanged", "new", "new"]
    days = "2020-04-06", "2020-05-11", "2020-06-08"
    assert stored(catalog) == dict(zip(days, RELEASES.values(), strict=False))
    assert plain(newest(fetched, "prices")) == BY_DAY["2020-06-05"]
    assert "last good vintage (2020-06-08)" in fetched.warnings[0]
    replies = list(VintageStore().replies(publications(catalog)[0].name))
    assert [b"2020-04,40.0" in reply.body for reply in replies] == [False, True, True]


@pytest.mark.parametrize("provider", ["ecb", "sdmx"])
def test_a_followed_series_has_each_vintage_under_its_own_day(provider):
    catalog = naming(provider, history=True)
    with service(provider) as site:
        with at("2020-05-11 12:00"):
            assert collect(catalog).changed
            assert not collect(catalog).changed
        assert stored(catalog) == dict(list(BY_DAY.items())[:2])
        fetched = collect(catalog)
    assert (stored(catalog), fetched.warnings, len(site.requests)) == (BY_DAY, (), 3)
    assert fetched.vintages[0].archived


def test_a_second_release_of_a_day_is_found_and_a_mended_past_only_by_history():
    catalog, key = naming("ecb", history=True), KEYS["ecb"][1]
    april, may = list(RELEASES)[:2]
    releases = {april: months(1), may: months(1, 2), "2020-05-08T17:00:00.000+02:00": months(1, 3)}
    with serving(FakeSdmx("ecb", {key: releases})):
        with at("2020-05-08 12:00"):
            collect(catalog)
        releases[april] = months(7)
        collect(catalog)
        assert stored(catalog) == {"2020-04-03": months(1), "2020-05-08": months(1, 3)}
        collect(catalog, history=True)
    assert stored(catalog) == {"2020-04-03": months(7), "2020-05-08": months(1, 3)}


def test_no_origin_sees_a_later_value_or_misses_one_that_was_deleted_later():
    catalog = naming("ecb", history=True)
    with service("ecb"):
        dataset = Dataset(catalog, collect(catalog).vintages)
    for day, vintage in {"05-07": "04-03", "06-04": "05-08", "06-05": "06-05"}.items():
        known = dataset.known_at(date.fromisoformat(f"2020-{day}")).panel["prices"]
        assert plain(known) == BY_DAY[f"2020-{vintage}"]


def test_west_of_frankfurt_a_vintage_waits_for_its_own_day():
    catalog = naming("ecb", history=True)
    with service("ecb"), at("2020-05-07 23:30", "Pacific/Honolulu"):
        collect(catalog)
    assert stored(catalog) == {"2020-04-03": BY_DAY["2020-04-03"]}


def test_east_of_frankfurt_a_snapshot_does_not_hide_the_vintage_of_the_day_before():
    late = {**dict(list(RELEASES.items())[:1]), "2020-05-08T18:00:00.000+02:00": months(1, 2)}
    with serving(FakeSdmx("ecb", {KEYS["ecb"][1]: late})):
        with at("2020-05-09 00:30", "Asia/Tokyo"):
            collect(naming("ecb"))
        collect(naming("ecb"), history=True)
    assert stored(naming("ecb"))["2020-05-09"] == months(1, 2)


def test_history_and_a_past_day_are_asked_of_the_ecb_alone():
    catalog = naming("ecb")
    with service("ecb"):
        assert not collect(catalog, as_of=date(2020, 6, 4)).warnings
        assert stored(catalog) == {"2020-06-04": BY_DAY["2020-05-08"]}
        assert "no vintage as old as 2020-01-31" in collect(catalog, date(2020, 1, 31)).warnings[0]
        assert min(stored(catalog)) == "2020-06-04"
        collect(catalog, history=True)
    assert stored(catalog).items() >= BY_DAY.items()
    for provider in ("oecd", "bis", "sdmx"):
        with service(provider) as site:
            collect(naming(provider), history=True)
        assert "includeHistory" not in site.requests[0].query
        assert list(stored(naming(provider))) == [str(date.today())]


def test_a_service_that_ignores_the_request_for_history_is_named():
    catalog = naming("sdmx", history=True)
    with service("sdmx") as site:
        site.outage = Answer(b"DATAFLOW,FREQ,TIME_PERIOD,OBS_VALUE\nXX:CPI(1.0),M,2020-01,1\n")
        fetched = collect(catalog)
    assert "127.0.0.1:9 sent no past vintages" in fetched.warnings[0]
    assert stored(catalog) == {str(date.today()): months(1)}
    assert not fetched.vintages[0].archived


def test_an_edition_of_the_oecd_counts_from_its_months_end_or_from_the_day_it_was_seen():
    editions = {
        f"{REVISIONS}/FIN.M.{moment[:4]}{moment[5:7]}": {moment: RELEASES[moment]}
        for moment in list(RELEASES)[:3]
    }
    catalog = naming("oecd", f"{REVISIONS}/FIN.M.", history=True)
    with serving(FakeSdmx("oecd", editions, ("REF_AREA", "FREQ", "EDITION"))) as site:
        for day in ("2020-06-08", "2020-06-09", "2020-07-10"):
            with at(f"{day} 12:00"):
                assert not collect(catalog).warnings
        assert "includeHistory" not in site.requests[0].query
        days = "2020-04-30", "2020-05-31", "2020-06-08"
        assert stored(catalog) == dict(zip(days, RELEASES.values(), strict=False))
        editions[f"{REVISIONS}/SWE.M.202004"] = RELEASES
        assert "names 2 series" in problem(naming("oecd", f"{REVISIONS}/.M."))


def test_the_oecd_is_asked_for_a_series_once_an_hour(caplog):
    catalog = naming("oecd")
    with service("oecd", paced=True) as site:
        site.mishaps[0] = Answer(PAGE)  # a bad reply is not used again
        for minute, asked in [("10:29", 1), ("10:30", 2), ("11:28:30", 2), ("11:31", 3)]:
            with at(f"2020-05-08 {minute}"):
                collect(catalog)
            assert len(site.requests) == asked
    assert "its reply of 58 minutes ago" in caplog.text
    assert stored(catalog) == {"2020-05-08": BY_DAY["2020-05-08"]}


@pytest.mark.parametrize("provider", KEYS)
def test_a_key_must_name_exactly_one_series(provider):
    key = KEYS[provider][0]
    with service(provider) as site:
        assert collect(naming(provider, key.replace("U2", ""))).outcomes[0].status == "new"
        site.series[KEYS[provider][1].replace("U2", "FI")] = RELEASES
        several = problem(naming(provider, key.replace("U2", "U2+FI")))
        assert all(text in several for text in ("names 2 series", "FI", "one code"))
        assert "No series has this key" in problem(naming(provider, key.replace("U2", "XX")))
        short = problem(naming(provider, key.replace(".U2", "")))
        assert all(text in short for text in ("expecting 3", "a place for each dimension"))


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Answer(), "No series has this key"),
        (Answer(status=204), "No series has this key"),
        (Answer(b"KEY,FREQ,TIME_PERIOD,OBS_VALUE\r\n"), "No series has this key"),
        (Answer(b"KEY,FREQ,TIME_PERIOD,OBS_VALUE\nX.M,M,2020-01,NaN\n"), "no values"),
        (Answer(b"KEY,FREQ,TIME_PERIOD,OBS_VALUE\nX.M,M,2020-01,1\nX.M,M,2020-02,x1\n"), "x1"),
        (Answer(PAGE), "should be SDMX-CSV, but is an HTML page"),
        (Answer(b"date,price\n2020-01,1\n2020-02,2\n"), "should be SDMX-CSV"),
        (Answer(b"\xff\x00\x81"), "should be SDMX-CSV"),
        (Answer(PAGE, 403), "status 403. Check the key. If it is right"),
        (Answer(status=406), "does not offer SDMX-CSV"),
        (Answer(status=413), "one code for each dimension"),
        (Answer(status=429), "refusing further requests"),
        (Answer(b"KEY,FREQ,TIME_PERIOD,OBS_VALUE\nX.M,M,2020-01,1\n", cut=True), "not complete"),
    ],
)
def test_a_bad_reply_stores_nothing_and_is_explained(answer, message):
    with service("ecb") as site:
        site.outage = answer
        assert message in problem(naming("ecb"))


def test_another_service_is_asked_for_csv_in_the_standards_way_or_in_its_own():
    with service("sdmx") as site:
        site.negotiates = False
        assert "?format=csv" in problem(naming("sdmx", url=ELSEWHERE))
        site.negotiates = True
        assert collect(naming("sdmx", url=ELSEWHERE)).changed


def test_another_frequency_is_refused_with_a_remedy_that_works():
    with service("bis"):
        weekly, quarterly = {"frequency": "weekly"}, {"frequency": "quarterly"}
        assert 'frequency = "monthly"' in problem(naming("bis", entry=weekly))
        assert 'aggregation = "mean"' in problem(naming("bis", entry=quarterly))
        catalog = naming("bis", entry=quarterly | {"aggregation": "mean"})
        dataset = Dataset(catalog, collect(catalog).vintages)
    assert plain(dataset.known_at(date.today()).panel["prices"]) == {"2020Q2": 5}


def test_one_outage_is_found_once_and_spares_the_other_services():
    series = {
        f"{provider}{n}": {"source": {"provider": provider, "id": KEYS[provider][0] + "X" * n}}
        for provider in ("oecd", "bis")
        for n in range(2)
    }
    with service("oecd") as oecd, service("bis"):
        oecd.outage = Answer(status=429, headers={"Retry-After": 3600})
        fetched = collect(catalog_of(**series))
    assert [one.status for one in fetched.outcomes] == ["failed", "failed", "new", "failed"]
    assert len(oecd.requests) == 1


@pytest.mark.parametrize(
    ("provider", "key", "more", "message"),
    [
        ("ecb", "HICP", {}, 'id = "HICP.M.U2.N.000000.4D0.INX"'),
        ("ecb", "HICP.M U2", {}, "not a series key"),
        ("ecb", "HICP...", {}, "not a series key"),
        ("oecd", "DSD_STES@DF_CLI/USA.M", {}, 'id = "OECD.SDD.STES,DSD_STES@DF_CLI,4.1/'),
        ("oecd", f"{CLI}/all", {}, "not a series key"),
        ("oecd", f"{CLI}/USA.M?startPeriod=2020", {}, "not a series key"),
        ("oecd", f"{CLI}/USA.M", {"history": True}, "only in the dataflow DSD_STES_REVISIONS"),
        ("bis", "M.US", {}, 'id = "WS_CBPOL/M.US"'),
        ("bis", None, {"history": True}, "remove `history`"),
        ("bis", None, {"url": ELSEWHERE}, "remove `url`"),
        ("bis", None, {"select": {"FREQ": "M"}}, "remove `select`"),
        ("sdmx", None, {"url": ""}, 'url = "https://'),
        ("sdmx", None, {"url": "http://[127.0.0.1/rest"}, 'url = "https://'),
        ("sdmx", None, {"url": "http://me:word@127.0.0.1:9"}, "without a password"),
    ],
)
def test_a_malformed_source_is_refused_with_an_example(provider, key, more, message):
    with pytest.raises(ValidationError) as caught:
        naming(provider, key, **more)
    assert message in caught.value.errors()[0]["msg"]


@pytest.mark.parametrize(
    ("provider", "key", "name"),
    [
        ("ecb", "ICP.M.U2.N.000000.4.INX", "ecb ICP.M.U2.N.000000.4.INX"),
        ("ecb", " ICP/M.U2.N.000000.4.INX", "ecb ICP.M.U2.N.000000.4.INX"),
        ("oecd", "OECD.SDD,DSD_A@DF_B,/USA.M...H", "oecd OECD.SDD,DSD_A@DF_B,/USA.M...H"),
        ("bis", "BIS,WS_CBPOL,1.0/M.US", "bis BIS,WS_CBPOL,1.0/M.US"),
        ("sdmx", "CPI/M.FI", "sdmx 127.0.0.1:9/rest CPI/M.FI"),
    ],
)
def test_stored_names_never_change(provider, key, name):
    assert publications(naming(provider, key))[0].name == name


def test_another_service_is_reached_at_its_url_and_named_by_its_host(monkeypatch):
    with service("sdmx") as site:
        monkeypatch.delenv(PUBLISHERS["sdmx"].setting)
        catalog = naming("sdmx", url=f"{site.url}/?format=csv")
        assert plain(newest(collect(catalog), "prices")) == BY_DAY["2020-07-02"]
    assert notices(catalog)[0].startswith(f"Source: {site.url.removeprefix('http://')}.")
