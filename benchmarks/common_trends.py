"""The CTFM likelihood on ten years of days, against the same model in statsmodels' filter."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from benchmarks.harness import Comparison, seconds
from factorcast.models.methods.trends.filter.calendar import Calendar
from factorcast.models.methods.trends.filter.parameters import Parameters, Structure
from factorcast.models.methods.trends.filter.system import System
from factorcast.models.methods.trends.steps import lengths, periods_of
from factorcast.models.simulation.common_trends import ERROR_SD, LOADINGS, published, simulate


def run(data: Path) -> Iterator[Comparison]:
    series = list(published(simulate(np.random.default_rng(0), years=10)).values())
    days = pd.period_range("1999-12-31", "2009-12-31", freq="D")
    structure = Structure(
        n_factors=2, integrated=True, factor_lags=0, error_lags=0, constants=False, drift=False
    )
    system = System(structure, Calendar.of(series, [False] * 3, pd.Series(1.0, days)))
    parameters = Parameters(LOADINGS, ERROR_SD, np.empty((2, 0)), np.empty((3, 0)))
    rival = day_by_day(series, days)

    # Ours is the marginal likelihood, and statsmodels' the diffuse one. They differ by a term in
    # the loadings alone.
    design = np.repeat(LOADINGS, [len(one) for one in series], axis=0)
    term = np.linalg.slogdet(2 * np.pi * design.T @ design).logabsdet / 2
    gap = abs(system.evaluate(parameters).log_likelihood - term - rival.loglike())
    if gap > 1e-6:
        raise AssertionError(f"The two log-likelihoods differ by {gap}.")

    ours = seconds(lambda: system.evaluate(parameters), repeats=200)
    theirs = []
    for univariate in (False, True):
        rival.filter_univariate = univariate
        theirs.append(seconds(rival.loglike, repeats=15))
    yield Comparison(
        "CTFM likelihood, ten years of days",
        ours,
        "statsmodels KalmanFilter",
        min(theirs),
        target=10,
        note=f"the log-likelihoods differ by {gap:.0e}; ours includes building the matrices",
    )


def day_by_day(series: list[pd.Series], days: pd.PeriodIndex) -> KalmanFilter:
    """Equations 9 to 20. States: two trends, their sums by series, and each error's sum."""
    n, size = len(series), 2 + 3 * len(series)
    observed = np.full((len(days), n), np.nan)
    design = np.zeros((n, size, len(days)))
    transition = np.zeros((size, size, len(days)))
    selection = np.zeros((size, 2 + n))
    transition[[0, 1], [0, 1]] = selection[[0, 1], [0, 1]] = 1
    for j, one in enumerate(series):
        periods = periods_of(one)
        sums = 2 + 3 * j + np.arange(3)
        observed[days.get_indexer(periods.asfreq("D", how="E")), j] = one
        today, tomorrow = days.asfreq(periods.freqstr), (days + 1).asfreq(periods.freqstr)
        design[j, sums] = np.outer([*LOADINGS[j], ERROR_SD[j]], 1 / lengths(today, "D"))
        transition[sums, sums] = today == tomorrow
        transition[sums[:2], [0, 1]] = selection[sums, [0, 1, 2 + j]] = 1

    model = KalmanFilter(k_endog=n, k_states=size, k_posdef=2 + n)
    model.bind(observed)
    model["design"], model["transition"] = design, transition
    model["selection"], model["state_cov"] = selection, np.eye(2 + n)
    start = Initialization(size)
    start.set((0, 2), "diffuse")
    start.set((2, size), "known", constant=np.zeros(size - 2))
    model.initialize(start)
    return model
