"""Experiments on the common-trends process, equation 28 of Fuleky and Bonham.

The paper simulates nothing. The process here has the estimates of its Table 5 as parameters, and
the frequencies, reporting lags and length of its data.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from factorcast.models.methods.trends.estimator import (
    CalendarModel,
    CommonTrendsModel,
    SingleFactorModel,
)
from factorcast.models.methods.trends.steps import freq_of
from factorcast.models.simulation.experiment import Cell, Draw, Experiment, means

LOADINGS = np.array([[0.076, 0.0], [0.079, 0.004], [0.057, 0.026]])
ERROR_SD = np.array([0.777, 1.283, 0.341])
ORIGIN = pd.Period("2009-12")
TRUTH = {
    "loading of weekly on f1": LOADINGS[0, 0],
    "loading of monthly on f1": LOADINGS[1, 0],
    "loading of monthly on f2": LOADINGS[1, 1],
    "loading of quarterly on f1": LOADINGS[2, 0],
    "loading of quarterly on f2": LOADINGS[2, 1],
    "error sd of weekly": ERROR_SD[0],
    "error sd of monthly": ERROR_SD[1],
    "error sd of quarterly": ERROR_SD[2],
}

# Each series' frequency, and the months from the end of a period to its publication.
_RELEASES = {"weekly": ("W-SUN", 0), "monthly": ("M", 1), "quarterly": ("Q-DEC", 4)}
# By series and horizon in months: the CTFM's RMSE over the SSFM's and over the random walk's on
# the Hawaiian data (Tables 7 and 8).
_HAWAII = {
    ("monthly", 0): (0.777, 0.614),
    ("monthly", 3): (0.972, 0.894),
    ("monthly", 10): (0.927, 0.979),
    ("quarterly", -3): (0.702, 0.669),
    ("quarterly", 0): (0.673, 0.591),
    ("quarterly", 3): (0.753, 0.654),
    ("quarterly", 9): (0.842, 0.768),
}
_RIVALS = ("ssfm", "random walk")


def simulate(rng: np.random.Generator, years: int = 10) -> dict[str, pd.Series]:
    """Period means of the daily process, for `years` up to `ORIGIN` and for one year after."""
    days = pd.period_range(f"{ORIGIN.year - years + 1}-01-01", f"{ORIGIN.year + 1}-12-31", freq="D")
    trends = rng.standard_normal((len(days), 2)).cumsum(axis=0)
    latent = trends @ LOADINGS.T + ERROR_SD * rng.standard_normal((len(days), 3))
    series = {}
    for (name, (freq, _)), path in zip(_RELEASES.items(), latent.T, strict=True):
        periods = pd.Series(path, name=name).groupby(days.asfreq(freq))
        series[name] = periods.mean()[periods.count() >= 7]  # whole weeks only
    return series


def published(series: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """What is known at the end of the month `ORIGIN`."""
    return {
        name: one[pd.PeriodIndex(one.index).asfreq("M", how="E") + _RELEASES[name][1] <= ORIGIN]
        for name, one in series.items()
    }


def _squared_errors(rng: np.random.Generator) -> Draw:
    series = simulate(rng)
    known = published(series)
    ctfm = CommonTrendsModel(n_factors=2, starts=1).fit(**known)
    ssfm = SingleFactorModel(starts=3, as_printed=True).fit(**known)
    draw: dict[str, float] = {}
    for name, horizon in _HAWAII:
        period = (ORIGIN + horizon).asfreq(_RELEASES[name][0])
        actual = series[name].at[period]
        low, high = ctfm.interval(name, period, 0.9)
        draw |= {
            f"{name} {horizon} ctfm": (ctfm.predict(name, period) - actual) ** 2,
            f"{name} {horizon} ssfm": (ssfm.predict(name, period) - actual) ** 2,
            f"{name} {horizon} random walk": (known[name].iloc[-1] - actual) ** 2,
            f"{name} {horizon} covered": float(low <= actual <= high),
        }
    return draw


def _ratio_name(name: str, horizon: int, rival: str) -> str:
    return f"{name}, h = {horizon}: ctfm / {rival}"


def _accuracy(draws: pd.DataFrame) -> dict[str, float]:
    mean = means(draws)
    figures = {
        _ratio_name(name, h, rival): (mean[f"{name} {h} ctfm"] / mean[f"{name} {h} {rival}"]) ** 0.5
        for rival in _RIVALS
        for name, h in _HAWAII
    }
    covered = {f"{name}, h = {h}: coverage": mean[f"{name} {h} covered"] for name, h in _HAWAII}
    return (
        figures
        | covered
        | {"coverage of the ctfm's 90% intervals": float(np.mean([*covered.values()]))}
    )


def _estimates(rng: np.random.Generator) -> Draw:
    table = CommonTrendsModel(n_factors=2, starts=1).fit(**published(simulate(rng))).parameters
    misses = (table["estimate"] - pd.Series(TRUTH)).abs() / table["std_error"]
    return {
        **{name: table["estimate"][name] for name in TRUTH},
        **{f"{name}: within 1.96 se": float(misses[name] <= 1.96) for name in TRUTH},
    }


def _covered(rng: np.random.Generator, model: str, years: int) -> Draw:
    """Two monthly series and a quarterly mean from the model itself, with the last quarter due."""
    months = pd.period_range(end=ORIGIN + 12, periods=12 * (years + 1))
    common, own = rng.standard_normal(len(months)), rng.standard_normal((len(months), 3))
    estimator: CalendarModel
    if model == "ctfm":
        estimator = CommonTrendsModel(1, drift=True, benchmark=False, starts=1)
        values = np.outer((0.2 + common).cumsum(), [1, 0.8, 0.5]) + 0.7 * own
    else:
        estimator = SingleFactorModel(starts=1)
        factor = lfilter([1], [1, -0.7], common)
        values = (0.2 + np.outer(factor, [1, 0.8, 0.5]) + 0.7 * own).cumsum(axis=0)
    monthly = pd.DataFrame(values, months, ["monthly", "other", "quarterly"])
    quarterly = monthly.pop("quarterly").groupby(months.asfreq("Q")).mean()
    fit = estimator.fit(monthly.iloc[:-12], quarterly.iloc[:-5])
    draw = {}
    for series, horizons in ((monthly["monthly"], (1, 3, 12)), (quarterly, (0, 3, 12))):
        for horizon in horizons:
            period = (ORIGIN + horizon).asfreq(freq_of(series))
            low, high = fit.interval(str(series.name), period, 0.9)
            draw[f"{series.name}, h = {horizon}"] = float(low <= series.at[period] <= high)
    return draw


EXPERIMENTS = (
    Experiment(
        "trends-forecasts",
        [
            Cell(
                {"years": 10},
                _squared_errors,
                _accuracy,
                paper={
                    _ratio_name(name, horizon, rival): ratio
                    for (name, horizon), ratios in _HAWAII.items()
                    for rival, ratio in zip(_RIVALS, ratios, strict=True)
                },
            )
        ],
        replications=100,
        caption="Ratios of RMSEs, h months from the origin to the end of the period. The paper's "
        "figures come from its Hawaiian data, and ours from the process that it fitted to them.",
    ),
    Experiment(
        "trends-recovery",
        [Cell({"years": 10}, _estimates, paper=TRUTH)],
        replications=100,
        caption="Mean estimates, and how often the truth is within 1.96 standard errors. The "
        "paper's figures are the true parameters.",
    ),
    Experiment(
        "trends-coverage",
        [
            Cell({"model": model, "years": 10}, partial(_covered, model=model, years=10))
            for model in ("ctfm", "ssfm")
        ],
        replications=500,
        caption="How often the 90% interval holds a level h months on, on the model's own process.",
    ),
)
