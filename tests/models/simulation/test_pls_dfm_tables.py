from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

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
    history = process.draw(np.random.default_rng(0), n, months, design)
    y, f = history.series, history.factors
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


@pytest.mark.parametrize(("months", "aggregation"), [(1, [1.0]), (3, [1.0]), (3, [1, 2, 3, 2, 1])])
def test_the_moments_ahead_are_those_of_what_follows(months, aggregation):
    process = FactorProcess(0.9, 3, alpha=0.5, tau=0.5, one_persistent=True)
    history = process.draw(np.random.default_rng(0), 4, 12000)
    outcomes, surprises = lfilter(aggregation, 1, history.series, axis=0), []
    for t in range(10, 11990, 3):
        past = replace(history, components=history.components[: t + 1])
        mean, variance = past.ahead(months, np.array(aggregation))
        surprises.append((outcomes[t + months] - mean) / np.sqrt(variance))
    assert_allclose(np.mean(np.square(surprises), axis=0), 1, atol=0.07)


@pytest.mark.parametrize(
    "cells",
    [
        [("3", "E1", 50, 10), ("4", "E2", 50, 10), ("a2", "E", 50, 10)],
        [("a3", "G1m", 51, 10), ("a4", "G2m", 50, 10)],
    ],
)
def test_tables_of_one_process_have_the_same_draws(cells):
    draws = pd.DataFrame([cell(*each).draw(0, [0])[0] for each in cells])
    assert len(draws.filter(regex="error|trace").drop_duplicates()) == 1


def test_the_scree_has_its_quantiles_and_an_elbow_after_the_third_factor():
    three = registered("pls-figure-1").cells[0]
    draws = three.draw(0, range(41))
    figures = three.tabulate(draws).set_index("statistic")["estimate"]
    assert figures["phi 2, 25%"] == sorted(draw["phi 2"] for draw in draws)[10]
    assert figures["phi 3, 10%"] > 2 * figures["phi 4, 90%"]


def test_the_papers_figures_stand_in_the_right_cells():
    assert cell("1", "D", 100, 50).paper == {
        "2s-DFM": 0.729,
        "ML-DFM": 0.599,
        "VAR-PLSR": 0.729,
        "PLS-DFM": 0.653,
        "PLS-DFM as printed": 0.653,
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
    data = setting.draw(rng)
    forecasts = {
        "mean": data.monthly.mean(),
        "PLS-DFM": PLSDFM().fit(data.monthly).forecast(1).iloc[-1],
        "2s-DFM": TwoStepDFM().fit(data.monthly.iloc[:-1]).forecast(2).iloc[-1],
        "VAR-PLSR": VarPLSR().fit(data.monthly.iloc[:-1]).forecast(2).iloc[-1],
    }
    return dict(
        zip(forecasts, data.squared_errors(np.array(list(forecasts.values())), 1), strict=True)
    )


@pytest.mark.slow
def test_table_1_matches_when_two_of_its_columns_forecast_a_month_early():
    replicate = partial(timely_and_late, Setting("A", 50, 100))
    table = Cell({}, replicate, relative_rmse("mean"), cell("1", "A", 100, 50).paper).run(400)
    assert (abs(table["estimate"] - table["paper"]) < 3 * table["std_error"]).all()


@pytest.mark.slow
def test_the_printed_design_does_not_give_the_printed_table():
    row = cell("1", "A", 100, 50, "printed").run(150).set_index("statistic").loc["PLS-DFM"]
    assert abs(row["estimate"] - 0.86) < 3 * row["std_error"] < row["estimate"] - row["paper"]
