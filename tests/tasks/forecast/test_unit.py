import pandas as pd
import pytest
from economy import Economy

from factorcast.flows import backtest
from factorcast.tasks.forecast import unit

MODELS = "[models.ar]\n[models.ml-dfm]\nn_factors = 1\n"
ECONOMY = Economy.simulate()


def revised(jobs):
    jobs["2015-06":] *= 1.01


@pytest.mark.parametrize(
    ("later", "refitted"),
    [
        (ECONOMY.known_at("2015-09"), ["2015-09"]),
        (ECONOMY.changed("jobs", revised).known_at("2015-09"), ["2015-07", "2015-08", "2015-09"]),
    ],
)
def test_only_the_origins_with_new_data_are_fitted_again(later, refitted, tmp_path, monkeypatch):
    def run(economy):
        study = economy.study(tmp_path / "study", MODELS, start="2015-01")
        return backtest(study, workers=1)._results

    def attempt(model, info, *more, real=unit.attempt):
        fits.append((model.id, str(info.origin)))
        return real(model, info, *more)

    run(ECONOMY.known_at("2015-08"))
    fits = []
    monkeypatch.setattr(unit, "attempt", attempt)
    call, counted = unit.Job.__call__, []
    monkeypatch.setattr(unit.Job, "__call__", lambda job: counted.append(job.fits) or call(job))
    resumed = run(later)
    assert fits == [(model, month) for model in ("ar", "ml-dfm") for month in refitted]
    assert counted == [len(refitted)] * 2

    monkeypatch.setenv("FACTORCAST_HOME", str(tmp_path / "another"))
    afresh = run(later)
    for name in "forecasts", "annual_forecasts":
        both = getattr(resumed, name), getattr(afresh, name)
        pd.testing.assert_frame_equal(*both, check_exact=True)
