import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from factorcast.models.evaluation.record import BOUNDS, records
from factorcast.models.evaluation.scores import Comparison, common_origins, normal_crps


@pytest.mark.parametrize(("error", "sd"), [(0, 1), (0.7, 0.4), (-3, 2), (30, 1.5)])
def test_crps_equals_its_integral(error, sd):
    forecast = stats.norm(error, sd)
    below = integrate.quad(lambda x: forecast.cdf(x) ** 2, -60, 0)[0]
    above = integrate.quad(lambda x: forecast.sf(x) ** 2, 0, 60)[0]
    assert normal_crps(np.array(error), np.array(sd)) == pytest.approx(below + above)


@pytest.mark.filterwarnings("error")
def test_crps_of_a_point_forecast_is_its_absolute_error():
    assert normal_crps(np.array(-2.0), np.array(0.0)) == 2


def test_several_patchy_models_together_never_leave_less_than_half_of_the_origins():
    scored = np.ones((10, 4), dtype=bool)
    scored[:4, 0] = scored[4:7, 1] = scored[9, 2] = False
    assert np.flatnonzero(common_origins(scored)).tolist() == [0, 1, 2, 3, 7, 8]


@pytest.mark.parametrize(("months", "note"), [(30, "too few origins for a test"), (60, "")])
def test_every_row_says_why_its_tests_are_withheld(months, note):
    rng, origins = np.random.default_rng(0), pd.period_range("2000-01", periods=months, freq="M")
    as_of, out = ((origins + ahead).asfreq("D").astype(str) for ahead in (0, 12))
    known = {"origin": origins, "period": origins + 12, "released": origins + 12}
    known |= {"as_of": as_of, "released_on": out}
    shared = {"target": "y", "horizon": 12, "status": "ok", "actual": 0.0, "first_release": 0.0}
    frame = pd.concat(
        pd.DataFrame(known | shared | dict.fromkeys(BOUNDS, np.nan)).assign(
            model=model, forecast=rng.normal(size=months)
        )
        for model in ("ar", "other")
    )
    comparison = Comparison.within(records(frame)["y", 12], np.ones(months, dtype=bool))
    table = comparison.scores("ar", {})
    assert table["note"].tolist() == [f"benchmark; {note}" if note else "benchmark", note]
    assert table["mcs_pvalue"].isna().tolist() == [bool(note)] * 2
