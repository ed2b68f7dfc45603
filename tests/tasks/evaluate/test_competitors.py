from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from track_record import study_of, track_record

from factorcast.data_catalog.errors import InputError
from factorcast.tasks.evaluate.competitors import enter
from factorcast.tasks.evaluate.score import score
from factorcast.tasks.load.competitors import read_competitors, split_data

GDP = {"GDPC1": {"scale": "compounded"}}
HEADING = "origin,period,forecast"


@pytest.fixture(scope="module")
def own():
    return track_record(months=288, horizons=range(-1, 9), freq="Q", delay=2, target="GDPC1")


def entered(own, folder, text, **keys):
    (folder / "staff.csv").write_text(text, encoding="utf-8")
    study = study_of(targets=GDP, **keys)
    return enter(read_competitors(study, folder, [folder / "staff.csv"]), own)


def test_the_published_files_enter_at_their_horizons(own, shared):
    files = [shared / "benchmarks" / name for name in ("medianGrowth.xlsx", "GDPNOW.csv")]
    study = study_of(targets=GDP)
    rows, warnings = enter(read_competitors(study, Path(), files), own)
    assert not warnings
    assert rows.groupby("model")["horizon"].agg(set).to_dict() == {"gdpnow": {-1}, "spf": {1, 4, 7}}
    values = rows.set_index(["model", "origin", "period"])["forecast"].sort_index()
    assert values["spf", "2023-08"].tolist() == [1.9, 1.2011, 1.074]
    assert values["spf", "2023-08"].index.tolist() == ["2023Q3", "2023Q4", "2024Q1"]
    assert values["gdpnow", "2012-01", "2011Q4"] == 5.1684

    alone, together = (score(frame, study).table for frame in (own, pd.concat([own, rows])))
    assert together[together["model"] == "good"]["rmse"].tolist() == (
        alone[alone["model"] == "good"]["rmse"].tolist()
    )
    assert together[together["model"] == "spf"]["n"].tolist() == [96, 96, 96]


def test_published_growth_is_converted_to_the_targets_scale(tmp_path):
    path = tmp_path / "fredgraph.csv"
    path.write_text("DATE,GDPNOW\n2020-01-01,.\n2020-04-01,-32.1\n2020-07-01,37\n2020-10-01,7.2\n")
    rows = read_competitors(study_of(targets={"GDPC1": {"scale": "percent"}}), tmp_path, [path])
    np.testing.assert_allclose(np.exp(rows["forecast"] / 100) ** 4, [0.679, 1.37, 1.072])
    with pytest.raises(InputError, match="'GDPC1', which is not a target"):
        read_competitors(study_of(), tmp_path, [path])
    with pytest.raises(InputError, match="nowcast"):
        read_competitors(study_of(targets=GDP, kind="direct"), tmp_path, [path])
    renamed = study_of(competitors={"atlanta": {"path": path.name, "target": "y"}})
    rows = read_competitors(renamed, tmp_path)
    assert set(zip(rows["model"], rows["target"], strict=True)) == {("atlanta", "y")}


def test_data_files_are_told_from_the_published_forecasts():
    paths = [Path(name) for name in ("a/ROUTPUTQvQd.xlsx", "medianGrowth (1).xlsx", "b/GDPNOW.csv")]
    assert split_data(paths, study_of(targets=GDP)) == (paths[:1], paths[1:])
    assert split_data(paths, study_of()) == (paths, [])


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADING}\n2010-11,2010Q4,1.5\n2010-11,2011Q1,0.5\n2010-12,2011Q1,\n",
        "Staff\n\nForecast;Period;Origin\n1,5;1.10.2010;15.11.2010\n0,5;31.3.2011;15.11.2010\n",
    ],
)
def test_a_users_table_takes_its_horizons_and_outcomes_from_the_study(own, tmp_path, text):
    rows, _ = entered(own, tmp_path, text)
    assert rows[["model", "period", "horizon", "forecast", "basis"]].to_numpy().tolist() == [
        ["staff", "2010Q4", 1, 1.5, "outside"],
        ["staff", "2011Q1", 4, 0.5, "outside"],
    ]
    assert rows["actual"][1] == own.query("period == '2011Q1'")["actual"].iloc[0]
    assert list(rows.columns) == list(own.columns)


def test_the_forecasts_of_another_run_can_compete_with_their_intervals(own, tmp_path):
    text = own.query("model == 'good'").to_csv(index=False)
    rows, _ = entered(own, tmp_path, text, competitors={"old": {"path": "staff.csv"}})
    table = score(pd.concat([own, rows]), study_of(targets=GDP)).table.set_index("model")
    columns = ["n", "rmse", "crps", "coverage_90", "mcs_pvalue"]
    np.testing.assert_allclose(table.loc["old:good", columns], table.loc["good", columns])


def test_series_dated_by_forecast_period_enter_at_the_stated_horizons(own, tmp_path):
    table = {"bank": {"path": "staff.csv", "horizons": {"now": 0, "next": 3}}}
    rows, _ = entered(own, tmp_path, "date,now,next\n2010Q1,1,2\n2010Q2,3,\n", competitors=table)
    assert rows[["origin", "period", "forecast"]].to_numpy().tolist() == [
        ["2009-12", "2010Q1", 2],
        ["2010-03", "2010Q1", 1],
        ["2010-06", "2010Q2", 3],
    ]


def test_a_competitor_outside_the_run_is_named_and_none_is_no_matter(own, tmp_path):
    rows, warnings = entered(own, tmp_path, f"{HEADING}\n1990-11,1990Q4,1\n")
    assert rows.empty
    assert "staff is left out" in warnings[0]
    rows, warnings = enter(read_competitors(study_of(), tmp_path), own)
    assert (len(rows), warnings) == (0, [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,value\n2010Q1,1\n", "not a file of forecasts"),
        (f"{HEADING}\n", "holds no forecast"),
        (f"{HEADING}\n2010-11,2010Q4,high\n", "row 2, column 3: 'high' is not a number"),
        (f"{HEADING}\n2010-11,soon,1\n", "row 2, column 2: 'soon' is not a period"),
        (f"{HEADING}\n2010Q4,2010Q4,1\n", "row 2, column 1: '2010Q4' must be like 2023-11"),
        (f"{HEADING}\n2010-11-01,2010Q4,1\n2010-11-01,2010Q4,2\n", "two forecasts"),
        (f"{HEADING}\n2010-11,2010-11,1\n2010-11,2010-12,2\n", "two forecasts of GDPC1 in 2010Q4"),
        (f"{HEADING},lower_68,upper_68\n2010-11,2010Q4,1,2,0\n", "row 2: the bounds are out"),
        (f"{HEADING},model\n2010-11,2010Q4,1,ar\n", "its own model 'ar'"),
        (f"{HEADING},model\n2010-11,2010Q4,1,\n", "the model is missing"),
        (f"{HEADING},target\n2010-11,2010Q4,1,GDP\n", "Did you mean 'GDPC1'"),
    ],
)
def test_a_wrong_file_is_refused_with_its_place(own, tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        entered(own, tmp_path, text)


def test_a_study_with_several_targets_must_be_told_which(tmp_path):
    (path := tmp_path / "staff.csv").write_text(f"{HEADING}\n2010-11,2010-12,1\n")
    with pytest.raises(InputError, match="does not say which target"):
        read_competitors(study_of(targets={"a": {}, "b": {}}), tmp_path, [path])


def weekly(first, last, period):
    days = pd.date_range(first, last, freq="W-FRI").strftime("%Y-%m-%d")
    row = track_record({"ar": 1}, months=1, target="GDPC1").iloc[[0] * len(days)]
    return row.assign(as_of=days, origin=days.str[:7], period=period)


def test_a_dated_forecast_stands_from_its_day_until_the_next_or_for_four_weeks(tmp_path):
    text = f"{HEADING}\n2010-11-06,2010Q4,1\n2010-11-19,2010Q4,2\n2010-12,2010Q4,3\n"
    rows, _ = entered(weekly("2010-11-01", "2011-01-31", "2010Q4"), tmp_path, text)
    assert rows.groupby("forecast")["as_of"].agg(["min", "max"]).to_numpy().tolist() == [
        ["2010-11-12", "2010-11-12"],
        ["2010-11-19", "2010-12-10"],
        ["2010-12-31", "2011-01-21"],
    ]


def test_the_published_paths_enter_on_their_own_days(shared):
    names = ["gdpnow_path.csv", "GDPNOW.csv", "medianGrowth.xlsx"]
    names += ["nyfed_nowcast_2002_2021.xlsx", "nyfed_nowcast_2022_2026.xlsx"]
    files, study = [shared / "benchmarks" / name for name in names], study_of(targets=GDP)
    assert split_data(files, study) == ([], files)
    own = pd.concat(
        [weekly("2021-07-01", "2021-10-28", "2021Q3"), weekly("2026-05-01", "2026-05-15", "2026Q2")]
    )
    rows, (warning,) = enter(read_competitors(study, Path(), files), own)
    assert "gdpnow-final is left out" in warning  # it was made after the last of these origins
    values = rows.pivot(index="as_of", columns="model", values="forecast")
    assert values.loc[["2021-08-20", "2026-05-08"], "nyfed"].tolist() == [3.48, 2.59]
    assert values["spf"].first_valid_index() == "2021-08-20"
    path = pd.read_csv(files[0]).query("quarter == '2021Q3'")
    standing = values.loc[:"2021-12", "gdpnow"].dropna()
    assert len(standing) == 13
    for day, value in standing.items():
        assert value == pytest.approx(path["total"][path["date"] <= day].iloc[-1])
