"""Weekly origins and origins at releases, on true vintages."""

import itertools
import tarfile

import numpy as np
import pandas as pd
import pytest
from us_weekly import VINTAGES, study_in

from factorcast.flows import backtest

FIGURES = ["forecast", "lower_68", "upper_90"]
START, END = "2017-11-15", "2018-08"


@pytest.fixture(scope="module")
def folder(shared, tmp_path_factory):
    """The study and the vintages up to 2018, without the releases of two Fridays.

    One is within a month and the other begins a year. Each has a copy of the vintage before it.
    """
    folder = tmp_path_factory.mktemp("weekly")
    with tarfile.open(shared / VINTAGES) as archive:
        archive.extractall(
            folder / "vintages", [m for m in archive if m.name < "2019"], filter="data"
        )
    paths = sorted((folder / "vintages").iterdir())
    for before, path in itertools.pairwise(paths):
        if path.stem in ("2018-01-02", "2018-01-05", "2018-03-16"):
            path.write_bytes(before.read_bytes())
    study_in(folder)
    return folder


@pytest.fixture(scope="module")
def release_days(folder):
    """The days on which a series of the catalog changed, straight from the files."""
    names = [line.split()[0] for line in (folder / "catalog.toml").read_text().splitlines()[1:]]
    tables = {
        path.stem: pd.read_csv(path, index_col=0)[names].dropna(how="all")
        for path in sorted((folder / "vintages").iterdir())
    }
    days = list(tables)
    return [day for a, day in itertools.pairwise(days) if not tables[a].equals(tables[day])]


@pytest.fixture(scope="module")
def runs(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FACTORCAST_HOME", str(folder / "home"))
        return {
            every: backtest(folder / "weekly.toml", folder / "vintages", START, END, every=every)
            for every in ("month", "week", "release")
        }


def test_origins_are_fridays_or_the_days_of_releases(runs, release_days):
    days = {every: sorted(set(run.forecasts["as_of"])) for every, run in runs.items()}
    assert days["week"] == list(pd.date_range(START, "2018-08-31", freq="W-FRI").astype(str))
    assert days["release"] == [day for day in release_days if START <= day <= "2018-08-31"]
    assert days["month"] == list(pd.date_range(START, "2018-08-31", freq="ME").astype(str))
    for run in runs.values():
        assert (run.forecasts["origin"] == run.forecasts["as_of"].str[:7]).all()
        assert set(run.forecasts["status"]) == {"ok"}


def test_a_nowcast_moves_on_the_day_of_a_release_and_on_no_other(runs, release_days):
    rows = pd.concat(run.forecasts for run in runs.values()).sort_values("as_of", kind="stable")
    rows["release"] = np.searchsorted(release_days, rows["as_of"], "right")
    same_data = rows.groupby(["model", "period", "release"])
    assert same_data["origin"].nunique().max() > 1, "some spans without news cross a month's end"
    assert (same_data[FIGURES].max() - same_data[FIGURES].min()).max(axis=None) < 1e-9
    for model in "ml-dfm", "pool":
        moves = same_data["forecast"].first()[model].groupby("period").diff().dropna()
        assert len(moves) > 50
        assert (moves != 0).all()


def test_a_month_end_is_the_same_whatever_the_other_origins_are(runs):
    for every in "week", "release":
        both = runs["month"].forecasts.merge(runs[every].forecasts, on=["model", "as_of", "period"])
        assert both["as_of"].max() == "2018-08-31"
        for column in *FIGURES, "first_release", "released_on":
            assert both[f"{column}_x"].equals(both[f"{column}_y"])


def test_scores_keep_their_horizons_from_each_months_last_origin(runs):
    assert runs["month"].scores_by_week is None
    key = ["model", "horizon"]
    monthly, weekly = (runs[every].scores.set_index(key) for every in ("month", "week"))
    assert monthly["n"].equals(weekly["n"])
    rows = (
        runs["week"].forecasts.query("model == 'ml-dfm' and horizon == 1").dropna(subset="actual")
    )
    last = rows.groupby("origin").last()
    rmse = np.sqrt(((last["forecast"] - last["actual"]) ** 2).mean())
    assert weekly.loc[("ml-dfm", 1), "rmse"] == pytest.approx(rmse)


@pytest.mark.parametrize("every", ["week", "release"])
@pytest.mark.parametrize("weeks", [0, 1, 3, 8])
def test_a_weeks_score_is_of_the_forecasts_that_stood_then(every, weeks, runs):
    advance = {"2017Q4": "2018-01-26", "2018Q1": "2018-04-27", "2018Q2": "2018-07-27"}
    rows, errors = runs[every].forecasts.query("model == 'pool'").sort_values("as_of"), []
    for period, day in advance.items():
        own = rows[rows["period"] == period]
        assert set(own["released_on"]) == {day}
        eve = pd.Timestamp(day) - pd.Timedelta(days=1 + 7 * weeks)
        standing = own[pd.to_datetime(own["as_of"]) <= eve].iloc[-1]
        errors.append(standing["forecast"] - standing["actual"])
    scores = runs[every].scores_by_week
    row = scores.query("model == 'pool' and weeks_to_release == @weeks").iloc[0]
    if weeks == 8:  # the span ends eight weeks before the release of 2018Q3, on 26 October
        eve = rows.query("period == '2018Q3' and as_of <= '2018-08-30'").iloc[-1]
        errors.append(eve["forecast"] - eve["actual"])
    assert (row["n"], row["bias"]) == pytest.approx((len(errors), np.mean(errors)))
    renamed = runs[every].scores.rename(columns={"horizon": "weeks_to_release"})
    assert list(scores) == list(renamed)


@pytest.mark.usefixtures("prefect_api")
def test_the_command_writes_the_same_and_leaves_no_file_of_other_origins(
    runs, folder, cli, tmp_path
):
    command = ["backfill", folder / "weekly.toml", "--data", folder / "vintages", "--out", "out"]
    command += ["--from", "2018-01-19", "--to", "2018-02-02", "--models", "ar,ml-dfm"]
    assert cli(*command, "--every", "week").status == 0
    wanted = "model in ('ar', 'ml-dfm') and '2018-01-19' <= as_of <= '2018-02-02'"
    pd.testing.assert_frame_equal(
        pd.read_parquet("out/forecasts.parquet"),
        runs["week"].forecasts.query(wanted).reset_index(drop=True),
    )
    assert pd.read_csv("out/scores_by_week.csv")["weeks_to_release"].min() == 0
    assert cli(*command).status == 0
    assert not (tmp_path / "out" / "scores_by_week.csv").exists()
