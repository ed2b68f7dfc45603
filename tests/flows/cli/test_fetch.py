"""`factorcast fetch`, and runs that fetch, against loopback services and a real Prefect server."""

import json
import re
from datetime import date, timedelta

import httpx
import pandas as pd
import pytest
from economy import Economy
from loopback import Answer, serving
from prefect.blocks.system import Secret
from services import (
    KEY,
    FakeDatabases,
    FakeFred,
    FakeStatFin,
    database_file,
    unrevised,
    variable,
)

from factorcast.flows.runtime import wait_until_recorded
from factorcast.tasks.load.fetch import catalog_named

NOW = pd.Period(date.today(), "M")


@pytest.fixture
def fred(tmp_path, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", f" {KEY}\n")
    (tmp_path / "mine.toml").write_text(
        '[defaults]\nsource = "fred"\n[series]\nA = {}\n'
        "B = { optional = true, unverified = true }\nGAP = { definition = { A = 1, B = -1 } }"
    )
    with serving(FakeFred({"A": unrevised([1, 2])})) as site:
        yield site


def test_each_series_outcome_is_shown_through_an_outage(cli, prefect_api, fred):
    status, out, _ = cli("fetch", "mine.toml")
    assert status == 0
    assert re.search(rf"A +new +2020-02 +{date.today()} +FRED A", out)
    assert re.search(r"B +failed +FRED B \(unverified\)\s+GAP +defined", out)
    assert all(text in out for text in ("Left out: B", "not endorsed", "New vintages"))
    assert "Nothing new" in cli("fetch", "mine.toml").out

    fred.outage = Answer(status=503)
    status, out, err = cli("fetch", "mine.toml")
    assert (status, "status 503" in err, "Traceback" in err) == (1, True, False)
    assert re.search(r"A +stale +2020-02", out)


def test_a_study_stands_for_its_catalog(cli, prefect_api, fred, tmp_path):
    (tmp_path / "studies").mkdir()
    (tmp_path / "studies" / "a.toml").write_text(
        'catalog = "../mine.toml"\nhorizons = [1]\n[targets.A]\n[models.ar]\nmethod = "ar"\n'
        '[evaluation]\nstart = "2020-01"\nbenchmark = "ar"'
    )
    status, out, err = cli("fetch", "studies/a.toml")
    assert (status, err) == (0, "")
    assert re.search("A +new", out)
    assert catalog_named("fi-gdp").name == "finland"


def test_a_key_from_a_secret_is_used_and_recorded_nowhere(
    cli, prefect_api, fred, home, monkeypatch
):
    monkeypatch.delenv("FRED_API_KEY")
    assert "Prefect Secret 'fred-api-key'" in cli("fetch", "mine.toml").err
    Secret(value=KEY).save("fred-api-key")
    try:
        shown = [cli("fetch", "mine.toml", "--history")]
        fred.outage = lambda request: fred.error(f"Cannot do {request.target[-32:]}")
        shown.append(cli("fetch", "mine.toml"))
    finally:
        Secret.delete("fred-api-key")
    assert [one.status for one in shown] == [0, 1]

    wait_until_recorded()
    newest_first = {
        "logs": "TIMESTAMP_DESC",
        "artifacts": "CREATED_DESC",
        "flow_runs": "START_TIME_DESC",
        "task_runs": "EXPECTED_START_TIME_DESC",
    }
    recorded = {
        kind: httpx.post(f"{prefect_api}/{kind}/filter", json={"sort": order}).text
        for kind, order in newest_first.items()
    }
    assert all("Cannot do ***" in recorded[kind] for kind in ("logs", "artifacts", "flow_runs"))
    assert "fetch fred A" in recorded["task_runs"]
    assert KEY not in repr([shown, recorded])
    assert not any(KEY.encode() in p.read_bytes() for p in home.rglob("*") if p.is_file())


def test_import_uses_no_service(cli, prefect_api, tmp_path):
    for month in ("2020-01", "2020-02"):
        (tmp_path / f"{month}.csv").write_bytes(database_file(month))
    with serving(FakeDatabases({})) as site:
        status, out, _ = cli(
            "fetch", "us-gdp", "--import", "2020-02.csv", "--import", "2020-01.csv"
        )
    assert (status, site.requests) == (0, [])
    assert re.search(r"INDPRO +new +2020-01 +2020-02-29 +FRED-MD", out)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["finlnd"], "Did you mean 'finland'"),
        (["us-gdp", "--history", "--as-of", "2020-01-31"], "without --as-of"),
        (["us-gdp", "--as-of", date.today() + timedelta(2)], "in the future"),
        (["us-gdp", "--import", "nowhere"], "no file or folder nowhere"),
        (["bare.toml"], "has a `source`"),
    ],
)
def test_wrong_usage_exits_with_2(cli, tmp_path, arguments, message):
    (tmp_path / "bare.toml").write_text("[series.A]")
    status, _, err = cli("fetch", *arguments)
    assert (status, message in err) == (2, True)


def test_a_store_of_a_newer_format_stops_a_fetch_before_any_request(cli, fred, home):
    (home / "store").mkdir(parents=True)
    (home / "store/format.json").write_text('{"format": 99}')
    status, _, err = cli("fetch", "mine.toml")
    assert (status, "Upgrade factorcast" in err, fred.requests) == (1, True, [])


def test_a_newcomer_without_a_network_is_told_what_to_do(cli, prefect_api):
    status, _, err = cli("run", "us-gdp")
    assert (status, "--sample" in err, "--data" in err) == (1, True, True)


def test_a_run_names_a_frozen_table_and_an_outage(cli, prefect_api, tmp_path):
    economy = Economy.simulate(first=str(NOW - 120), last=str(NOW)).known_at(NOW - 1)
    study = economy.study(tmp_path, "[models.ar]", start=str(NOW))
    frozen = economy.monthly["orders"].loc[: NOW - 24]
    series = {
        "gdp": economy.quarterly["gdp"],
        "output": economy.monthly["output"],
        "orders": frozen,
    }
    tables, cells, entries = {}, {}, ["[series]"]
    for name, values in series.items():
        periods = {
            str(period).replace("-", "M"): value for period, value in values.dropna().items()
        }
        time = variable("time", dict.fromkeys(periods, ""), time=True)
        tables[f"x/{name}.px"] = [time, variable("contentscode", {name: name})]
        cells |= {(period, name): value for period, value in periods.items()}
        kind = 'frequency = "quarterly", lag = 2' if name == "gdp" else "lag = 1"
        source = f'{{ provider = "statfin", id = "x/{name}.px" }}'
        entries.append(f"{name} = {{ code = 5, {kind}, source = {source} }}")
    (tmp_path / "catalog.toml").write_text("\n".join(entries))

    with serving(FakeStatFin(tables, updated=f"{date.today()}T05:00:00Z")) as site:
        site.cell = cells.get
        assert cli("run", study, "--no-record").status == 0
        assert not (tmp_path / "home" / "store").exists()
        assert cli("fetch", "catalog.toml").status == 0
        site.outage = Answer(status=503)
        status, out, err = cli("run", study, "--out", "results")
    assert status == 0, err
    report = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert all("Using the last good vintage" in text for text in (out + err, report))
    assert "Statistics Finland, under the licence" in report
    quality = json.dumps(json.loads((tmp_path / "results/quality.json").read_text()))
    assert re.search(r"orders[^}]*stale or discontinued", quality)
    assert not re.search(r'"output"[^}]*stale or discontinued', quality)
