import pytest
from direct_data import factor_panel

from factorcast.models.methods.factors.comparison import factor_correlations
from factorcast.models.methods.factors.pca import PCAFactors


def test_factors_that_changed_place_and_sign_are_recognised():
    factors = PCAFactors(5).fit(factor_panel()[0]).factors
    table = factor_correlations({"a": factors, "b": -factors[["f2"]].iloc[10:]})
    assert list(table) == ["f1 a", "f1 b", "f2 a", "f3 a", "f4 a"]
    assert table.loc["f1 b", "f2 a"] == pytest.approx(1)
    assert table.loc["f1 b", "f1 a"] < 0.1
