import numpy as np
import pytest

from factorcast.models.simulation.lad import EXPERIMENTS, Design


def figures(table, replications, **labels):
    (cell,) = (c for c in EXPERIMENTS[table - 1].cells if labels.items() <= c.labels.items())
    return cell.run(replications).set_index("statistic")


def test_every_printed_cell_is_there_once():
    for experiment, count in zip(EXPERIMENTS, (60, 48, 30, 36), strict=True):
        assert len({tuple(cell.labels.values()) for cell in experiment.cells}) == count


def test_the_errors_have_the_designs_moments():
    design = Design(n=40, periods=3000, errors="normal", r=0, a=0.5, b=1)
    e, _ = design.draw(np.random.default_rng(0))
    assert e.var() == pytest.approx(6 / 0.75, rel=0.03)
    assert np.mean(e[1:] * e[:-1]) / e.var() == pytest.approx(0.5, abs=0.02)
    assert np.mean(e[:, 1:] * e[:, :-1]) / e.var() == pytest.approx(4 / 6, abs=0.02)


@pytest.mark.parametrize(
    ("errors", "pc", "lad"), [("t(1)", 0.04, 0.88), ("t(2)", 0.55, 0.92), ("normal", 0.97, 0.95)]
)
def test_the_precision_of_table_1(errors, pc, lad):
    found = figures(1, 30, errors=errors, r=4, n=50, T=100).loc[["R2 PC", "R2 LAD"]]
    assert found["paper"].tolist() == [pc, lad]
    assert (abs(found["estimate"] - found["paper"]) < 0.03).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "labels"),
    [
        (2, {"errors": "t(3)", "a": 0.5, "b": 0}),
        (2, {"errors": "normal", "a": 0, "b": 1}),
        (3, {"errors": "t(2)"}),
        (4, {"errors": "normal", "a": 0, "b": 1}),
    ],
)
def test_a_cell_of_each_other_table(table, labels):
    found = figures(table, 50, n=50, T=100, **labels).dropna(subset="paper")
    allowed = 0.05 * found["paper"] + 3 * found["std_error"]
    assert (abs(found["estimate"] - found["paper"]) < allowed).all()
