import numpy as np
import pandas as pd
import pytest
from direct_data import information
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import Request
from factorcast.models.forecasters.mixed.joint_bridge import JointBridge
from factorcast.models.methods.bridge.joint import Completed, Indicators, JointEquation, fit_var
from factorcast.models.preparation.screening import Screening

CODES = {"spending": 2, "stocks": 2}


def accounts(months=240):
    """Output is spending plus the change in stocks. Both have AR(1) changes."""
    rng = np.random.default_rng(0)
    index = pd.period_range("1800-01", periods=months, freq="M")
    changes = lfilter([1], [1, -0.5], rng.normal(size=(months, 2)), axis=0)
    return pd.DataFrame(changes.cumsum(axis=0), index, list(CODES))


def growth_of(monthly):
    growth = (monthly["spending"] + monthly["stocks"].diff()).resample("Q").mean().diff()
    return 1 + growth + 0.2 * np.random.default_rng(1).normal(size=len(growth))


def forecast(monthly, gdp, ahead=0, screening="none", **settings):
    """The mean and sd of the quarter `ahead` of the last, whose GDP is not yet out."""
    known = gdp.iloc[:-1].reindex(gdp.index).to_frame("gdp")
    info = information(monthly, known, codes=CODES, screening=Screening(rule=screening))
    model = JointBridge(**{"difference": ("stocks",)} | settings)
    (answer,) = model.forecast(info, [Request("gdp", gdp.index[-1] + ahead, 0)]).predictions
    return answer.mean, answer.sd


def test_filling_equals_the_kalman_smoother():
    from statsmodels.tsa.statespace.varmax import VARMAX

    values = np.random.default_rng(2).normal(size=(40, 3))
    values[-4:] = values[-5, 1] = values[-7, 2] = np.nan
    transition = np.random.default_rng(3).uniform(-0.25, 0.25, (3, 6))
    root = np.array([[1, 0, 0], [0.5, 0.8, 0], [-0.3, 0.2, 0.6]])
    parameters = np.r_[transition.ravel(), root[np.tril_indices(3)]]
    peer = VARMAX(values, order=(2, 0), trend="n").smooth(parameters)
    ours = Completed.by_var(values, transition, root @ root.T, np.ones(40))
    assert_allclose(ours.values, peer.smoothed_state[:3].T, atol=1e-7)
    variances = np.diagonal(peer.smoothed_state_cov)[:, :3]
    assert_allclose(np.diag(ours.covariance), variances[np.isnan(values)], atol=1e-7)


def test_the_var_finds_the_truth_in_a_long_sample():
    rng = np.random.default_rng(4)
    leader = lfilter([1], [1, -0.5], rng.normal(size=20000))
    values = np.column_stack([leader, 0.4 * np.roll(leader, 2) + rng.normal(size=20000)])
    transition, shock_cov = fit_var(values, 2)
    assert_allclose(transition, [[0.5, 0, 0, 0], [0, 0, 0.4, 0]], atol=0.03)
    assert_allclose(shock_cov, np.eye(2), atol=0.03)


def test_the_var_behind_the_intervals_does_not_understate_persistence():
    rng, found = np.random.default_rng(5), []
    for _ in range(200):
        sample = lfilter([1], [1, -0.8], rng.normal(size=(100, 1)), axis=0)[40:]
        sample -= sample.mean()
        values = np.vstack([sample, [[1], [np.nan]]])
        found.append(Indicators.of(sample, values, 1, np.ones(62), unbiased=True).free.values[-1])
    assert np.mean(found) == pytest.approx(0.8, abs=0.025)  # least squares gives 0.74


def test_a_complete_quarter_gives_the_accounting_identity_only_with_stocks_differenced():
    monthly = accounts(2400)
    gdp = growth_of(monthly)
    mean, sd = forecast(monthly, gdp)
    assert mean == pytest.approx(gdp.iloc[-1], abs=0.5)
    assert sd == pytest.approx(0.2, rel=0.1)
    assert forecast(monthly, gdp, difference=())[1] > 1


def test_a_pandemic_month_moves_its_quarter_in_full_and_is_not_carried_forward():
    calm = accounts()
    shaken = calm.copy()
    shaken.iloc[-1, 0] -= 90
    gdp, pandemic = growth_of(calm), ("1819-12", "1820-06")
    before = forecast(calm, gdp)[0]
    assert forecast(shaken, gdp, screening="missing")[0] == pytest.approx(before, abs=2)
    treated = forecast(shaken, gdp, screening="missing", pandemic=pandemic)[0]
    assert treated == pytest.approx(before - 30, abs=3)
    assert abs(forecast(shaken, gdp, ahead=2, pandemic=pandemic)[0]) < 3


def test_a_monthly_target_is_forecast_by_the_var():
    monthly = accounts(6000)
    info = information(monthly, codes=CODES)
    request = Request("spending", monthly.index[-1] + 2, 2, (0.5, 0.5))
    (answer,) = JointBridge(lags=1).forecast(info, [request]).predictions
    assert answer.mean == pytest.approx(0.375 * monthly["spending"].diff().iloc[-1], abs=0.1)
    assert answer.sd == pytest.approx(np.hypot(0.75, 0.5), rel=0.05)
    with pytest.raises(ModelError, match="spending is a target"):
        JointBridge(difference=("spending",)).forecast(info, [request])


def test_useless_and_absent_series_are_named_and_impossible_fits_explained():
    def outcome(monthly, **settings):
        gdp = growth_of(monthly).to_frame("gdp")
        request = Request("gdp", gdp.index[-1] + 1, 3)
        return JointBridge(**settings).forecast(information(monthly, gdp, codes=CODES), [request])

    notes = outcome(accounts().assign(flat=1.0), difference=("stock",)).notes
    assert [note.partition(":")[0] for note in notes] == [
        "left out flat",
        "did not difference stock",
    ]
    (reason,) = outcome(accounts(24)).failures.values()
    assert "observation(s)" in reason
    with pytest.raises(ModelError, match="Choose them with `series`"):
        outcome(accounts().assign(**{f"x{i}": i for i in range(30)}))


def test_robust_finds_the_months_that_pandemic_would_name():
    monthly = accounts()
    gdp = growth_of(monthly)
    assert forecast(monthly, gdp, robust=True) == forecast(monthly, gdp)
    monthly.iloc[-1] -= 60
    told = forecast(monthly, gdp, screening="missing", pandemic=(str(monthly.index[-1]),) * 2)
    assert forecast(monthly, gdp, screening="missing", robust=True) == told
    assert told[0] < forecast(monthly, gdp, screening="missing")[0] - 10
    with pytest.raises(ValueError, match="give only one"):
        JointBridge(robust=True, pandemic=("2020-03", "2020-12"))


def test_the_sd_of_an_annual_average_is_that_of_simulated_paths():
    """In a sample so long that the error in the estimates hardly counts."""
    rng, taps = np.random.default_rng(0), np.array([1, 2, 3, 2, 1]) / 3
    x = lfilter([1], [1, -0.5], rng.normal(size=(6000, 2)) @ [[1, 0.5], [0, 1]], axis=0)
    target = np.convolve(x @ [1, -0.4], taps)[:6000] + rng.normal(size=6000)
    target[np.arange(6000) % 3 != 2] = np.nan
    values = np.vstack([x, np.full((27, 2), np.nan)])
    indicators = Indicators.of(x, values, 1, np.ones(len(values)))
    equation = JointEquation.fit(target, indicators, np.column_stack([taps, taps]))
    weights, rows = np.array([1, 2, 3, 4, 3, 2, -1]) / 4, 6008 + 3 * np.arange(7)

    (transition, covariance), paths = indicators.var, np.zeros((27, 40_000, 2))
    for month in range(27):
        shocks = rng.multivariate_normal([0, 0], covariance, 40_000)
        paths[month] = (paths[month - 1] if month else x[-1]) @ transition.T + shocks
    index = paths @ equation.coefficients[1:]
    quarters = np.array([taps @ index[row - 6004 : row - 5999] for row in rows])
    quarters += equation.coefficients[0] + rng.normal(0, equation.variance**0.5, quarters.shape)
    mean, sd = equation.moments(rows, weights)
    assert sd == pytest.approx((weights @ quarters).std(), rel=0.015)
    assert mean == pytest.approx((weights @ quarters).mean(), abs=0.02 * sd)
