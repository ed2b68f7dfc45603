import pytest

from factorcast.models.simulation.registry import registered


def figures(replications, **labels):
    cells = registered("subspace-coverage").cells
    cell = next(cell for cell in cells if labels.items() <= cell.labels.items())
    return cell.run(replications).set_index("statistic")["estimate"]


def test_few_series_suit_subspace_factors_better_than_principal_components():
    found = figures(10, n=5, T=100)
    assert found["trace R2"] > 0.98 > found["trace R2 of PC"]


@pytest.mark.slow
@pytest.mark.parametrize("labels", [{"n": 5, "T": 400}, {"future": 3}, {"past": 4}, {"n": 150}])
def test_standard_errors_cover(labels):
    assert figures(100, **labels)["coverage 90"] == pytest.approx(0.9, abs=0.04)
