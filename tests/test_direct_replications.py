"""The scripts behind docs/replications/lad-factors and docs/replications/sparse-pls."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    return lambda name: import_module(f"benchmarks.replications.{name}")


@pytest.fixture
def panel(script, shared):
    vintage = shared / "fred_md" / "2015-01.csv"
    return script("balanced").BalancedPanel.read(vintage, "1971-02", "2011-04")


def test_outcomes_are_those_of_the_papers_equations(panel):
    logs, origin = np.log(panel.levels[["INDPRO", "PCEPI"]]), pd.Period("1990-01", "M")
    growth = (logs.loc[origin + 12] - logs.loc[origin]) / 12
    expected = [growth["INDPRO"], growth["PCEPI"] - logs["PCEPI"].diff()[origin]]
    found = [panel.outcome(panel.request(name, origin, 12)) for name in logs]
    assert found == pytest.approx(expected)


def test_a_vintage_that_is_too_short_is_refused(script, shared):
    with pytest.raises(SystemExit, match="longer vintage"):
        script("balanced").BalancedPanel.read(shared / "fred_md/1999-08.csv", "1971-02", "2011-04")


def test_the_published_correlations_are_those_of_todays_estimators(script, panel):
    lad = script("lad_factors")
    found = lad.correlation_table(lad.leading_factors(panel, lad.study_models()))
    published = pd.read_csv(ROOT / "docs/replications/lad-factors/table-5.csv")
    pd.testing.assert_frame_equal(found, published, atol=1e-3)


def test_hindsight_picks_within_each_subsample_and_method(script):
    spans, methods = [("1990-01",) * 2, ("1990-01", "1990-02")], {"sparse": r"a-k\d-0\.\d"}
    squared = {"ar": [4, 4], "a-k1-0": [0, 0], "a-k1-0.2": [1, 7], "a-k2-0.8": [2, 2]}
    rows = pd.DataFrame(
        {"period": period, "candidate": name, "mse": mse}
        for name, errors in squared.items()
        for period, mse in zip(spans[1], errors, strict=True)
    ).assign(horizon=1, own_lags="change", coverage_90=1.0, series=1.0)
    table = script("sparse_pls").mse_table(rows, spans, methods, "0.3\n0.4").dropna()
    assert table[["candidate", "estimate", "paper", "forecasts"]].to_numpy().tolist() == [
        ["a-k1-0.2", 0.25, 0.3, 1],
        ["a-k2-0.8", 0.5, 0.4, 2],
    ]
