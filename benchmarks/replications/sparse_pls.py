"""Tables 2 to 11, 13 and 14 of Fuentes, Poncela and Rodriguez (2012).

The paper reports the best settings of each subsample after the fact, and so do these tables. It
does not say which own lags it uses, so each table has both readings.
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.replications import sparse_pls_paper as paper
from benchmarks.replications.balanced import ANNUALISED, BalancedPanel
from factorcast.models.forecasters import InformationSet, Request
from factorcast.models.forecasters.direct.edge import TargetSeries
from factorcast.models.forecasters.direct.sparse_pls import PLSForecaster
from factorcast.models.forecasters.direct.targeted import TargetedPredictors
from factorcast.models.methods.direct.regression import Regression, regress, regress_each
from factorcast.models.methods.direct.specification import OwnLags, Specification
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.factors.result import FactorFit
from factorcast.models.methods.sparse.sample import Sample
from factorcast.models.methods.sparse.targeting import beyond, lars_order
from factorcast.models.preparation.screening import Screening

START, HORIZONS = "1960-03", (1, 6, 12, 24)
TABLE_1 = [
    ("1970-03", "1980-12"),
    ("1980-03", "1990-12"),
    ("1990-03", "2000-12"),
    ("1970-03", "1990-12"),
    ("1970-03", "2000-12"),
    ("1980-03", "2000-12"),
    ("1970-03", "2003-12"),
]
TABLE_12 = [("1970-03", "2003-12"), ("2000-02", "2010-12"), ("1970-03", "2010-12")]

# The methods of the paper's columns, each with a pattern for the candidates that it is the best of.
PC, TARGETED = {"PC(10)": "pc"}, {"targeted predictors": "(hard|lars)-.*"}
PLS = {f"PLS {option}": rf"{option}-k\d-0" for option in "abc"}
SPARSE = {f"sparse PLS {option}": rf"{option}-k\d-0\.\d" for option in "abc"}
# The paper has nothing like these: our defaults, which choose from past errors alone.
FEASIBLE = {"pls": PLSForecaster(lags=4), "targeted": TargetedPredictors(lags=4)}


class Forecast(NamedTuple):
    candidate: str
    mean: float
    sd: float = np.nan
    series: float = np.nan


def candidates(
    info: InformationSet, components: FactorFit, request: Request, own_lags: OwnLags
) -> Iterator[Forecast]:
    target, panel = TargetSeries.of(info, request.target).target(request), components.filled
    four = Specification(lags=4, own_lags=own_lags)
    yield Forecast("ar", *regress(target, four)[:2])
    by_bic = Specification(factor_lags="bic", own_lags=own_lags)
    fit = regress(target, by_bic, components.factors.to_numpy())
    yield Forecast("pc", fit.mean, fit.sd, panel.shape[1])

    # The grids' intervals would take most of the time, so their factors are extracted here.
    sample = Sample.of(target, four, panel.to_numpy())
    most = 5 if request.horizon == 24 else 2
    for grid in (
        PLSForecaster(option=list("abc"), n_components=list(range(1, most + 1))),
        TargetedPredictors(hard=(1.28, 1.65, 2.58), lars=(5, 10, 30), **four.model_dump()),
    ):
        found = grid.extract(sample)
        for name, each, fit in zip(
            grid.candidates(), found, sample.regressed(found)[0], strict=True
        ):
            yield Forecast(name, fit.mean, series=each.selected.sum())

    entered = panel.to_numpy()[:, lars_order(*beyond(sample.lags, sample.x, sample.y), 30)]
    (fit,) = regress_each(target, entered, [Regression(four, range(entered.shape[1]), 1)])
    yield Forecast("k-star", fit.mean, series=len(fit.factor_slopes))


def errors(
    panel: BalancedPanel, asked: Sequence[tuple[str, int]], origins: pd.PeriodIndex
) -> pd.DataFrame:
    """A row for each forecast of each target and horizon, where the panel has its outcome."""
    rows, last = [], panel.transformed.index[-1]
    for origin in origins:
        info = panel.known(origin, Screening(rule="none"))
        components = PCAFactors(10).fit(info.monthly)
        requests = [panel.request(name, origin, h) for name, h in asked if origin + h <= last]
        found = {
            (request, own_lags): list(candidates(info, components, request, own_lags))
            for request, own_lags in product(requests, get_args(OwnLags))
        }
        for name, model in FEASIBLE.items():
            for each in model.forecast(info, requests).predictions:
                found[each.request, "change"].append(Forecast(name, each.mean, each.sd))
        for (request, own_lags), forecasts in found.items():
            key, actual = (request.target, request.horizon, own_lags), panel.outcome(request)
            period = str(request.period)
            for name, mean, sd, series in forecasts:
                covered = np.nan if np.isnan(sd) else float(abs(actual - mean) <= 1.645 * sd)
                squared = (ANNUALISED * (actual - mean)) ** 2
                rows.append((*key, period, name, squared, covered, series))
    keys = ["target", "horizon", "own_lags", "period", "candidate"]
    return pd.DataFrame(rows, columns=[*keys, "mse", "coverage_90", "series"])


def subsamples(
    rows: pd.DataFrame, spans: Sequence[tuple[str, str]], printed: str
) -> Iterator[tuple[dict[str, object], pd.DataFrame, list[float]]]:
    """The labels, the means by candidate and the paper's figures of each subsample and reading."""
    for (horizon, own_lags), reading in rows.groupby(["horizon", "own_lags"]):
        for (start, end), line in zip(spans, printed.strip().splitlines(), strict=True):
            inside = reading[reading["period"].between(start, end)]
            means = inside.groupby("candidate")[["mse", "coverage_90", "series"]].mean()
            labels = {"horizon": horizon, "own_lags": own_lags, "start": start, "end": end}
            counted = labels | {"forecasts": inside["period"].nunique()}
            yield counted, means, list(map(float, line.split()))


def best(means: pd.DataFrame, pattern: str) -> str:
    return means.loc[means.index.str.fullmatch(pattern), "mse"].idxmin()


def mse_table(
    rows: pd.DataFrame, spans: Sequence[tuple[str, str]], methods: Mapping[str, str], printed: str
) -> pd.DataFrame:
    """MSE over that of the AR(4), whose own row has its root MSE."""
    table = []
    for labels, means, figures in subsamples(rows, spans, printed):
        estimates = means["mse"] / means.loc["ar", "mse"]
        estimates["ar"] = np.sqrt(means.loc["ar", "mse"])
        chosen = [
            ("AR(4), root MSE", "ar", np.nan),
            *zip(methods, (best(means, each) for each in methods.values()), figures, strict=True),
            *(
                (f"{name}, by past errors", name, np.nan)
                for name in FEASIBLE
                if name in means.index
            ),
        ]
        table += [
            labels
            | {"method": method, "candidate": name, "estimate": estimates[name], "paper": figure}
            | {"coverage_90": means.loc[name, "coverage_90"]}
            for method, name, figure in chosen
        ]
    return pd.DataFrame(table)


def series_table(
    rows: pd.DataFrame, spans: Sequence[tuple[str, str]], methods: Mapping[str, str], printed: str
) -> pd.DataFrame:
    """The mean number of series that each method's best candidate selects."""
    return pd.DataFrame(
        labels
        | {"method": method, "candidate": name, "estimate": means["series"][name], "paper": figure}
        for labels, means, figures in subsamples(rows, spans, printed)
        for (method, pattern), figure in zip(methods.items(), figures, strict=True)
        for name in [best(means, pattern)]
    )


def original_tables(workbook: Path) -> Iterator[tuple[int, pd.DataFrame]]:
    """Sections 5.1 to 5.3."""
    asked = [*(("PUNEW", horizon) for horizon in HORIZONS), ("IPS10", 12), ("CES002", 12)]
    origins = pd.period_range("1968-03", "2003-11", freq="M")
    rows = errors(BalancedPanel.read(workbook, START, "2003-12"), asked, origins)
    by_request = rows.groupby(["target", "horizon"])
    for key, (number, printed) in zip(asked, paper.MSE.items(), strict=True):
        methods = PC | TARGETED | PLS | SPARSE
        yield number, mse_table(by_request.get_group(key), TABLE_1, methods, printed)
    for key, (number, printed) in zip(asked[:4], paper.SERIES.items(), strict=True):
        counts = zip(SPARSE.items(), paper.COMPONENTS[number], strict=True)
        sparse = {method: pattern.replace(r"k\d", f"k{k}") for (method, pattern), k in counts}
        methods = TARGETED | PC | sparse | {"LARS, by BIC": "k-star"}
        yield number, series_table(by_request.get_group(key), TABLE_1, methods, printed)


def updated_tables(vintage: Path) -> Iterator[tuple[int, pd.DataFrame]]:
    """Section 5.4."""
    asked = [("CPIAUCSL", horizon) for horizon in HORIZONS]
    origins = pd.period_range("1968-03", "2010-11", freq="M")
    rows = errors(BalancedPanel.read(vintage, START, "2010-12"), asked, origins)
    for number, table, methods, printed in (
        (13, mse_table, PC | PLS | SPARSE, paper.TABLE_13),
        (14, series_table, PC | {"sparse PLS": "|".join(SPARSE.values())}, paper.TABLE_14),
    ):
        parts = [table(each, TABLE_12, methods, printed[h]) for h, each in rows.groupby("horizon")]
        yield number, pd.concat(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook", type=Path, help="hof.xls of Stock and Watson (2005)")
    parser.add_argument("vintage", type=Path, help="a FRED-MD vintage; ours is 2015-01.csv")
    parser.add_argument("--out", type=Path, default=Path("docs/replications/sparse-pls"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    for tables in original_tables(arguments.workbook), updated_tables(arguments.vintage):
        for number, table in tables:
            table.to_csv(arguments.out / f"table-{number}.csv", index=False, float_format="%.3f")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
