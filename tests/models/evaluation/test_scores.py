import numpy as np
import pytest
from scipy import integrate, stats

from factorcast.models.evaluation.scores import common_origins, normal_crps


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
