"""Some weeks in the life of one spreadsheet, with a run on each of its days."""

import io
import json
import re
from datetime import date
from html import unescape
from pathlib import Path

import pandas as pd
import pytest
from economy import Economy

from factorcast.data_catalog.catalog import load_catalog
from factorcast.data_catalog.sources.kept import kept_name
from factorcast.data_catalog.store.store import VintageStore

pytestmark = pytest.mark.usefixtures("prefect_api")

ECONOMY = Economy.simulate()
MODELS = "[models.ar]\n[models.ml-dfm]\nn_factors = 1"


class Desk:
    """A user's folder, with one workbook and a study of it."""

    def __init__(self, folder, cli, clock, month="2015-09"):
        self.folder, self.cli, self.clock = folder, cli, clock
        known = ECONOMY.known_at(month)
        self.monthly, self.quarterly = known.monthly.copy(), known.quarterly.copy()
        self.study = known.study(folder, MODELS, start="2015-01")
        self.edit("catalog.toml", r"files = .*", 'files = [{ path = "data.xlsx" }]')
        self.save()

    def edit(self, name, pattern, text):
        path = self.folder / name
        path.write_text(re.sub(pattern, text, path.read_text(), count=1))

    def enter(self, series, period):
        frame, true = (
            (self.quarterly, ECONOMY.quarterly)
            if series == "gdp"
            else (self.monthly, ECONOMY.monthly)
        )
        frame.loc[pd.Period(period), series] = true.loc[period, series]

    def save(self):
        with pd.ExcelWriter(self.folder / "data.xlsx") as book:
            for name, frame in ("months", self.monthly), ("quarters", self.quarterly):
                frame.rename(str).rename_axis("period").to_excel(book, sheet_name=name)

    def run(self, day, *flags):
        self.clock.move_to(pd.Timestamp(day) + pd.Timedelta(hours=9))
        self.save()
        return self.cli("run", self.study, "--out", self.folder / "out", "--workers", 1, *flags)

    def card(self, day, *flags):
        """The move, its parts and the remark of the report's first card."""
        end = self.run(day, *flags)
        assert end.status == 0, end.err
        page = (self.folder / "out" / "report.html").read_text()
        change = unescape(page.partition('class="change"')[2].partition("</div>")[0])
        parts = re.findall(r'"prose">(.*?)</td><td>(.*?)<', change)
        remark = re.search(r'"meta">(.*?)<', change)
        move = re.search(r"<b>(.*?)</b>", change)[1]
        return move, {name: float(value) for name, value in parts}, remark[1]

    @property
    def latest(self):
        rows = pd.read_parquet(self.folder / "out" / "forecasts.parquet")
        return rows[(rows["as_of"] == rows["as_of"].max()) & (rows["model"] == "ml-dfm")].iloc[0]

    def history(self):
        rows = pd.read_csv(io.StringIO(self.cli("history", self.study, "--csv").out))
        return rows[rows["headline"]]

    def vintages(self):
        catalog = load_catalog(self.folder / "catalog.toml")
        return VintageStore().history(kept_name(catalog, catalog.files[0], "data.xlsx"))


@pytest.fixture
def desk(tmp_path, cli, time_machine):
    return Desk(tmp_path / "work", cli, time_machine)


def stored(home):
    paths = (path for name in ("store", "record") for path in (home / name).rglob("*"))
    return {path: path.read_bytes() for path in paths if path.is_file()}


def test_each_report_explains_its_move_and_the_store_and_the_record_hold_what_happened(desk, home):
    issued = {}

    def week(day):
        move, parts, remark = desk.card(day)
        before, now = list(issued.values())[-1], desk.latest
        assert now["as_of"] == day
        if now["period"] == "2015Q3":
            assert sum(parts.values()) == pytest.approx(now["forecast"] - before, abs=0.026)
            assert move.startswith("Up" if now["forecast"] > before else "Down")
        issued[day] = now["forecast"]
        return parts, remark

    assert desk.run("2015-10-02").status == 0
    assert (desk.latest["as_of"], desk.latest["period"]) == ("2015-09-30", "2015Q3")
    issued["2015-09-30"] = desk.latest["forecast"]

    # A new month, well before the lags expect it.
    for name in "output", "jobs":
        desk.enter(name, "2015-09")
    parts, remark = week("2015-10-06")
    assert (parts.keys(), remark) == ({"Hard", "Re-estimation"}, "New values: Jobs, Output.")
    assert (desk.latest["basis"], desk.latest["horizon"]) == ("vintage", -1)

    before = stored(home)
    move, parts, remark = desk.card("2015-10-07")
    assert (move, parts) == ("Unchanged since the last run (2015-10-06)", {})
    assert (remark, stored(home), desk.latest["as_of"]) == (
        "The data is the same.",
        before,
        "2015-10-06",
    )

    desk.monthly.loc["2015-08", "orders"] *= 1.01
    parts, remark = week("2015-10-09")
    assert (parts.keys(), remark) == ({"Revisions: Orders", "Re-estimation"}, "Revisions: Orders.")
    assert parts["Revisions: Orders"] > 5 * abs(parts["Re-estimation"])

    # A typo in a predictor, and its mending.
    desk.monthly.loc[pd.Period("2015-10"), "survey"] = 10 * ECONOMY.monthly.loc["2015-10", "survey"]
    parts, remark = week("2015-10-13")
    assert (parts.keys(), remark) == ({"Set aside: Survey", "Re-estimation"}, "Set aside: Survey.")
    warnings = json.loads((desk.folder / "out" / "quality.json").read_text())["warnings"]
    assert 'accept = ["survey:2015-10"]' in warnings[-1]
    desk.enter("survey", "2015-10")
    parts, remark = week("2015-10-16")
    assert (max(parts, key=lambda name: abs(parts[name])), remark) == (
        "Restored: Survey",
        "Restored: Survey.",
    )

    # A new column plays no part until the catalog lists it.
    desk.monthly["freight"] = (ECONOMY.monthly["trade"] * ECONOMY.monthly["sales"]).loc[:"2015-09"]
    move, parts, _ = desk.card("2015-10-19")
    assert (move.split()[0], parts) == ("Unchanged", {})
    assert "in the data, and not used" in (desk.folder / "out" / "report.html").read_text()
    desk.edit("catalog.toml", r"\[series\]", "[series]\nfreight = { code = 5 }")
    parts, remark = week("2015-10-19")
    assert (max(parts, key=lambda name: abs(parts[name])), remark) == (
        "New series: freight",
        "New series: freight.",
    )

    # The target's release, at first with a typo.
    desk.quarterly.loc[pd.Period("2015Q3"), "gdp"] = 10 * ECONOMY.quarterly.loc["2015Q3", "gdp"]
    status, _, message = desk.run("2015-10-29")
    assert (status, desk.latest["as_of"]) == (1, "2015-10-19")
    assert "2015Q3 is" in message
    desk.enter("gdp", "2015Q3")
    _, remark = week("2015-11-02")
    gdp = ECONOMY.quarterly["gdp"]
    growth = 100 * (gdp["2015Q3"] / gdp["2015Q2"]) ** 4 - 100
    last = issued["2015-10-19"]
    assert (
        remark
        == f"2015Q3 came out at {growth:.2f}, against a forecast of {last:.2f}. New values: Gdp."
    )

    days = ["10-02", "10-06", "10-09", "10-13", "10-16", "10-19", "10-29", "11-02"]
    vintages = desk.vintages()
    assert list(vintages) == [date.fromisoformat(f"2015-{day}") for day in days]
    assert vintages[date(2015, 10, 13)]["survey"]["2015-10"] > 400
    assert "freight" not in vintages[date(2015, 10, 16)].names
    record = desk.history().drop_duplicates("issued")
    assert record["as_of"].tolist() == list(issued)
    assert record["forecast"].tolist() == pytest.approx(list(issued.values()))
    assert record["actual"].dropna().tolist() == pytest.approx([growth] * 6)

    # The stored days are a real-time record, which gives the issued forecasts again.
    span = ["--from", "2015-10", "--to", "2015-11", "--every", "release", "--out", "again"]
    status, printed, _ = desk.cli("backfill", desk.study, *span)
    assert (status, "origins 2015-10-29" in printed) == (0, True)
    again = pd.read_parquet("again/forecasts.parquet").query("model == 'ml-dfm'")
    assert set(again.query("period == '2015Q3'")["released_on"]) == {"2015-11-02"}
    again = again.groupby("as_of")["forecast"].first()
    for day in list(issued)[1:]:
        assert again[day] == pytest.approx(issued[day], abs=0.02)


def test_no_record_leaves_no_trace_and_a_return_to_an_earlier_state_is_issued(desk, home):
    assert desk.run("2015-10-02", "--no-record").status == 0
    assert stored(home) == {}
    forecasts = []
    for factor in 1, 1.02, 1 / 1.02:
        desk.monthly.loc["2015-08", "jobs"] = round(factor * desk.monthly.loc["2015-08", "jobs"], 9)
        assert desk.run("2015-10-02").status == 0
        forecasts.append(f"{desk.latest['forecast']:.2f}")
    shown = re.findall(r"2015Q3 +0 +(\S+)", desk.cli("history", desk.study).out)
    assert shown == forecasts
    assert forecasts[0] == forecasts[2] != forecasts[1]

    before = stored(home)
    desk.enter("output", "2015-09")
    assert desk.run("2015-10-05", "--no-record").status == 0
    assert (desk.latest["as_of"], stored(home)) == ("2015-10-05", before)


def test_the_file_as_it_stands_beats_its_import_and_a_namesake_shares_nothing(desk, tmp_path):
    desk.clock.move_to(date(2015, 10, 2))
    catalog, data = desk.folder / "catalog.toml", desk.folder / "data.xlsx"
    assert desk.cli("fetch", catalog, "--import", data).status == 0
    desk.enter("output", "2015-09")
    assert desk.run("2015-10-02").status == 0
    first = desk.latest["forecast"]
    desk.monthly.loc["2015-09", "output"] *= 1.01
    assert desk.run("2015-10-02").status == 0
    assert desk.latest["forecast"] > first + 0.05

    other = Desk(tmp_path / "other", desk.cli, desk.clock, "2015-08")
    status, _, warnings = other.run("2015-10-05")
    assert (status, other.latest["as_of"]) == (0, "2015-08-31")
    assert f"belongs to {catalog}" in warnings
    assert 'record = "economy"' in warnings
    assert "belongs to" not in other.run("2015-10-06").err
    assert set(other.history()["as_of"]) == {"2015-08-31"}
    assert (len(desk.vintages()), len(other.vintages())) == (1, 1)

    # The remedy for a study that has moved.
    moved = Desk(tmp_path / "moved", desk.cli, desk.clock)
    moved.edit("economy.toml", "^", 'record = "economy"\n')
    moved.edit("catalog.toml", "^", 'name = "catalog"\n')
    assert moved.history().equals(desk.history())
    assert moved.vintages().digests == desk.vintages().digests


def test_a_file_that_stops_coming_goes_stale_and_a_late_quarter_is_still_forecast(desk):
    assert desk.run("2015-10-02").status == 0
    for name in ECONOMY.monthly:
        desk.enter(name, "2015-10")
    assert desk.run("2015-12-10").status == 0
    assert (desk.latest["period"], desk.latest["horizon"]) == ("2015Q3", -3)
    desk.edit("economy.toml", r"\[-1, ", "[")
    assert "To forecast it, add -3" in desk.run("2015-12-10").err
    status, _, message = desk.run("2016-09-01")
    assert (status, "stale" in message) == (1, True)


def test_a_slip_deep_in_a_files_history_is_caught_on_the_same_day(desk):
    assert desk.run("2015-10-02").status == 0
    desk.quarterly.loc["2010Q2", "gdp"] /= 10
    for _ in range(2):
        status, _, message = desk.run("2015-10-02")
        assert (status, "2010Q2 is" in message) == (1, True)


def test_a_refused_state_of_the_files_haunts_no_later_run(desk):
    desk.edit("catalog.toml", r"\}\]", '}, { path = "more.csv" }]')
    (2 * desk.monthly[["jobs"]]).to_csv(desk.folder / "more.csv")
    assert "different versions of jobs" in desk.run("2015-10-02").err
    desk.monthly.pop("jobs").to_csv(desk.folder / "more.csv")
    desk.enter("output", "2015-09")
    assert desk.run("2015-10-05", "--every", "release").status == 0


def test_a_changed_measure_is_shown_apart(desk):
    assert desk.run("2015-10-02").status == 0
    desk.edit("economy.toml", 'scale = "compounded"', "code = 1")
    desk.enter("gdp", "2015Q3")
    assert desk.run("2015-10-30").status == 0
    printed = desk.cli("history", desk.study).out
    growth, levels = printed.split("Issued forecasts")[1:]
    assert "code 5, scale compounded" in growth
    assert not re.search(r"\d,\d{3}", growth)
    assert re.search(r"code 1, scale none.*\d,\d{3}", levels, re.DOTALL)


def test_an_output_that_cannot_be_replaced_leaves_all_of_them_and_the_record(desk, monkeypatch):
    assert desk.run("2015-10-02").status == 0
    out, record = desk.folder / "out", desk.history()
    before, replace = {path.name: path.read_bytes() for path in out.iterdir()}, Path.replace

    def unless_open(self, target):
        if target.name == "tables.xlsx":
            raise PermissionError(13, "Permission denied", str(self), None, str(target))
        return replace(self, target)

    desk.enter("output", "2015-09")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", unless_open)
        status, _, message = desk.run("2015-10-06")
    assert (status, "tables.xlsx" in message, "Close its files" in message) == (2, True, True)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    assert desk.history().equals(record)
