"""A whole PLS-DFM fit against our own EM iteration, and the ARIMA search against statsmodels."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.dfm_rivals import Job, fred_md
from benchmarks.harness import Comparison, seconds
from benchmarks.ml_dfm import our_iteration
from factorcast.data_catalog.readers import read_panel
from factorcast.models.methods.bridge.arima import fit_arima
from factorcast.models.methods.pls.pls_dfm import PLSDFM
from factorcast.models.numerics.arrays import Floats

_ORDERS = [(p, 0, q) for p in range(3) for q in range(3)]


def _fit(job: Job, lags: int) -> object:
    """From frames to smoothed factors."""
    return PLSDFM(job.n_factors, lags).fit(job.monthly, job.quarterly).factors


def _statsmodels_arimas(y: Floats) -> object:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings(action="ignore"):
        return [ARIMA(y, order=order).fit(cov_type="none") for order in _ORDERS]


def run(data: Path) -> Iterator[Comparison]:
    monthly, gdp = fred_md(data)
    for n_factors in (4, 1):
        job = Job(monthly, gdp, n_factors)
        ours, iteration = seconds(partial(_fit, job, 1)), our_iteration(job)
        yield Comparison(
            f"PLS-DFM fit, {len(monthly)} x {monthly.shape[1]} and GDP, {n_factors} factor(s)",
            ours,
            "one of our EM iterations",
            iteration,
            target=1 / 10,
            note=f"{ours / iteration:.1f} iterations",
        )
    esi = read_panel(data / "finland" / "monthly.csv")["ea_esi"].diff().dropna().to_numpy()[:137]
    yield Comparison(
        f"{len(_ORDERS)} ARMA fits of the bridge model's search, 137 months",
        seconds(lambda: [fit_arima(esi, order) for order in _ORDERS]),
        "statsmodels ARIMA",
        seconds(partial(_statsmodels_arimas, esi), repeats=1),
    )
