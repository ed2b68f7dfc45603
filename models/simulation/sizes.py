"""How often each statistical test rejects a true hypothesis, in samples like the studies' own."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from factorcast.models.evaluation.comparison import clark_west, diebold_mariano
from factorcast.models.evaluation.confidence_set import confidence_set
from factorcast.models.methods.subspace.differencing import difference_by_adf
from factorcast.models.methods.subspace.ranking import Hindsight
from factorcast.models.methods.subspace.search import search
from factorcast.models.methods.trends.estimator import CommonTrendsModel
from factorcast.models.methods.trends.unit_roots import UNIT_ROOT_LEVEL, rank_tests, unit_root_tests
from factorcast.models.numerics.arrays import Floats
from factorcast.models.simulation.experiment import Cell, Draw, Experiment

_HISTORY = 120  # periods before the first origin

# Origins, overlap and models, from the smallest samples of the built-in studies to the largest.
_RECORDS = (
    *((24, 4, 4), (32, 0, 8), (32, 2, 8), (68, 1, 15), (72, 10, 4), (120, 0, 15)),
    *((200, 11, 14), (130, 23, 90), (364, 23, 33), (406, 0, 90)),
)
_SHOCKS = ("normal", "t(4)", "AR(0.5)")


def _shocks(rng: np.random.Generator, shocks: str, periods: int, columns: int) -> Floats:
    if shocks == "t(4)":
        return rng.standard_t(4, (periods, columns))
    normal = rng.standard_normal((periods, columns))
    return normal if shocks == "normal" else _autoregression(normal, 0.5)


def _autoregression(shocks: Floats, root: float) -> Floats:
    return np.asarray(lfilter([1], [1, -root], shocks, axis=0))


def _overlapping(shocks: Floats, overlap: int) -> Floats:
    return np.asarray(lfilter(np.ones(overlap + 1), [1], shocks, axis=0))


def _accuracy(rng: np.random.Generator, n: int, overlap: int, models: int, shocks: str) -> Draw:
    """Half of an error's variance is common to all models. The poor one has twice their RMSE."""
    drawn = _shocks(rng, shocks, _HISTORY + n, models + 1)
    errors = _overlapping(drawn[:, :1] + drawn[:, 1:], overlap)[-n:]
    with_poor = errors * np.append(2, np.ones(models - 1))

    # A direct regression on a useless predictor, estimated on the outcomes known at each origin.
    y = _overlapping(drawn[:, 0], overlap)
    x = _autoregression(rng.standard_normal(len(y)), 0.5)
    slopes = (np.cumsum(x * y) / np.cumsum(x * x))[-n - overlap - 1 : -overlap - 1]
    nested = clark_west((slopes * x[-n:] - y[-n:])[:, None], -y[-n:], overlap)

    pairs = diebold_mariano(np.column_stack([errors[:, 0], with_poor[:, 0]]), errors[:, 1], overlap)
    return {
        "Diebold-Mariano at 5%": float(pairs.pvalue[0] < 0.05),
        "Clark-West at 5%": float(nested.pvalue[0] < 0.05),
        "confidence set at 10%": float(confidence_set(errors**2, overlap).min() <= 0.1),
        "power of Diebold-Mariano": float(pairs.pvalue[1] < 0.05),
        "power of the confidence set": float(confidence_set(with_poor**2, overlap)[0] <= 0.1),
    }


def _ranking(rng: np.random.Generator, n: int) -> Draw:
    """Two equally noisy measures of 24 factors, of which four predict the target."""
    factors = _autoregression(rng.standard_normal((_HISTORY + n, 24)), 0.5)
    y = 0.25 * factors[:, :4].sum(axis=1) + rng.standard_normal(len(factors))
    errors = {}
    for kind in ("one", "other"):
        measured = factors + rng.standard_normal(factors.shape)
        errors[kind] = np.array(
            [
                search(np.append(y[:t], np.nan), np.ones((t + 1, 1)), measured[: t + 1], 4).means
                - y[t]
                for t in range(_HISTORY, len(y))
            ]
        )
    table = Hindsight(errors, y[-n:]).paired_with("other", overlap=0).set_index("top")
    shares = (table["% significantly better"] + table["% significantly worse"]) / 100
    draw = {f"rejected at 10% in the top {top}": shares[top] for top in (50, 648, 12950)}
    return draw | {"one kind wins 95% of the top 648": abs(table.iloc[:, 0][648] - 50) >= 45}


def _quarterly_walks(rng: np.random.Generator, n: int, columns: int, drift: float) -> pd.DataFrame:
    """Quarterly means of unrelated monthly random walks."""
    months = rng.normal(drift, 1, (3 * n, columns)).cumsum(axis=0)
    quarters = pd.period_range("1960", periods=n, freq="Q")
    return pd.DataFrame(months.reshape(n, 3, -1).mean(axis=1), quarters).rename(columns=str)


def _unit_roots(rng: np.random.Generator, n: int, drift: float) -> Draw:
    walks = _quarterly_walks(rng, n, 3, drift)
    a, b, c = (walks[name] for name in walks)
    noisy = a + rng.normal(0, 2, n)
    levels = unit_root_tests([a, noisy])["p_value"] < UNIT_ROOT_LEVEL
    unrelated, one_relation = rank_tests([a, b, c]), rank_tests([a, b, noisy])
    residuals = (
        CommonTrendsModel(1, drift=drift > 0).fit(quarterly=walks.iloc[:, :2]).residual_tests
    )
    return {
        "Dickey-Fuller at 5%": float(levels.iloc[0]),
        "Dickey-Fuller at 5%, walk plus noise": float(levels.iloc[1]),
        "differencing at 5%": float(difference_by_adf(walks)[1].iloc[0] == 0),
        "trace at 10%, rank 0": float(unrelated["trace_p_value"][0] < 0.1),
        "trace at 10%, rank 1": float(one_relation["trace_p_value"][1] < 0.1),
        "largest eigenvalue at 10%, rank 0": float(unrelated["lmax_p_value"][0] < 0.1),
        "Engle-Granger at 5%": float((residuals["p_value"] < UNIT_ROOT_LEVEL).all()),
        "power of the trace": float(one_relation["trace_p_value"][0] < 0.1),
    }


EXPERIMENTS = (
    Experiment(
        "size-accuracy",
        [
            Cell(
                {"shocks": shocks, "n": n, "overlap": overlap, "models": models},
                partial(_accuracy, n=n, overlap=overlap, models=models, shocks=shocks),
            )
            for shocks in _SHOCKS
            for n, overlap, models in _RECORDS
        ],
        replications=500,
        caption="How often equally good models are told apart. Power is against a model with "
        "twice the others' RMSE.",
    ),
    Experiment(
        "size-ranking",
        [Cell({"n": n}, partial(_ranking, n=n)) for n in (12, 104)],
        replications=100,
        caption="Shares of the rank-paired Diebold-Mariano tests that reject, where the two kinds "
        "of factors are equally good.",
    ),
    Experiment(
        "size-unit-roots",
        [
            Cell({"n": n, "drift": drift}, partial(_unit_roots, n=n, drift=drift))
            for n, drift in ((20, 0.0), (40, 0.0), (60, 0.0), (60, 0.5), (240, 0.0))
        ],
        replications=200,
        caption="How often a true unit root or cointegrating rank is rejected, in n quarters. "
        "Engle-Granger: how often one trend passes for enough in two unrelated walks.",
    ),
)
