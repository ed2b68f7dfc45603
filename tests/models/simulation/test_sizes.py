import pytest

from factorcast.models.simulation.registry import registered


def figures(name, replications, **labels):
    (cell,) = (one for one in registered(name).cells if labels.items() <= one.labels.items())
    return cell.run(replications).set_index("statistic")["estimate"]


def test_the_accuracy_tests_keep_their_size_and_some_power_at_a_year_ahead():
    found = figures("size-accuracy", 400, shocks="normal", n=200)
    assert found[["Diebold-Mariano at 5%", "Clark-West at 5%"]].between(0.025, 0.075).all()
    assert 0.04 < found["confidence set at 10%"] < 0.14
    assert found["power of Diebold-Mariano"] > 0.8
    assert found["power of the confidence set"] > 0.3


def test_pairs_of_the_same_rank_seldom_differ_though_one_kind_wins_nearly_all():
    found = figures("size-ranking", 30, n=12)
    assert found["rejected at 10% in the top 648"] < 0.1
    assert found["one kind wins 95% of the top 648"] > 0.7


@pytest.mark.slow
def test_the_unit_root_tests_keep_their_size_on_ten_years_of_quarters():
    found = figures("size-unit-roots", 100, n=40)
    assert found.filter(like="at 5%").max() < 0.11
    assert found.filter(like="rank 0").between(0.04, 0.17).all()
