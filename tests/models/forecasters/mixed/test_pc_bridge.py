import numpy as np
import pandas as pd
import pytest
from economy import Economy
from sklearn.decomposition import PCA
from statsmodels.api import OLS, add_constant
from statsmodels.tsa.api import VAR

from factorcast.models.forecasters import InformationSet, Request, SeriesInfo
from factorcast.models.forecasters.mixed.pc_bridge import PCBridge
from factorcast.models.numerics.estimation_error import EstimatedVAR

ECONOMY = Economy.simulate()
MONTHLY = np.log(ECONOMY.monthly).diff().loc["2000-02":"2015-07"]
GDP = np.log(ECONOMY.quarterly).diff().loc[:"2015Q2"]


def outcome(request, monthly=MONTHLY, gdp=GDP, **settings):
    frames = {"M": monthly, "Q-DEC": gdp}
    series = dict.fromkeys([*monthly, "gdp"], SeriesInfo(code=5))
    info = InformationSet(pd.Period("2015-08"), series, frames, frames, frames)
    return PCBridge(**settings).forecast(info, [request])


def test_it_equals_the_same_steps_in_scikit_learn_and_statsmodels():
    factors = PCA(2).fit_transform((MONTHLY - MONTHLY.mean()) / MONTHLY.std())
    var = VAR(factors).fit(2, trend="n")
    path = pd.DataFrame(
        np.vstack([factors, var.forecast(factors[-2:], 5)]),
        pd.period_range("2000-02", "2015-12", freq="M"),
    )
    taps = np.array([1, 2, 3, 2, 1]) / 3
    quarters = sum(tap * path.shift(lag) for lag, tap in enumerate(taps))
    design = add_constant(quarters[quarters.index.month % 3 == 0].dropna())
    design.index = design.index.asfreq("Q")
    bridge = OLS(GDP["gdp"].dropna(), design.loc[:"2015Q2"]).fit()
    responses, slopes = var.ma_rep(4), bridge.params.to_numpy()[1:]
    loads = [
        slopes @ sum(taps[lag] * responses[age - lag] for lag in range(age + 1)) for age in range(5)
    ]
    variance = bridge.scale + sum(load @ var.sigma_u @ load for load in loads)
    variance += bridge.get_prediction(design).var_pred_mean[-1]
    estimated = EstimatedVAR(np.hstack(var.coefs), var.sigma_u, len(factors))
    variance += estimated.added_variance(np.outer(taps, slopes))

    (ours,) = outcome(Request("gdp", pd.Period("2015Q4"), 4), lags=2).predictions
    assert ours.mean == pytest.approx(bridge.predict(design).iloc[-1])
    assert ours.sd == pytest.approx(np.sqrt(variance))


def test_the_quarters_third_month_moves_its_nowcast():
    monthly, request = MONTHLY.loc[:"2015-06"].copy(), Request("gdp", pd.Period("2015Q2"), -1)
    (before,) = outcome(request, monthly, GDP.iloc[:-1]).predictions
    monthly.iloc[-1] += 3 * monthly.std()
    (after,) = outcome(request, monthly, GDP.iloc[:-1]).predictions
    assert after.mean > before.mean + 0.2 * GDP["gdp"].std()


def test_too_short_a_target_fails_with_the_remedy():
    request = Request("gdp", pd.Period("2015Q3"), 1)
    assert "Use a longer window" in outcome(request, gdp=GDP.tail(5)).failures[request]
