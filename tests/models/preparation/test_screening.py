import numpy as np
import pandas as pd
import pytest
from scipy.stats import median_abs_deviation

from factorcast.models.forecasters import InformationSet, SeriesInfo
from factorcast.models.numerics.columns import column_quantiles
from factorcast.models.preparation.scaling import Scaling
from factorcast.models.preparation.screening import Screening, outliers


@pytest.fixture
def panel():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 3)), columns=["calm", "spiked", "early"])
    frame.loc[[30, 31], "spiked"] = 50, -60
    frame.loc[[0, 2], "early"] = 70
    frame.loc[[5, 28], ["calm", "spiked"]] = np.nan
    return frame


def test_quantiles_equal_numpys(panel):
    levels = (0, 0.25, 0.5, 0.9, 1)
    expected = np.nanquantile(panel, levels, axis=0)
    np.testing.assert_allclose(column_quantiles(panel.to_numpy(), *levels), expected)


def test_missing_takes_out_the_outliers_alone(panel):
    before = panel.copy()
    pd.testing.assert_frame_equal(Screening().apply(panel), panel.mask(panel.abs() > 10))
    pd.testing.assert_frame_equal(panel, before)


def test_none_changes_nothing(panel):
    pd.testing.assert_frame_equal(Screening(rule="none").apply(panel), panel)


def test_clip_moves_outliers_to_the_fence(panel):
    spiked = panel["spiked"]
    reach = 6 * (spiked.quantile(0.75) - spiked.quantile(0.25))
    expected = spiked.clip(spiked.median() - reach, spiked.median() + reach)
    pd.testing.assert_series_equal(Screening(rule="clip", k=6).apply(panel)["spiked"], expected)


def test_median_uses_the_five_preceding_values_or_those_there_are(panel):
    screened = Screening(rule="median", k=6).apply(panel)
    assert screened.loc[30, "spiked"] == panel.loc[24:29, "spiked"].median()
    assert screened.loc[31, "spiked"] == screened.loc[25:30, "spiked"].median()
    assert screened.loc[0, "early"] == panel["early"].median()
    assert screened.loc[2, "early"] == screened.loc[:1, "early"].median()


def test_reject_drops_series_but_never_a_target(panel):
    assert list(Screening(rule="reject").apply(panel, keep=["early"])) == ["calm", "early"]


def test_the_moves_of_a_series_that_mostly_stands_still_are_kept():
    rate = pd.DataFrame({"rate": [0.0] * 20 + [0.25, -0.5]})
    pd.testing.assert_frame_equal(Screening().apply(rate), rate)
    assert Scaling.of(rate.to_numpy(), "mad").spread == pytest.approx(rate.std().to_numpy())


def test_scales_equal_pandas_and_scipys(panel):
    values = panel.to_numpy()
    np.testing.assert_allclose(
        Scaling.of(values).apply(values), (panel - panel.mean()) / panel.std()
    )
    robust = Scaling.of(values, "mad")
    np.testing.assert_allclose(robust.centre, panel.median())
    np.testing.assert_allclose(
        robust.spread, median_abs_deviation(values, scale="normal", nan_policy="omit")
    )
    np.testing.assert_allclose(robust.undo(robust.apply(values)), values)


def test_models_that_share_a_rule_cannot_change_each_others_data():
    frame = pd.DataFrame(
        {"x": [0.0, 1, 2, 1, 500]}, pd.period_range("2020-01", periods=5, freq="M")
    )
    frames = {"M": frame}
    info = InformationSet(frame.index[-1], {"x": SeriesInfo()}, frames, frames, frames)
    first = info.view(["x"], Screening(), []).monthly
    first.iloc[0, 0] = 9
    np.testing.assert_equal(
        info.view(["x"], Screening(), []).monthly["x"].tolist(), [0, 1, 2, 1, np.nan]
    )
    assert info.view(["x"], Screening(rule="none"), []).monthly.equals(frame)


@pytest.mark.parametrize("unit", [1, 0.1, 1.7])
def test_rounding_is_no_interquartile_range(unit):
    steps = np.where(np.arange(60) % 10 == 0, 5.0, 1.0)
    changes = np.diff(unit * (100 + steps.cumsum()))
    assert not outliers(changes[:, None], 10).any()
