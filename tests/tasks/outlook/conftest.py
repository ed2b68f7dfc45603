import pytest
from economy import Economy

from factorcast.flows import backtest

ENSEMBLE = """
[models.ar]
[models.ml-dfm]
n_factors = 1
[models.bvar]
[models.ridge]
[combinations.ensemble]
members = ["ar", "ml-dfm", "bvar", "ridge"]
rule = "adaptive"
calibrate = true
"""


@pytest.fixture(scope="package")
def economy():
    """As known at the end of May 2015, when the first quarter has just come out."""
    return Economy.simulate().known_at("2015-05")


@pytest.fixture
def results_of(economy, tmp_path):
    def results_of(models=ENSEMBLE, data=economy, edit=lambda text: text, start="2015-01", **more):
        path = data.study(tmp_path / "study", models, start=start)
        path.write_text(edit(path.read_text()))
        return backtest(path, workers=1, **more)._results

    return results_of
