import numpy as np
import pandas as pd
import pytest

from factorcast.data_catalog.transforms import transform

LEVELS = pd.Series(
    100 * np.exp(np.random.default_rng(0).normal(0, 0.05, 30).cumsum()),
    pd.period_range("2020-01", periods=30, freq="M"),
    name="x",
)
BY_HAND = {
    1: LEVELS,
    2: LEVELS.diff(),
    3: LEVELS.diff().diff(),
    4: np.log(LEVELS),
    5: np.log(LEVELS).diff(),
    6: np.log(LEVELS).diff().diff(),
    7: LEVELS.pct_change().diff(),
}


def test_each_column_gets_its_own_code():
    frame = pd.DataFrame({f"x{code}": LEVELS for code in BY_HAND})
    result = transform(frame, {f"x{code}": code for code in BY_HAND})
    for code, expected in BY_HAND.items():
        np.testing.assert_allclose(result[f"x{code}"], expected, atol=1e-12)


@pytest.mark.parametrize("code", [5, 7])
def test_a_zero_level_gives_missing_values_and_nothing_infinite(code):
    result = transform(LEVELS.mask(LEVELS.index == "2020-05", 0).to_frame(), {"x": code})["x"]
    assert np.isnan(result["2020-06"])
    assert np.isfinite(result["2020-08":]).all()
    assert not np.isinf(result).any()
