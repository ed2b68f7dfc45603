import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from factorcast.data_catalog.study import load_study
from factorcast.models import PLSDFM


@pytest.mark.slow
def test_the_papers_models_forecast_from_a_window_of_137_months(cli, prefect_api, shared, tmp_path):
    models = list(load_study("fi-gdp")[0].models)
    data = [f"--data={shared / 'finland' / name}" for name in ("monthly.csv", "quarterly.csv")]
    span = ["--from=2006-07", "--to=2006-09", f"--models={','.join(models)}"]
    assert cli("backfill", "fi-gdp", *span, *data, "--out=out").status == 0

    forecasts = pd.read_csv("out/forecasts.csv")
    assert len(models) >= 12
    assert forecasts["forecast"].notna().all()
    assert {model: set(rows["horizon"]) for model, rows in forecasts.groupby("model")} == {
        model: set(range(7)) for model in models
    }
    report = (tmp_path / "out" / "report.html").read_text()
    for title in ("Scree of phi", "Cumulative factors", "Autocorrelations of the factors"):
        assert title in report

    # By hand, at the end of September 2006: surveys have no lag, output one month and GDP two.
    monthly = pd.read_csv(shared / "finland" / "monthly.csv", index_col=0).iloc[:, :9]
    monthly["industrial_output"] = np.log(monthly["industrial_output"].loc[:"2006-08"])
    growth = 100 * np.log(pd.read_csv(shared / "finland" / "quarterly.csv", index_col=0)).diff()
    fit = PLSDFM().fit(monthly.diff().loc["1995-05":"2006-09"], growth.loc["1995Q2":"2006Q2"])
    row = forecasts.query("model == 'pls-dfm' and horizon == 0").iloc[0]
    assert_allclose(row["forecast"], fit.predict("gdp", "2006Q3"), rtol=1e-5)
    assert_allclose(row["actual"], growth.loc["2006Q3", "gdp"])
