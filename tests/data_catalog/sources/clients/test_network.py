"""Services and the webhook behind a real proxy, and with a company's own certificates."""

import os
import urllib.request

import httpx
import pytest
from company import HOST, LOGIN, authority, leave_network, proxying
from loopback import Answer, Site, serving
from services import FakeDatabases, FakeFred, catalog_of, collect, newest, unrevised

from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.sources.clients import http, network
from factorcast.data_catalog.sources.publishers import PUBLISHERS
from factorcast.flows import webhook

CLOSED = "127.0.0.1:9"


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    with proxying(tmp_path_factory.mktemp("proxy")) as address:
        yield address


@pytest.fixture(autouse=True)
def plain(monkeypatch):
    leave_network(monkeypatch)


def ask():
    return http.Service(PUBLISHERS["eurostat"]).request("x").body


def outside(site, patch):
    address = site.url.replace("127.0.0.1", HOST)
    patch.setenv(PUBLISHERS[site.provider].setting, address)
    patch.setenv(webhook.ADDRESS, f"{address}/hook/t0ken")


@pytest.mark.parametrize("name", ["HTTP_PROXY", "HTTPS_PROXY", "https_proxy", "ALL_PROXY"])
def test_fred_and_the_webhook_go_through_the_proxy(name, proxy, tmp_path, monkeypatch):
    tls, certificate = authority(tmp_path)
    monkeypatch.setenv(name, f"http://{LOGIN}@{proxy}")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    fred = FakeFred({"A": unrevised([1, 2])})
    with serving(fred, tls=None if name == "HTTP_PROXY" else tls), monkeypatch.context() as patch:
        outside(fred, patch)
        assert newest(collect(catalog_of(A={"source": "fred"})), "A").tolist() == [1, 2]
        fred.outage = Answer()
        assert webhook.post({"text": "hello"}) == ""
    assert b"hello" in fred.requests[-1].body


@pytest.mark.parametrize("address", [f"http://{CLOSED}", f"socks4://{CLOSED}"])
def test_a_mirror_on_this_machine_needs_no_proxy(address, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", address)
    with serving(Site()):
        assert ask() == b"fine"


def test_no_proxy_is_honoured(monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", CLOSED)
    monkeypatch.setenv("NO_PROXY", "a.invalid, .test")
    network.bypass_for_loopback()
    assert network.proxy_for(httpx.URL(f"https://{HOST}")) is None
    assert network.proxy_for(httpx.URL("https://b.invalid")) == f"http://{CLOSED}"
    assert urllib.request.proxy_bypass("127.0.0.1:4200")


def test_the_systems_proxy_outlives_the_exception_for_loopback(monkeypatch):
    def as_on_windows():
        return urllib.request.getproxies_environment() or {"https": f"http://{CLOSED}"}

    monkeypatch.setattr(urllib.request, "getproxies", as_on_windows)
    network.bypass_for_loopback()
    assert "127.0.0.1" in os.environ["NO_PROXY"]
    assert network.proxy_for(httpx.URL(f"https://{HOST}")) == f"http://{CLOSED}"


@pytest.mark.parametrize("name", network.CERTIFICATE_FILES)
def test_a_companys_authority_is_trusted_once_it_is_named(name, tmp_path, monkeypatch):
    tls, certificate = authority(tmp_path)
    with serving(Site(), tls=tls):
        with pytest.raises(SourceError, match=r"unknown authority.*SSL_CERT_FILE"):
            ask()
        monkeypatch.setenv(name, str(certificate))
        assert ask() == b"fine"


@pytest.mark.skipif(os.uname().sysname != "Linux", reason="other systems keep no such file")
def test_the_systems_trust_store_is_used(tmp_path, monkeypatch):
    tls, certificate = authority(tmp_path)
    monkeypatch.setattr("truststore._openssl._capath_contains_certs", lambda _: False)
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(certificate)])
    nowhere = network.ssl.get_default_verify_paths()._replace(cafile=None)
    monkeypatch.setattr("ssl.get_default_verify_paths", lambda: nowhere)
    network._trust.cache_clear()
    with serving(Site(), tls=tls):
        assert ask() == b"fine"
    network._trust.cache_clear()


@pytest.mark.parametrize("secure", [True, False])
@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("ALL_PROXY", "http://{proxy}", "wants a password (status 407). Set ALL_PROXY"),
        ("all_proxy", "http://clerk:s3same@{proxy}", "not accept the password"),
        ("ALL_PROXY", f"http://{LOGIN}@{CLOSED}", f"proxy http://{CLOSED} gives no connection"),
        ("ALL_PROXY", f"socks4://{LOGIN}@{CLOSED}", "SOCKS proxy. Set HTTPS_PROXY"),
        ("ALL_PROXY", f"http://clerk:s3same#1@{CLOSED}", "# as %23"),
        ("ALL_PROXY", "http://127.0.0.1:9/s3same@{proxy}", "/ as %2F"),
        ("REQUESTS_CA_BUNDLE", "missing.pem", "missing.pem, which cannot be used (No such"),
        ("SSL_CERT_FILE", __file__, "not in PEM form"),
    ],
)
def test_an_obstacle_gets_its_remedy_at_once(
    name, value, remedy, secure, proxy, tmp_path, monkeypatch, caplog
):
    monkeypatch.setenv("ALL_PROXY", f"http://{LOGIN}@{proxy}")
    monkeypatch.setenv(name, value.format(proxy=proxy))
    tls = authority(tmp_path)[0] if secure else None
    with serving(Site(), tls=tls) as site, monkeypatch.context() as patch:
        outside(site, patch)
        with pytest.raises(SourceError) as caught:
            ask()
        messages = str(caught.value), webhook.post({})
    for message in messages:
        assert remedy in message
        assert "s3same" not in message
        assert "t0ken" not in message
    assert "Trying again" not in caplog.text


def test_a_host_that_the_proxy_forbids_is_named_as_such(proxy, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", f"http://{LOGIN}@{proxy}")
    monkeypatch.setenv("FACTORCAST_EUROSTAT_URL", "https://other.invalid")
    with pytest.raises(SourceError, match=r"forbids it \(status 403\). Ask your IT"):
        ask()


def test_a_stalled_database_is_asked_once_and_its_page_is_named(monkeypatch):
    monkeypatch.setattr(http, "SILENCE_SECONDS", 0.2)
    with serving(FakeDatabases({})) as site:
        site.outage = Answer(delay=1)
        [outcome] = collect(catalog_of(INDPRO={"source": "fred-md"})).outcomes
    [request] = site.requests
    assert request.headers["User-Agent"] == f"python-httpx/{httpx.__version__}"
    assert all(part in outcome.problem for part in ("for 0.1 s", "/fred-databases", "--import"))
