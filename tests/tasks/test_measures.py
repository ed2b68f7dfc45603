import numpy as np
import pandas as pd
import pytest

from factorcast.data_catalog.study import Study
from factorcast.data_catalog.transforms import apply_code
from factorcast.tasks.measures import Measures


def measures_of(levels, code, scale="none", origin="2015-04"):
    study = Study(
        catalog="any",
        horizons=[0, 1, 2],
        targets={"y": {"code": code, "scale": scale}},
        evaluation={"start": "2012-01", "benchmark": "ar"},
        models={"ar": {}},
    )
    return Measures(study, "y", pd.Period(origin, "M"), levels, levels.index[-1] + 1)


def whole_path(freq):
    periods = pd.period_range("2009-01", "2016-12", freq=freq)
    growth = np.random.default_rng(0).normal(0.01, 0.02, len(periods))
    return pd.Series(100 * np.exp(growth.cumsum()), periods)


def by_hand(levels, relative):
    n, years = 12 if levels.index.freqstr == "M" else 4, levels.groupby(levels.index.year).mean()
    figures = {
        "growth": 100 * np.log(levels).diff() if relative else levels.diff(),
        "year_on_year": 100 * levels.pct_change(n) if relative else levels.diff(n),
        "annual_average": 100 * years.pct_change() if relative else years,
        "level": levels,
    }
    return {(name, str(at)): value for name, one in figures.items() for at, value in one.items()}


@pytest.mark.parametrize("code", range(1, 8))
@pytest.mark.parametrize(("freq", "last"), [("M", "2015-02"), ("Q", "2014Q3")])
def test_the_true_path_gives_the_true_figures(code, freq, last):
    levels = whole_path(freq)
    measures = measures_of(levels[:last], code)
    x = apply_code(levels.to_numpy(), code)[len(levels[:last]) :]
    found = measures.in_units(measures.values(x[None]))[0]
    right = by_hand(levels, relative=code > 3)
    keys = [(measure, str(period)) for measure, period in measures.figures]
    assert found == pytest.approx([right[key] for key in keys], rel=1e-9)
    years = [period for measure, period in keys if measure == "annual_average"]
    assert years == ["2014"] * (freq == "Q") + ["2015", "2016"]
    assert (code == 1) != (("growth", str(levels.index[-1])) in keys)

    for measure in "annual_average", "level", *["growth", "year_on_year"] * (code > 1):
        past = measures.history(measure)
        assert past.tolist() == pytest.approx([right[measure, str(at)] for at in past.index])
        assert past.index[-1] + 1 == next(at for name, at in measures.figures if name == measure)


def test_annual_growth_has_the_triangular_weights_of_the_quarters():
    flat = pd.Series(100.0, pd.period_range("2010Q1", "2014Q4", freq="Q"))
    measures = measures_of(flat, 5)
    asked = dict(zip(measures.figures, measures.sums, strict=True))
    next_year = asked["annual_average", pd.Period("2016")]
    assert next_year.weights == (0.25, 0.5, 0.75, 1, 0.75, 0.5, 0.25)
    assert next_year.period == pd.Period("2016Q4")


def test_a_month_that_was_never_published_costs_no_figure():
    levels = whole_path("M")[:"2015-02"].copy()
    levels["2015-01"] = np.nan
    measures = measures_of(levels, 6)
    found = measures.values(np.zeros((1, len(measures.path))))[0]
    assert np.isfinite(found).all()
    assert found[0] == pytest.approx(np.log(levels.iloc[-1] / levels.iloc[-3]) / 2)
