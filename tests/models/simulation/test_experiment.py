import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from factorcast.models.errors import ModelError
from factorcast.models.simulation.experiment import Cell, Experiment, relative_rmse, trace_r2
from factorcast.models.simulation.registry import TITLES, registered


def normal(rng):
    return {"x": rng.normal()}


def squared_errors(rng):
    return {"model": rng.normal() ** 2, "naive": 4 * rng.normal() ** 2}


def test_the_error_of_a_mean_is_the_textbook_one():
    cell = Cell({"n": 1}, normal, paper={"x": 0.5})
    x = [draw["x"] for draw in cell.draw(0, range(60))]
    (row,) = cell.run(60).itertuples()
    assert_allclose([row.estimate, row.std_error], [np.mean(x), np.std(x, ddof=1) / np.sqrt(60)])
    assert (row.n, row.statistic, row.paper, row.replications) == (1, "x", 0.5, 60)


def test_the_error_of_a_ratio_is_the_delta_methods():
    (row,) = Cell({}, squared_errors, relative_rmse("naive")).run(2500).itertuples()
    # Each mean square has relative variance 2 / R, and the root halves the error.
    assert_allclose(row.std_error, 0.5 / np.sqrt(2500), rtol=0.2)
    assert abs(row.estimate - 0.5) < 3 * row.std_error
    assert np.isnan(row.paper)


def test_a_draw_depends_on_the_seed_the_labels_and_its_number_alone():
    cell, other = Cell({"n": 1}, normal), Cell({"n": 2}, normal)
    assert cell.draw(0, range(6)) == cell.draw(0, range(2)) + cell.draw(0, range(2, 6))
    distinct = [*cell.draw(0, [0, 1]), *cell.draw(1, [0]), *other.draw(0, [0])]
    assert len({draw["x"] for draw in distinct}) == 4
    both = Experiment("both", [other, cell], replications=5).run()
    assert both["estimate"][1] == cell.run(5)["estimate"][0]


def test_a_missing_draw_is_not_averaged_away():
    assert np.isnan(Cell({}, normal).tabulate([{"x": 1}, {"x": np.nan}, {"x": 2}])["estimate"][0])


def test_one_replication_is_refused():
    with pytest.raises(ModelError, match="two replications"):
        Cell({}, normal).run(1)


def test_trace_r2_is_the_formula_and_ignores_rotation():
    rng = np.random.default_rng(0)
    f = rng.normal(size=(50, 2))
    g = f + rng.normal(size=(50, 2))
    formula = np.trace(f.T @ g @ np.linalg.inv(g.T @ g) @ g.T @ f) / np.trace(f.T @ f)
    assert_allclose([trace_r2(f, g), trace_r2(f, g @ [[1, 2], [3, 1]])], formula)
    assert_allclose(trace_r2(f[:, 0], -2 * f[:, 0]), 1)


@pytest.mark.parametrize("name", TITLES)
def test_every_listed_experiment_has_distinct_cells_with_the_same_labels(name):
    cells = registered(name).cells
    assert len({tuple(cell.labels) for cell in cells}) == 1
    assert len({tuple(cell.labels.values()) for cell in cells}) == len(cells)


def test_listing_loads_no_numerics():
    code = "import sys, factorcast.models.simulation.registry; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
