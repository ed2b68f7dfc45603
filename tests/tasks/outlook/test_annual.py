import numpy as np
import pytest
from economy import Economy

FIGURES = ["forecast", "lower_68", "upper_68", "lower_90", "upper_90"]


def test_a_scored_forecast_is_the_outlook_that_its_origin_gave(results_of):
    scored = results_of(start="2012-01").annual_forecasts.query("as_of == '2014-09-30'")
    then = results_of(data=Economy.simulate().known_at("2014-09"), start="2012-01").outlook.table
    then = then.query("measure == 'annual_average'").set_index(["model", "period"])[FIGURES]
    assert scored["horizon"].unique().tolist() == [3, 15]
    found = scored.set_index(["model", "period"]).loc[then.index, FIGURES]
    assert len(found) == 10
    assert found.to_numpy() == pytest.approx(then.to_numpy(), abs=1e-8)


def test_scores_are_against_the_years_that_came_out(results_of, economy):
    results = results_of("[models.ar]\n[models.bvar]\n", start="2008-01")
    years = economy.quarterly["gdp"][:"2014Q4"].groupby(lambda each: str(each.year)).mean()
    rows = results.annual_forecasts.query("model == 'bvar' and horizon == 6")
    assert rows["released_on"].iloc[0] == "2009-02-28"
    errors = (rows["forecast"] - rows["period"].map(100 * years.pct_change())).dropna()
    scores = results.annual_scores.query("model == 'bvar'").set_index("horizon")
    assert scores.index.tolist() == list(range(0, 22, 3))
    assert scores.loc[6, ["n", "rmse"]].tolist() == pytest.approx([7, np.sqrt(np.mean(errors**2))])


def test_a_study_can_do_without(results_of):
    results = results_of("annual = false\n[models.ar]\n", start="2013-01")
    assert results.annual_forecasts is None
    assert results.annual_scores is None
    assert "annual_average" in set(results.outlook.table["measure"])
