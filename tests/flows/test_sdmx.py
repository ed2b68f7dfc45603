"""Whole runs on series of the ECB, the OECD and the BIS, as the days go by on loopback."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from economy import LAGS, Economy
from loopback import Answer, serving
from pandas.testing import assert_frame_equal
from services import FakeSdmx

from factorcast.flows import pipeline

KEYS = {
    "gdp": ("ecb", "MNA/Q.U2.GDP"),
    "output": ("ecb", "STBS/M.U2.PROD"),
    "survey": ("oecd", "OECD.SDD.STES,DSD_STES@DF_CLI,4.1/M.U2.BCI"),
    "sales": ("bis", "WS_SALES/M.U2.ALL"),
}
MODELS = "[models.ar]\n[models.pc-bridge]\nn_factors = 1\n"


def vintages():
    """Month-ends, and a day on which output alone is revised."""
    economy = Economy.simulate(first="2006-01")
    ends = pd.date_range("2015-06-30", "2015-10-31", freq="ME")
    known = {f"{end:%F}": economy.known_at(end).panel() for end in ends}
    tables = {day: {name: panel[name].dropna() for name in KEYS} for day, panel in known.items()}
    last = tables["2015-10-31"]
    revised = last["output"].copy()
    revised.iloc[-1] *= 1.01
    return tables | {"2015-11-03": last | {"output": revised}}


def site(provider, tables):
    series = {
        key: {
            f"{day}T11:00:00.000+01:00": {
                str(period).replace("Q", "-Q"): value for period, value in table[name].items()
            }
            for day, table in tables.items()
        }
        for name, (publisher, key) in KEYS.items()
        if publisher == provider
    }
    return serving(FakeSdmx(provider, series))


def catalog():
    lines = ["[series]"]
    for name, (provider, key) in KEYS.items():
        frequency, code = "quarterly" if name == "gdp" else "monthly", 1 if name == "survey" else 5
        history = ", history = true" if provider == "ecb" else ""
        lines.append(
            f'{name} = {{ frequency = "{frequency}", code = {code}, lag = {LAGS[name]}, '
            f'source = {{ provider = "{provider}", id = "{key}"{history} }} }}'
        )
    return "\n".join(lines)


def forecasts(out):
    table = pd.read_parquet(Path(out, "forecasts.parquet"))
    assert set(table["status"]) == {"ok"}
    return table.set_index(["as_of", "model", "period"])[["forecast"]].sort_index()


@pytest.mark.slow
def test_a_new_month_a_revision_a_quiet_day_and_an_outage(cli, prefect_api, tmp_path, time_machine):
    tables, out = vintages(), tmp_path / "out"
    study = Economy.simulate().study(tmp_path, MODELS, start="2015-07")
    (tmp_path / "catalog.toml").write_text(catalog())

    def on(day):
        time_machine.move_to(datetime.fromisoformat(f"{day} 14:00").replace(tzinfo=ZoneInfo("CET")))

    def scheduled(day):
        on(day)
        return pipeline.run(str(study), out=out, workers=1, only_if_new=True, return_state=True)

    with site("ecb", tables) as ecb, site("oecd", tables) as oecd, site("bis", tables) as bis:
        on("2015-09-30")
        status, shown, _ = cli("fetch", "catalog.toml")
        assert (status, "4 new" in shown, "ECB MNA.Q.U2.GDP" in shown) == (0, True, True)
        assert scheduled("2015-09-30").name == "Completed"
        september = forecasts(out)
        assert scheduled("2015-10-31").name == "Completed"
        october = forecasts(out)
        assert scheduled("2015-11-03").name == "Completed"
        revised = forecasts(out)
        assert scheduled("2015-11-04").name == "Unchanged"
        assert [len(one.requests) for one in (ecb, oecd, bis)] == [10, 5, 5]

        ecb.outage = oecd.outage = Answer(status=503)
        on("2015-11-05")
        status, _, warnings = cli("run", study, "--out=outage", "--workers=1")
    assert (status, "last good vintage" in warnings) == (0, True)
    assert_frame_equal(forecasts("outage"), revised)
    report = Path("outage/report.html").read_text(encoding="utf-8")
    assert all(f"Source: {name}" in report for name in ("ECB", "OECD", "Bank for International"))

    # Later data changes no earlier forecast, and the revision reaches the newest.
    assert_frame_equal(revised.loc[september.index], september)
    assert_frame_equal(revised.loc[october.index], october)
    nowcasts = revised["forecast"].xs(("pc-bridge", "2015Q4"), level=("model", "period"))
    assert nowcasts["2015-11-03"] > nowcasts["2015-10-31"]

    # The same numbers, given as dated files, give the same forecasts.
    Path("vintages").mkdir()
    for day, table in tables.items():
        for name, values in table.items():
            values.rename_axis("period").to_csv(f"vintages/{name}-{day}.csv")
    files = cli("run", study, "--data=vintages", "--out=files", "--workers=1", "--no-record")
    assert files.status == 0
    assert_frame_equal(forecasts("files"), revised)
