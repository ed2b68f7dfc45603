"""Tables 5 to 8 and Figure 1 of Kristensen (2012), from the models of the study `us-outliers`."""

import argparse
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.resources import files
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.replications import lad_factors_paper as paper
from benchmarks.replications.balanced import ANNUALISED, BalancedPanel
from factorcast.models.forecasters import Forecaster
from factorcast.models.methods.factors.comparison import LEADING, factor_correlations
from factorcast.models.preparation.screening import Screening
from factorcast.models.registry import registered

START, FIRST_SCORED, END = "1971-02", pd.Period("1981-01", "M"), pd.Period("2011-04", "M")
TARGETS = ("INDPRO", "W875RX1", "PAYEMS", "CPILFESL", "PCEPI", "PPIFGS")
TABLES = {12: (6, paper.TABLE_6), 6: (7, paper.TABLE_7), 24: (8, paper.TABLE_8)}

Models = Mapping[str, tuple[Forecaster, Screening]]


def study_models() -> Models:
    text = (files("factorcast.data_catalog") / "studies" / "us-outliers.toml").read_text("utf-8")
    study, models = tomllib.loads(text), {}
    for name, keys in study["models"].items():
        screening = Screening(**study["screening"] | keys.pop("screening", {}))
        models[name] = registered(keys.pop("method", name))(**keys), screening
    return models


def errors(panel: BalancedPanel, models: Models, origin: pd.Period) -> Iterator[dict[str, object]]:
    """A row for each forecast from `origin` that the paper scores."""
    requests = [
        panel.request(target, origin, horizon)
        for target in TARGETS
        for horizon in TABLES
        if target in panel.codes and FIRST_SCORED <= origin + horizon <= END
    ]
    actual = cache(panel.outcome)
    for name, (model, screening) in models.items():
        outcome = model.forecast(panel.known(origin, screening), requests)
        counts = outcome.details["counts"].iloc[0].to_dict() if outcome.details else {}
        for found in outcome.predictions:
            error = actual(found.request) - found.mean
            yield {
                "horizon": found.request.horizon,
                "model": f"{name}:{found.variant}".rstrip(":"),
                "target": found.request.target,
                "squared_error": (ANNUALISED * error) ** 2,
                "covered": abs(error) <= 1.645 * found.sd,
                "factors": counts.get(found.variant, np.nan),
            }


def forecast_table(rows: pd.DataFrame, printed: str) -> pd.DataFrame:
    """For the rows of one horizon. A target that the file lacks has only the paper's figures."""
    scores = rows.groupby(["model", "target"]).agg(
        mse=("squared_error", "mean"),
        coverage_90=("covered", "mean"),
        forecasts=("covered", "size"),
    )
    table = []
    for model, count, *figures in map(str.split, printed.splitlines()):
        if count != "nan":
            ours = rows.loc[rows["model"] == model, "factors"].mean()
            table.append((model, "", "mean number of factors", ours, float(count)))
        for target, figure in zip(TARGETS, figures, strict=True):
            mse, unit = (scores["mse"].get((each, target), np.nan) for each in (model, "ar"))
            ours = ("root MSFE", np.sqrt(mse)) if model == "ar" else ("relative MSFE", mse / unit)
            table.append((model, target, *ours, float(figure)))
    frame = pd.DataFrame(table, columns=["model", "target", "statistic", "estimate", "paper"])
    return frame.join(scores.drop(columns="mse"), on=["model", "target"]).convert_dtypes()


def leading_factors(panel: BalancedPanel, models: Models) -> dict[str, pd.DataFrame]:
    """Of the whole sample, by method."""
    found = {}
    for name in ("pc", "pc-s", "lad", "lad-mad"):
        model, screening = models[name]
        known = panel.known(END, screening)
        found[name.upper()] = model.extract(known.monthly, LEADING, known.scale).factors
    return found


def correlation_table(factors: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    matrix = factor_correlations(factors)
    return pd.DataFrame(
        [
            (row, column, matrix.loc[row, column], paper.TABLE_5.get((row, column)))
            for column, row in combinations(matrix, 2)
        ],
        columns=["factor", "other_factor", "estimate", "paper"],
    )


def factor_figure(factors: Mapping[str, pd.DataFrame]) -> Figure:
    """The second method of each column is signed to agree with the first."""
    figure = Figure((9, 7), layout="constrained")
    axes = figure.subplots(LEADING, 2, sharex=True)
    for column, pair in zip(axes.T, [("PC", "PC-S"), ("LAD", "LAD-MAD")], strict=True):
        for panel, name in zip(column, factors["PC"], strict=True):
            first, second = (factors[method][name].to_timestamp() for method in pair)
            panel.plot(first, color="tab:blue", linewidth=0.7)
            panel.plot(second * np.sign(first.corr(second)), "--", color="tab:red", linewidth=0.7)
            panel.set_ylabel(name)
        column[0].legend(pair, ncols=2, frameon=False)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a FRED-MD vintage; ours is 2015-01.csv")
    parser.add_argument("--out", type=Path, default=Path("docs/replications/lad-factors"))
    arguments = parser.parse_args()
    panel, models = BalancedPanel.read(arguments.data, START, str(END)), study_models()
    lacking = ", ".join(name for name in TARGETS if name not in panel.codes) or "none"
    print(f"{len(panel.codes)} complete series. Targets that the file lacks: {lacking}.")
    arguments.out.mkdir(parents=True, exist_ok=True)

    def save(table: pd.DataFrame, name: str) -> None:
        table.to_csv(arguments.out / f"{name}.csv", index=False, float_format="%.4f")

    factors = leading_factors(panel, models)
    save(correlation_table(factors), "table-5")
    named = [frame.add_suffix(f" {method}") for method, frame in factors.items()]
    save(pd.concat(named, axis=1).reset_index(names="period"), "figure-1")
    factor_figure(factors).savefig(arguments.out / "figure-1.png", dpi=80)

    origins = pd.period_range(FIRST_SCORED - max(TABLES), END - min(TABLES))
    rows = pd.DataFrame(row for origin in origins for row in errors(panel, models, origin))
    for horizon, (number, printed) in TABLES.items():
        save(forecast_table(rows[rows["horizon"] == horizon], printed), f"table-{number}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
