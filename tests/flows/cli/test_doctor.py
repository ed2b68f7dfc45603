"""`factorcast doctor`, in health and with each thing broken. No output may hold a secret."""

import os
import re
import subprocess
from datetime import date
from shutil import disk_usage

import pandas as pd
import pytest
from company import HOST, LOGIN, authority, leave_network, proxying
from loopback import PAGE, Answer, Site, serving
from prefect.blocks.system import Secret
from processes import FACTORCAST
from services import (
    KEY,
    FakeDatabases,
    FakeEurostat,
    FakeFred,
    FakeSdmx,
    collect,
    database_file,
    unrevised,
)

from factorcast.data_catalog.catalog import load_catalog
from factorcast.data_catalog.sources.publishers import PUBLISHERS
from factorcast.flows.doctor import installation

CLOSED = "127.0.0.1:9"
SECRETS = (KEY, "s3same", "t0ken", "pnu_s3cret", "0pen-up")
CATALOG = """[series]
A = { source = { provider = "fred", history = true } }
B = { source = "fred" }
C = { source = { provider = "eurostat", id = "x", select = { geo = "FI" } } }
INDPRO = { source = "fred-md" }
"""


@pytest.fixture
def sites(tmp_path, monkeypatch):
    leave_network(monkeypatch)
    for publisher in PUBLISHERS.values():
        monkeypatch.setenv(publisher.setting, f"http://{CLOSED}")
    (tmp_path / "mine.toml").write_text(CATALOG)
    now = pd.Period(date.today(), "M")
    with (
        serving(FakeFred({"A": unrevised([1, 2]), "B": unrevised([3, 4])})) as fred,
        serving(Site()) as hook,
        serving(FakeEurostat()) as eurostat,
        serving(FakeDatabases({f"monthly/{now}-md.csv": database_file(now)})) as databases,
    ):
        monkeypatch.setenv("FRED_API_KEY", KEY)
        monkeypatch.setenv("FACTORCAST_WEBHOOK_URL", f"{hook.url}/t0ken")
        yield {"FRED": fred, "Eurostat": eurostat, "FRED-MD": databases, "Webhook": hook}


def failures(status, out, err):
    assert not [secret for secret in SECRETS if secret in out + err]
    assert "Traceback" not in err
    assert "unexpected" not in out
    failed = dict(re.findall(r"^FAILED +(.+?): (.*)", out, re.MULTILINE))
    assert status == bool(failed)
    return failed


@pytest.fixture
def doctor(cli, prefect_api, sites):
    return lambda study="mine.toml": failures(*cli("doctor", study))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_in_health_each_service_is_asked_once_and_nothing_changes(doctor, sites, home):
    assert doctor() == {}
    assert [len(sites[name].requests) for name in ("FRED", "Eurostat")] == [1, 1]
    assert [(one.method, one.path) for one in sites["Webhook"].requests] == [("HEAD", "/")]
    assert contents(home) == {}
    collect(load_catalog("mine.toml"))
    before = contents(home)
    assert doctor() == {}
    assert contents(home) == before


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (Answer(PAGE), "HTML page"),
        (Answer(status=503), "status 503"),
        (lambda asked: Answer(f'<error message="{asked.target[-32:]}"/>'.encode(), 400), "400"),
    ],
)
def test_a_changed_reply_shows_without_retries(doctor, sites, answer, cause):
    sites["FRED"].outage = sites["Eurostat"].outage = answer
    failed = doctor()
    assert list(failed) == ["FRED", "Eurostat"]
    assert all(cause in text and "FACTORCAST_" in text for text in failed.values())
    assert len(sites["FRED"].requests) == 1


@pytest.mark.parametrize(
    ("name", "value", "subject", "remedy"),
    [
        ("FRED_API_KEY", "", "FRED key", "Put your own key"),
        ("FRED_API_KEY", KEY + "x", "FRED", "does not accept the API key"),
        ("FACTORCAST_EUROSTAT_URL", f"http://{LOGIN}@{CLOSED}", "Eurostat", "unset it"),
        ("FACTORCAST_WEBHOOK_URL", f"http://{CLOSED}/t0ken", "Webhook", "Check FACTORCAST_WEB"),
        ("FACTORCAST_WEBHOOK_URL", "http://127.0.0.1:t0ken", "Webhook", "Check FACTORCAST_WEB"),
        ("FACTORCAST_ANNOUNCE", "all", "Webhook", "Give one or both"),
        ("PREFECT_API_URL", f"http://a:0pen-up@{CLOSED}/api", "Prefect server", "Start it"),
        ("PREFECT_API_URL", "http://a:0pen-up#@127.0.0.1", "Prefect server", "not a web address"),
        ("HTTPS_PROXY", f"socks4://{LOGIN}@{CLOSED}", "Proxy", "SOCKS"),
        ("HTTPS_PROXY", f"http://clerk:s3same#@{CLOSED}", "Proxy", "%23"),
    ],
)
def test_one_wrong_setting_fails_one_check(doctor, monkeypatch, name, value, subject, remedy):
    monkeypatch.setenv(name, value)
    failed = doctor()
    assert list(failed) == [subject]
    assert remedy in failed[subject]


def test_behind_a_proxy_each_remedy_leads_to_the_next_until_all_is_well(
    doctor, sites, tmp_path, monkeypatch
):
    tls, certificate = authority(tmp_path)
    fred = FakeFred(sites["FRED"].series)
    with proxying(tmp_path) as proxy, serving(fred, tls=tls), monkeypatch.context() as patch:
        patch.setenv("FACTORCAST_FRED_URL", fred.url.replace("127.0.0.1", HOST))
        for name, value, remedy in [
            ("HTTPS_PROXY", f"http://{LOGIN}@{CLOSED}", "Check the address in HTTPS_PROXY"),
            ("HTTPS_PROXY", f"http://clerk:s3same@{proxy}", "not accept the password"),
            ("HTTPS_PROXY", f"http://{LOGIN}@{proxy}", "set SSL_CERT_FILE"),
            ("SSL_CERT_FILE", "gone.pem", "unset SSL_CERT_FILE"),
        ]:
            patch.setenv(name, value)
            assert remedy in doctor()["FRED"]
        patch.setenv("SSL_CERT_FILE", str(certificate))
        assert doctor() == {}


def test_damage_and_a_full_disk_are_all_found(doctor, home, monkeypatch):
    collect(load_catalog("mine.toml"))
    next(home.glob("store/*/*.parquet")).write_bytes(b"")
    (home / "record" / "a").mkdir(parents=True)
    (home / "record" / "a" / "1.forecasts.parquet").touch()
    monkeypatch.setattr("shutil.disk_usage", lambda path: disk_usage(path)._replace(free=2**20))
    assert list(doctor("typo")) == ["Home", "Store", "Record", "Study"]


def test_a_home_that_is_a_file_does_not_stop_the_services_checks(doctor, sites, home):
    home.touch()
    assert list(doctor()) == ["Home"]
    assert sites["FRED"].requests


def test_a_dependency_out_of_bounds_fails_but_a_missing_extra_does_not(doctor, monkeypatch):
    needed = ["numpy<1", "nothing-of-ours", 'absent>=1; extra == "dask"']
    monkeypatch.setattr(installation, "requires", lambda _: needed)
    assert list(doctor()) == ["Dependencies"]
    assert 'pip install "numpy<1"' in next(installation.dependencies()).text
    assert "note" in {one.status for one in installation.extras()}


def test_an_sdmx_service_is_asked_for_the_present_values_only(doctor, tmp_path):
    source = '{ provider = "ecb", id = "HICP.M.U2.INX", history = true }'
    (tmp_path / "ecb.toml").write_text(f"[series]\nprices = {{ source = {source} }}")
    releases = {"2020-04-03T11:00:00.000+02:00": {"2020-01": 1.0, "2020-02": 2.0}}
    with serving(FakeSdmx("ecb", {"HICP/M.U2.INX": releases})) as site:
        assert doctor("ecb.toml") == {}
        assert ["includeHistory" in one.query for one in site.requests] == [False]
    assert list(doctor("ecb.toml")) == ["ECB"]


def test_a_key_in_a_secret_is_found(doctor, monkeypatch):
    monkeypatch.delenv("FRED_API_KEY")
    Secret(value=KEY).save("fred-api-key")
    try:
        assert doctor() == {}
    finally:
        Secret.delete("fred-api-key")


@pytest.mark.parametrize("setting", ["PREFECT_API_KEY", "PREFECT_API_AUTH_STRING"])
def test_a_profiles_refused_login_is_not_repeated(sites, tmp_path, setting):
    sites["Webhook"].outage = lambda asked: Answer(b"a:pnu_s3cret", 401)
    (tmp_path / "profiles.toml").write_text(
        f'active = "a"\n[profiles.a]\nPREFECT_API_URL = "{sites["Webhook"].url}/api"\n'
        f'{setting} = "a:pnu_s3cret"'
    )
    failed = in_a_child(tmp_path)
    assert list(failed) == ["Prefect server"]
    assert "PREFECT_API_AUTH_STRING" in failed["Prefect server"]


def test_without_a_server_one_is_tried_on_a_copy_of_the_database(sites, tmp_path):
    assert in_a_child(tmp_path) == {}
    assert not (tmp_path / "prefect.db").exists()
    (tmp_path / "prefect.db").write_bytes(b"damaged" * 100)
    assert "prefect.db away" in in_a_child(tmp_path)["Prefect server"]


def in_a_child(folder):
    command, environment = [*FACTORCAST, "doctor", "mine.toml"], {"PREFECT_HOME": str(folder)}
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=folder, env=os.environ | environment
    )
    return failures(done.returncode, done.stdout, done.stderr)
