import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from factorcast.models.numerics.columns import column_quantiles, summarise


@pytest.fixture(params=["C", "F"])
def values(request):
    """Gaps, a large mean, and columns with one value and with none."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(37, 6)) + np.array([0, 0, 0, 1e8, 0, 0])
    values[rng.random(values.shape) < 0.3] = np.nan
    values[:, 4:] = np.nan
    values[5, 4] = 2
    return np.asarray(values, order=request.param)


def test_the_summary_equals_pandas(values):
    expected = pd.DataFrame(values).agg(["count", "min", "max", "mean", "std"]).to_numpy()
    found = np.array(summarise(values))
    assert_allclose(found[:, :5], expected[:, :5], rtol=1e-7)
    assert found[0, 5] == 0
    assert np.isnan(found[3:, 5]).all()


def test_quantiles_equal_pandas_and_leave_the_data_alone(values):
    before, levels = values.copy(), [0, 0.25, 0.5, 0.9, 1]
    assert_allclose(column_quantiles(values, *levels), pd.DataFrame(values).quantile(levels))
    assert_allclose(values, before)


def test_no_rows_have_no_quantiles():
    assert np.isnan(column_quantiles(np.empty((0, 2)), 0.5)).all()
