"""The studies us-outliers and us-monthly on real data, at single origins."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from stages import prepared

from factorcast.tasks.execution import Executor
from factorcast.tasks.load.inputs import load
from factorcast.tasks.plan.combinations import Combinations
from factorcast.tasks.plan.plan import make_plan


def forecasts_at(inputs, origin):
    """The round, and the means and deviations by model, target and horizon."""
    alone = replace(inputs, plan=replace(inputs.plan, combinations=Combinations(())))
    log, _ = prepared(alone, origin, origin)
    known = log.recent[log.wanted[-1]].round
    rows = {
        (model.output_id(p.variant), p.request.target, p.request.horizon): (p.mean, p.sd)
        for model in inputs.plan.models
        for p in model.forecaster.forecast(model.sees(known.info), known.requests).predictions
    }
    return known, pd.DataFrame(rows, index=["mean", "sd"]).T.sort_index()


def test_us_outliers_runs_on_a_fred_md_file_that_lacks_a_target(shared):
    file = shared / "fred_md" / "2015-01.csv"
    inputs = load(make_plan("us-outliers"), Executor(), data=[file])
    assert any("CPILFESL" in warning for warning in inputs.warnings)
    known, found = forecasts_at(inputs, "2010-04")

    panel = known.info.monthly
    assert panel.shape[1] == len(pd.read_csv(file, nrows=1).columns) - 1  # each column once
    assert (str(panel.index[0]), str(panel["INDPRO"].last_valid_index())) == ("1971-02", "2010-04")
    assert len(found) == (1 + 4 + 4 * 7) * 5 * 3
    assert np.isfinite(found).all(axis=None)
    methods = [f"{method}:p0-k4" for method in ("pc", "pc-s", "lad", "lad-mad")]
    assert found.loc[(methods, "INDPRO", 12), "mean"].nunique() == 4


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["2021-06", "2025-12"])
def test_every_model_of_us_monthly_is_sane_after_2020_and_across_a_gap(shared, origin):
    file = shared / "fred_md" / "2026-02-MD.csv"
    inputs = load(make_plan("us-monthly"), Executor(), data=[file])
    _, found = forecasts_at(inputs, origin)
    assert len(found) == len(inputs.plan.models) * 4 * 4
    assert (found["sd"] > 0).all()
    year_ahead = found.xs(12, level=2)["mean"].unstack()
    assert (1200 * year_ahead[["INDPRO", "PAYEMS", "CPIAUCSL"]].abs() < 15).all(axis=None)
    assert (12 * year_ahead["UNRATE"].abs() < 3).all()
