import shutil

import numpy as np
import pandas as pd
import pytest
from own_files import economy, save

from factorcast.data_catalog.catalog import load_catalog
from factorcast.data_catalog.study import load_study
from factorcast.flows.cli import main

MONTHLY, QUARTERLY = economy()


@pytest.fixture
def init(tmp_path):
    def run(target, *flags, **frames):
        files = save(tmp_path / "work" / "data", **frames)
        out = tmp_path / "work" / "my study.toml"
        main(["init", *map(str, files), "--target", target, "--out", str(out), *flags])
        study, path = load_study(out)
        return study, load_catalog(study.catalog, path.parent)

    return run


def test_the_catalog_has_the_known_truth(init):
    study, catalog = init("gdp", monthly=MONTHLY, quarterly=QUARTERLY)
    found = {
        name: (entry.frequency, entry.code, entry.lag, entry.seasonally_adjust)
        for name, entry in catalog.series.items()
    }
    assert found == {
        "GDP": ("quarterly", 5, 4, False),
        "output": ("monthly", 5, 2, False),
        "retail sales": ("monthly", 5, 2, True),
        "survey": ("monthly", 1, 1, False),
        "rate": ("monthly", 2, 1, False),
    }
    assert list(study.models) == ["ar", "pc-bridge", "pls-dfm", "ml-dfm"]
    assert (study.targets["GDP"].scale, study.horizons[0]) == ("percent", -3)
    assert (study.window.start, study.evaluation.start) == ("2005-01", "2012-09")


def test_the_evaluation_years_do_not_sway_the_tests(init):
    _, before = init("output", monthly=MONTHLY)
    changed = MONTHLY.copy()
    changed.loc["2013":, "survey"] += np.arange(84) * 5 + 40 * (np.arange(84) % 12 == 0)
    _, after = init("output", "--force", monthly=changed)
    assert after.series == before.series


def test_finer_series_are_averaged_and_useless_ones_are_named(init, capsys):
    days = pd.bdate_range("2005-01-01", "2020-01-10", name="date")
    daily = pd.DataFrame({"stocks": np.random.default_rng(0).normal(size=len(days))}, days)
    annual = pd.DataFrame({"census": [1.0, 2, 4]}, pd.Index([2010, 2011, 2012], name="year"))
    ahead = pd.Series(np.arange(400.0), pd.period_range("2000Q1", periods=400, freq="Q"))
    monthly = MONTHLY.assign(flat=1.0, blank=np.nan)
    _, catalog = init(
        "output", monthly=monthly, daily=daily, annual=annual, ahead=ahead.rename("plan")
    )
    stocks = catalog.series["stocks"]
    assert (stocks.frequency, stocks.aggregation, stocks.lag) == ("monthly", "mean", 1)
    printed = capsys.readouterr().out
    for name in "census", "flat", "blank", "plan":
        assert name not in catalog.series
        assert f"{name} is left out" in printed


def test_a_files_own_codes_are_kept(init):
    codes = pd.DataFrame([[6, 5, 2, 1]], ["Transform:"], MONTHLY.columns)
    study, catalog = init("output", coded=pd.concat([codes, MONTHLY.rename(str)]))
    assert [entry.code for entry in catalog.series.values()] == [6, 5, 2, 1]
    assert study.targets["output"].code == 5


def test_reading_options_go_to_the_files_that_they_fit(init):
    _, catalog = init("GDP", "--frequency", "m", monthly=MONTHLY, quarterly=QUARTERLY)
    assert [file.frequency for file in catalog.files] == ["monthly", None]


def test_a_study_moves_with_its_files(init, tmp_path):
    init("output", monthly=MONTHLY)
    moved = shutil.move(tmp_path / "work", tmp_path / "elsewhere")
    assert load_catalog(moved / "my study-catalog.toml").files[0].path.is_file()


@pytest.mark.parametrize("name", ["my study.toml", "my study-catalog.toml"])
def test_nothing_is_overwritten_unasked(name, init, tmp_path, capsys):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / name).write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        init("output", monthly=MONTHLY)
    assert "--force" in capsys.readouterr().err
    assert [path.read_text() for path in (tmp_path / "work").glob("*.toml")] == ["mine"]


@pytest.mark.parametrize(
    ("target", "frames", "message"),
    [
        ("outptu", {"a": MONTHLY}, "Did you mean 'output'"),
        ("output", {"a": MONTHLY.tail(12)}, "it has 11 values"),
        ("flat", {"a": MONTHLY.assign(flat=1.0)}, "it is constant"),
        ("output", {"a": MONTHLY, "b": 2 * MONTHLY}, "a.csv and b.csv hold different versions"),
    ],
)
def test_refusals(target, frames, message, init, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        init(target, **frames)
    assert message in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.toml"))
