import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from email.utils import formatdate

import numpy as np
import pytest
from loopback import Answer, Site, hurry, serving

from factorcast.data_catalog.errors import InputError, SourceError
from factorcast.data_catalog.sources.clients import http
from factorcast.data_catalog.sources.clients.http import Refusal, Service
from factorcast.data_catalog.sources.clients.pacing import Pace
from factorcast.data_catalog.sources.publishers import PUBLISHERS


@pytest.fixture
def site():
    with serving(Site()) as site:
        yield site


def service(**changes):
    return Service(replace(PUBLISHERS["eurostat"], **changes))


@pytest.mark.parametrize(
    "mishap",
    [*(Answer(status=status) for status in (423, 429, 500, 503)), Answer(b"whole", cut=True)],
)
def test_a_passing_fault_is_retried(site, mishap):
    site.mishaps = {0: mishap, 1: mishap}
    assert service().request("x").body == b"fine"
    assert len(site.requests) == 3


@pytest.mark.parametrize("status", [400, 403, 404, 413])
def test_a_permanent_error_is_not_retried_and_is_no_outage(site, status):
    site.mishaps = {0: Answer(b"why", status)}
    line = service()
    with pytest.raises(Refusal, match=f"/x with status {status}") as caught:
        line.request("x")
    assert (caught.value.body, len(site.requests)) == (b"why", 1)
    assert line.request("y").body == b"fine"


def test_waits_grow_between_attempts(site, monkeypatch):
    monkeypatch.setitem(http.BACK_OFF, "faulty", (0.03, 0.09))
    site.outage = Answer(status=502)
    with pytest.raises(SourceError, match="status 502"):
        service().request("x")
    assert (np.diff([request.time for request in site.requests]) >= [0.03, 0.09]).all()


def test_retry_after_holds_back_other_tasks_too(site):
    site.mishaps = {0: Answer(status=429, headers={"Retry-After": 1})}
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(service().request, "first")
        while not site.requests:
            time.sleep(0.01)
        time.sleep(0.5)
        service().request("other")
        first.result()
    refused, *later = site.requests
    assert len(later) == 2
    assert all(request.time - refused.time >= 1 for request in later)


@pytest.mark.parametrize(
    "when", ["86400", formatdate(time.time() + 86400, usegmt=True)], ids=["in", "at"]
)
def test_a_day_long_block_is_not_waited_for(site, when):
    site.outage = Answer(status=429, headers={"Retry-After": when})
    with pytest.raises(SourceError, match="refusing further requests"):
        service().request("x")
    assert len(site.requests) == 1


@pytest.mark.parametrize(
    ("setting", "value", "answer", "message"),
    [
        ("SILENCE_SECONDS", 0.05, Answer(b"late", delay=2), "sent nothing for 0.05 s"),
        ("REPLY_SECONDS", 0.05, Answer(b"slow" * 100, drip=0.01), "took over 0.05 s"),
        ("MAX_BYTES", 2**20, Answer(b"x" * 2**21), "over 1 MB"),
    ],
    ids=["silent", "dripping", "endless"],
)
def test_a_reply_cannot_hold_a_run_for_ever(site, monkeypatch, setting, value, answer, message):
    monkeypatch.setattr(http, setting, value)
    site.outage = answer
    with pytest.raises(SourceError, match=message):
        service().request("x")


def test_one_broken_series_is_no_outage_but_three_in_a_row_are(site):
    line, attempts = service(), len(http.BACK_OFF["faulty"]) + 1
    site.mishaps = dict.fromkeys(range(attempts), Answer(status=500))
    with pytest.raises(SourceError):
        line.request("broken")
    assert line.request("sound").body == b"fine"
    site.outage = Answer(status=500)
    for _ in range(10):
        with pytest.raises(SourceError, match="status 500"):
            line.request("x")
    assert len(site.requests) == 4 * attempts + 1


def test_an_unreachable_service_is_tried_for_one_request_only(monkeypatch, caplog):
    hurry(monkeypatch)
    line = service()
    for _ in range(50):
        with pytest.raises(SourceError, match=r"127\.0\.0\.1:9 cannot be reached"):
            line.request("x")
    assert caplog.text.count("Trying again") == 1


def test_a_mirrors_password_is_not_repeated(site, monkeypatch):
    monkeypatch.setenv("FACTORCAST_EUROSTAT_URL", site.url.replace("//", "//me:hidden@") + "/")
    assert service().request("x", [("a", "b c")]).url == f"{site.url}/x?a=b+c"


@pytest.mark.parametrize(
    "address", ["127.0.0.1:9", "ftp://127.0.0.1", "http://127.0.0.1:port", "http://"]
)
def test_a_wrong_address_names_its_setting(monkeypatch, address):
    monkeypatch.setenv("FACTORCAST_EUROSTAT_URL", address)
    with pytest.raises(InputError, match="FACTORCAST_EUROSTAT_URL is not a web address"):
        service()


def test_tasks_share_the_rate_limit(site):
    start = time.time()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: service(calls=2, seconds=0.1).request("x"), range(8)))
    arrivals = np.sort([request.time for request in site.requests]) - start
    assert (arrivals >= 0.1 * (np.arange(8) // 2)).all()


def test_processes_share_the_rate_limit():
    start = time.time()
    program = f"import {Pace.__module__} as m; m.Pace('shared', 1, 1).pause(0.5)"
    subprocess.run([sys.executable, "-c", program], check=True)
    paused = time.time()
    naps = []
    with pytest.MonkeyPatch.context() as patch:  # the clock stands at the start, and sleep moves it
        patch.setattr(time, "time", lambda: start + sum(naps))
        patch.setattr(time, "sleep", lambda seconds: naps.append(seconds + 1e-3))
        Pace("shared", 1, 1).wait_for_turn()
    assert 0.5 <= sum(naps) <= paused - start + 0.6


@pytest.mark.parametrize("left", ['{"calls": [1', '{"calls": [9e9], "paused_until": 9e9}'])
def test_a_killed_writer_or_a_clock_set_back_blocks_nobody(home, left):
    ledger = home / "rate-limits" / "shared.json"
    ledger.parent.mkdir(parents=True)
    ledger.write_text(left)
    Pace("shared", 1, 1).wait_for_turn()
    assert ledger.read_text() != left


def test_a_short_pause_does_not_end_a_longer_one(monkeypatch):
    naps = []
    monkeypatch.setattr(time, "time", lambda: 1000 + sum(naps))
    monkeypatch.setattr(time, "sleep", naps.append)
    Pace("shared", 1, 1).pause(60)
    Pace("shared", 1, 1).pause(2)
    Pace("shared", 1, 1).wait_for_turn()
    assert naps == [60]
