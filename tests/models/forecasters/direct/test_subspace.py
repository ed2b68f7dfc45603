"""Subspace factors and the subset search as a study runs them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from direct_data import direct_request, information
from pydantic import ValidationError

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import SeriesInfo
from factorcast.models.forecasters.direct.blocks import stationary_panel
from factorcast.models.forecasters.direct.subset_search import NO_RECORD, SubsetSearch
from factorcast.models.forecasters.direct.subspace import SubspaceForecaster
from factorcast.models.preparation.screening import Screening
from factorcast.models.simulation.subspace import simulate

BLOCKS = {name: {"groups": [name], "n_factors": 2} for name in ("real", "noise")}


def economy(periods=300, freq="M"):
    """x0 to x5 follow a system, and the rest is noise. With it, E[x0] for each next period."""
    data = simulate(np.random.default_rng(3), 6, periods)
    noise = np.random.default_rng(4).standard_normal((periods, 4))
    index = pd.period_range("1980", periods=periods, freq=freq)
    panel = pd.DataFrame(np.hstack([data.panel, noise]), index).add_prefix("x")
    return panel, pd.Series(data.states[1:] @ data.loadings[0], index)


def run(model, panel, steps=1):
    series = {name: SeriesInfo(1, "real" if name < "x6" else "noise") for name in panel}
    info = replace(information(panel), series=series)
    return model.forecast(info, [direct_request("x0", panel.index[-1], steps)])


@pytest.mark.parametrize(
    "model",
    [
        SubspaceForecaster(),
        SubspaceForecaster(equation="system"),
        SubspaceForecaster(weights="covariance", past=2, future=2, gls=True),
        SubspaceForecaster(blocks=BLOCKS),
        SubsetSearch(blocks=BLOCKS, best=0.2),
    ],
)
def test_forecasts_are_near_the_true_expectation(model):
    panel, expected = economy()
    found = {end: run(model, panel.loc[:end]).predictions[0] for end in panel.index[-8:]}
    errors = [each.mean - expected[end] for end, each in found.items()]
    assert np.sqrt(np.mean(np.square(errors))) < 0.25 * expected.std()
    assert np.mean([each.sd for each in found.values()]) == pytest.approx(1, abs=0.25)


def test_adf_differencing_comes_before_the_rejection_of_outliers():
    noise = np.random.default_rng(0).standard_normal((200, 4))
    noise[120, 2] = 12  # one step, which the level's spread hides
    index = pd.period_range("2000-01", periods=200, freq="M")
    levels = pd.DataFrame(noise.cumsum(axis=0), index, ["walk", "logged", "step", "late"])
    levels["logged"], levels["late"] = np.exp(levels["logged"]), levels["late"][150:]
    info = information(levels, codes={"logged": 4}, screening=Screening(rule="reject", k=6))
    panel, notes = stationary_panel(info, "M", "adf")
    assert list(panel.columns) == ["walk", "logged"]
    np.testing.assert_allclose(panel[1:], noise[1:, :2], atol=1e-9)
    assert len(notes) == 2


def test_blocks_that_cannot_be_had_are_explained():
    panel, _ = economy(60)
    with pytest.raises(ModelError, match="Choose from: noise, real"):
        run(SubsetSearch(blocks={"a": {"groups": ["reel"], "n_factors": 1}}), panel)
    notes = run(SubsetSearch(blocks={"a": {"groups": ["noise", "x"], "n_factors": 5}}), panel).notes
    assert "No series is in the group 'x'." in notes
    assert "The block 'a' had fewer series than factors, and gave fewer." in notes
    with pytest.raises(ValidationError, match="several systems"):
        SubspaceForecaster(blocks=BLOCKS, equation="system")
    assert NO_RECORD in run(SubsetSearch(), panel[:20]).notes


def test_the_papers_tables_score_the_forecasts_that_were_made_and_say_hindsight():
    panel, _ = economy(100, "Q")
    model = SubsetSearch(factors=["identity", "pc"], blocks=BLOCKS, max_size=1, lags=0, track=2)
    origins = panel.index[-12:]
    details = {end.asfreq("M"): run(model, panel.loc[:end], 2).details for end in origins}
    leaders, _, paired = exhibits = model.exhibits(details)
    assert all("hindsight" in each.title and "10 origins" in each.caption for each in exhibits)

    actual = panel["x0"].to_numpy()[-10:]
    made = np.array([each["forecasts of x0, h=2"]["identity"] for each in details.values()])[:10]
    benchmark = [panel["x0"].loc[:end][2:].mean() for end in origins[:10]]
    mse = np.mean((made - actual[:, None]) ** 2, axis=0) / np.mean((benchmark - actual) ** 2)
    best = leaders.frame.iloc[0]
    assert best["model"] == ["real 1", "real 2", "noise 1", "noise 2"][mse.argmin()]
    assert best["relative RMSE"] == pytest.approx(np.sqrt(mse.min()))
    assert paired.frame["top"].tolist() == [1, 4]
