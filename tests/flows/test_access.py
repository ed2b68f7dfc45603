"""Prefect behind a proxy, in a user's profile, and with a password."""

import subprocess
import sys

import pytest
from company import HOST, LOGIN, authority, leave_network, proxying
from loopback import Answer, Site, serving
from processes import FACTORCAST

from factorcast.data_catalog.errors import SourceError
from factorcast.flows.runtime import connected
from factorcast.flows.server import local_server

AUTH = "admin:0pen-up"
FLOW = """
from factorcast.flows.fetch import fetch
from factorcast.flows.runtime import connected, wait_until_recorded
from prefect import get_client
import os, sys
fetch("mine.toml", files=("a.csv",))
with connected(os.environ["PREFECT_API_URL"]), get_client(sync_client=True) as client:
    wait_until_recorded()
    print([run.name for run in client.read_task_runs()])
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    leave_network(monkeypatch)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text("[series]\nA = {}")
    (tmp_path / "a.csv").write_text("date,A\n2020-01,1\n2020-02,2")


def execute(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_a_flow_and_its_task_events_bypass_the_proxy(prefect_api, tmp_path, monkeypatch):
    with serving(Site()) as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        monkeypatch.setenv("https_proxy", proxy.url)
        monkeypatch.setenv("ALL_PROXY", f"socks4://{LOGIN}@127.0.0.1:9")
        monkeypatch.setenv("NO_PROXY", "intranet.test")
        (tmp_path / "a.csv").rename("proxied.csv")
        status, output = execute(sys.executable, "-c", FLOW.replace("a.csv", "proxied.csv"))
    assert (status, proxy.requests) == (0, []), output
    assert "import proxied.csv" in output


def test_a_profiles_server_and_password_are_used(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PREFECT_SERVER_API_AUTH_STRING", AUTH)
        server = local_server()
        api = server.__enter__()
    try:
        monkeypatch.setenv("HOME", str(tmp_path))
        monkeypatch.delenv("PREFECT_HOME")
        configure = [sys.executable, "-m", "prefect", "--no-prompt", "config", "set"]
        fetch = [*FACTORCAST, "fetch", "mine.toml", "--import", "a.csv"]
        execute(*configure, f"PREFECT_API_URL={api}", "PREFECT_API_AUTH_STRING=admin:wr0ng")
        status, output = execute(*fetch)
        assert (status, output.count("\n")) == (1, 1), output
        assert f"{api} wants a password" in output
        assert "wr0ng" not in output
        monkeypatch.setenv("PREFECT_API_AUTH_STRING", AUTH)
        assert execute(*fetch)[0] == 0
    finally:
        server.__exit__(None, None, None)


def test_a_broken_profile_or_certificate_file_gets_a_message(tmp_path, monkeypatch):
    fetch = [*FACTORCAST, "fetch", "mine.toml", "--import", "a.csv"]
    (tmp_path / "profiles.toml").write_text("[profiles.a]\nPREFECT_API_KEY = pnu_s3cret")
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    status, output = execute(*fetch)
    assert (status, output.count("\n"), "profiles.toml" in output) == (2, 1, True), output
    assert "s3cret" not in output
    monkeypatch.setenv("SSL_CERT_FILE", "gone.pem")
    status, output = execute(*fetch)
    assert (status, output.count("\n"), "unset SSL_CERT_FILE" in output) == (1, 1, True), output


@pytest.mark.parametrize(
    ("answer", "remedy"),
    [
        (Answer(b"<html>"), "ends in /api"),
        (Answer(b"[]"), "ends in /api"),
        (Answer(status=404), "ends in /api"),
        (None, "Start it"),
    ],
)
def test_another_kind_of_server_gets_a_message(answer, remedy):
    with serving(Site()) as site:
        site.outage = answer
        api = (site.url if answer else "http://127.0.0.1:9").replace("//", f"//{AUTH}@")
        with pytest.raises(SourceError, match=remedy) as caught, connected(api):
            pass
    assert "0pen-up" not in str(caught.value)


def test_a_distant_server_is_reached_with_the_proxys_password_and_the_certificate(
    tmp_path, monkeypatch
):
    tls, certificate = authority(tmp_path)
    with proxying(tmp_path) as proxy, serving(Site(), tls=tls) as site:
        site.outage = lambda asked: Answer(b"[]", 404 if "csrf" in asked.path else 200)
        script = f"""
from factorcast.flows.runtime import connected
with connected("{site.url.replace("127.0.0.1", HOST)}/api"): pass"""
        for name, value, remedy in [
            ("HTTPS_PROXY", f"socks4://{proxy}", "SOCKS proxy"),
            ("HTTPS_PROXY", f"http://{proxy}", "The proxy wants a password"),
            ("HTTPS_PROXY", f"http://{LOGIN}@{proxy}", "unknown authority"),
        ]:
            monkeypatch.setenv(name, value)
            assert remedy in execute(sys.executable, "-c", script)[1]
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        assert execute(sys.executable, "-c", script) == (0, "")
    assert site.requests[-1].path == "/api/flows/filter"
