"""The heat map of the indicators."""

import numpy as np
import pandas as pd
import pytest
from economy import Economy
from scipy.stats import iqr

from factorcast.flows import backtest
from factorcast.tasks.report.indicators import heat_map

ECONOMY = Economy.simulate().known_at("2015-09")


def heat(economy, folder):
    return [*heat_map(backtest(economy.study(folder, "[models.ar]", start="2015-08"))._results)]


def test_a_cell_is_a_robust_score_and_the_edge_is_empty(tmp_path):
    crisis = ECONOMY.changed("output", lambda x: x.loc.__setitem__("2008-04", 0.7 * x["2008-04"]))
    (block,) = heat(crisis, tmp_path)
    growth = (
        np.log(crisis.monthly["output"]).diff().dropna().rolling(3, min_periods=1).mean().dropna()
    )
    expected = (growth - growth.median()) / iqr(growth, scale="normal")
    assert block.scores.loc["Output", :"2015-08"].tolist() == pytest.approx(
        expected["2014-07":].tolist(), rel=1e-4
    )
    last = {name: str(row.last_valid_index()) for name, row in block.scores.iterrows()}
    assert [last[name] for name in ("Survey", "Output", "Sales", "Gdp")] == [
        *("2015-09", "2015-08", "2015-07", "2015-06")
    ]


def test_a_series_that_moves_against_the_target_is_inverted(tmp_path):
    (plain,) = heat(ECONOMY, tmp_path / "plain")
    (turned,) = heat(ECONOMY.changed("jobs", lambda x: x.update(1e4 / x)), tmp_path / "turned")
    assert turned.scores.loc["Jobs (inverted)"].tolist() == pytest.approx(
        plain.scores.loc["Jobs"].tolist(), nan_ok=True
    )


def test_many_series_are_shown_by_group_and_a_group_that_is_partly_out_is_marked():
    results = backtest("us-gdp", sample=True, models="ar", start="2026-07")._results
    groups, fold = heat_map(results)
    each = {block.title: block.scores for block in fold.folded}
    assert "Civilian Unemployment Rate (inverted)" in each["Labour market"].index
    assert "All Employees: Total nonfarm" in each["Labour market"].index
    for name, scores in each.items():
        pd.testing.assert_series_equal(groups.scores.loc[name], scores.mean(), check_names=False)
    cells = dict(groups.shaded)["Output and income"]
    assert [text[:1] == "(" for _, text in cells[-3:-1]] == [False, True]  # GDP is not out for July
