from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from factorcast.models.methods.dfm.two_step import TwoStepDFM
from factorcast.models.methods.pls.pls_dfm import PLSDFM
from factorcast.models.methods.pls.var_plsr import VarPLSR
from factorcast.models.simulation.dfm_process import FactorProcess
from factorcast.models.simulation.experiment import Cell, relative_rmse
from factorcast.models.simulation.pls_dfm import EXPERIMENTS, Setting
from factorcast.models.simulation.registry import registered


def cell(table, panel, months, n, design="matched"):
    labels = {"design": design, "panel": panel, "T": months, "n": n}
    return next(each for each in registered(f"pls-table-{table}").cells if each.labels == labels)


def errors_of(process, design, n=6, months=40000):
    y, f = process.draw(np.random.default_rng(0), n, months, design)
    loadings = np.linalg.lstsq(f, y)[0]
    return y - f @ loadings, f, loadings


def test_the_process_has_the_stated_moments():
    errors, f, loadings = errors_of(FactorProcess(0.9, 3, alpha=0.5, tau=0.5), "printed")
    assert_allclose(f.var(axis=0), 1 / 0.19, rtol=0.08)
    assert_allclose(np.corrcoef(errors.T)[0], 0.5 ** np.arange(6), atol=0.03)
    assert_allclose((errors[1:] * errors[:-1]).mean(axis=0) / errors.var(axis=0), 0.5, atol=0.02)
    share = errors.var(axis=0) / (errors.var(axis=0) + (loadings**2).sum(axis=0) / 0.19)
    assert 0.09 < share.min() < share.max() < 0.91
    matched = errors_of(FactorProcess(0.9, 3, alpha=0.5, tau=0.5), "matched")[0]
    assert_allclose(matched.var(axis=0), 0.19 * errors.var(axis=0))


def test_passing_factors_have_the_persistent_ones_variance():
    f = errors_of(FactorProcess(0.7, 3, one_persistent=True), "matched")[1]
    assert_allclose(f.var(axis=0), 1 / 0.51, rtol=0.04)
    assert_allclose((f[1:] * f[:-1]).mean(axis=0) / f.var(axis=0), [0.7, 0, 0], atol=0.02)


def test_the_papers_figures_stand_in_the_right_cells():
    assert cell("1", "D", 100, 50).paper == {
        "2s-DFM": 0.729,
        "ML-DFM": 0.599,
        "VAR-PLSR": 0.729,
        "PLS-DFM": 0.653,
    }
    mixed = cell("2", "Am", 99, 10).paper
    assert (mixed["ML-DFM"], mixed["PLS-DFM as printed"]) == (0.926, 0.626)
    assert "2s-DFM" not in mixed


@pytest.mark.parametrize("experiment", EXPERIMENTS, ids=lambda experiment: experiment.name)
def test_each_experiment_yields_every_figure_of_the_paper(experiment):
    first = experiment.cells[0]
    table = first.run(2)
    assert set(first.paper) <= set(table["statistic"])
    assert (table[["estimate", "std_error"]] > 0).all(axis=None)


def test_pls_finds_the_persistent_factor_where_principal_components_do_not():
    table = cell("4", "E2", 100, 50).run(30).set_index("statistic")
    assert (abs(table["estimate"] - table["paper"]) < 3 * table["std_error"]).all()
    assert table["estimate"]["PLS-DFM"] > 0.7 > 0.35 > table["estimate"]["2s-DFM"]


def timely_and_late(setting, rng):
    data = setting.draw(rng, 1)
    forecasts = {
        "mean": data.monthly.mean(),
        "PLS-DFM": PLSDFM().fit(data.monthly).forecast(1).iloc[-1],
        "2s-DFM": TwoStepDFM().fit(data.monthly.iloc[:-1]).forecast(2).iloc[-1],
        "VAR-PLSR": VarPLSR().fit(data.monthly.iloc[:-1]).forecast(2).iloc[-1],
    }
    return {name: np.mean((each.to_numpy() - data.truth) ** 2) for name, each in forecasts.items()}


@pytest.mark.slow
def test_table_1_matches_when_two_of_its_columns_forecast_a_month_early():
    replicate = partial(timely_and_late, Setting("A", 50, 100))
    table = Cell({}, replicate, relative_rmse("mean"), cell("1", "A", 100, 50).paper).run(600)
    assert (abs(table["estimate"] - table["paper"]) < 3 * table["std_error"]).all()


@pytest.mark.slow
def test_the_printed_design_does_not_give_the_printed_table():
    row = cell("1", "A", 100, 50, "printed").run(150).set_index("statistic").loc["PLS-DFM"]
    assert abs(row["estimate"] - 0.86) < 3 * row["std_error"] < row["estimate"] - row["paper"]
