"""The tables and figures of Fuleky and Bonham, on the nearest public series from Hawaii.

    python -m benchmarks.replications.common_trends FOLDER

FOLDER holds the two files that the study `hawaii-tourism` reads, monthly.csv and quarterly.csv.
"""

import argparse
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from statsmodels.regression.linear_model import OLS

from benchmarks.replications import common_trends_paper as paper
from benchmarks.replications.common_trends_paper import ARRIVALS, EXPENDITURE, PASSENGERS
from factorcast.data_catalog.readers import read_panel
from factorcast.models import CommonTrendsModel, SingleFactorModel
from factorcast.models.evaluation.comparison import diebold_mariano
from factorcast.models.methods.trends.result import CommonTrendsFit
from factorcast.models.preparation.seasonal import seasonally_adjust

FIRST_ORIGIN, END = pd.Period("2014-01"), pd.Period("2019-12")
# Each series' file, its name there, and the months from the end of a period to its publication.
SOURCES = {
    PASSENGERS: ("monthly.csv", "VAPNS_HI", 0),
    ARRIVALS: ("monthly.csv", "VISNS_HI", 1),
    EXPENDITURE: ("quarterly.csv", "Expenditure", 4),
}
MODELS = {"ctfm": CommonTrendsModel(2), "ssfm": SingleFactorModel(as_printed=True)}
RIVALS = [*MODELS, "random_walk"]
PRINTED = {ARRIVALS: paper.TABLE_7, EXPENDITURE: paper.TABLE_8}

Levels = Mapping[str, pd.Series]


def adjusted(series: pd.Series, last_month: pd.Period) -> pd.Series:
    """100 times the log of a series that is cut at `last_month` and then seasonally adjusted."""
    known = series[series.index.asfreq("M", how="E") <= last_month].to_frame()
    return 100 * np.log(seasonally_adjust(known, known.columns)[series.name].dropna())


def beside(ours: pd.DataFrame, printed: Mapping[object, Sequence[object]]) -> pd.DataFrame:
    """Each of our columns, followed by the paper's."""
    theirs = pd.DataFrame.from_dict(printed, orient="index", columns=ours.columns)
    order = [name for column in ours for name in (column, f"paper_{column}")]
    return ours.join(theirs.add_prefix("paper_"))[order]


def description(levels: Levels) -> pd.DataFrame:
    rows = {
        name: (
            "monthly" if one.index.freqstr == "M" else "quarterly",
            f"{SOURCES[name][2]} month(s)",
            *one.index[[0, -1]].asfreq("D", how="E").astype(str),
        )
        for name, one in levels.items()
    }
    return pd.DataFrame(rows, ["frequency", "lag", "start", "end"]).T.rename_axis("series")


def autoregressions(levels: Levels) -> pd.DataFrame:
    changes = {name: np.diff(one) for name, one in levels.items()}
    fits = {name: OLS(change[1:], change[:-1]).fit() for name, change in changes.items()}
    rows = {name: (fit.params[0], fit.pvalues[0]) for name, fit in fits.items()}
    return pd.DataFrame(rows, ["estimate", "p_value"]).T.rename_axis("series")


def parts(fit: CommonTrendsFit) -> pd.DataFrame:
    """By month: the factors, and each series with its idiosyncratic part."""
    columns = dict(fit.factors.items())
    for name in SOURCES:
        split = fit.decomposition(name)
        columns |= {
            name: split["observed"],
            f"idiosyncratic part of {name}": split["idiosyncratic"],
        }
    return by_month(columns)


def by_month(columns: Levels) -> pd.DataFrame:
    dated = {name: one.set_axis(one.index.asfreq("M", how="E")) for name, one in columns.items()}
    return pd.DataFrame(dated).rename_axis("month")


def errors(published: Levels, actual: Levels) -> Iterator[dict[str, object]]:
    """The errors from each origin, for the periods up to `END`."""
    warm = dict.fromkeys(MODELS)
    for origin in pd.period_range(FIRST_ORIGIN, END):
        known = {name: adjusted(one, origin - SOURCES[name][2]) for name, one in published.items()}
        frames = [one.to_frame() for one in known.values()]
        fits = {
            key: model.fit_frames(frames, warm[key] if origin.month > 1 else None)
            for key, model in MODELS.items()
        }
        warm = {key: fit.warm_start for key, fit in fits.items()}
        for name, horizons in PRINTED.items():
            for horizon in horizons:
                period = (month := origin + horizon).asfreq(actual[name].index.freqstr)
                if period.asfreq("M", how="E") == month <= END:
                    forecasts = {key: fit.predict(name, period) for key, fit in fits.items()}
                    forecasts["random_walk"] = known[name].iloc[-1]
                    missed = {key: each - actual[name][period] for key, each in forecasts.items()}
                    yield {"series": name, "horizon": horizon, **missed}


def accuracy(missed: pd.DataFrame, name: str) -> pd.DataFrame:
    rows, months = {}, 3 if name == EXPENDITURE else 1
    by_horizon = missed[missed["series"] == name].groupby("horizon")[RIVALS]
    for horizon, own in by_horizon:
        overlap = (horizon + SOURCES[name][2] - 1) // months
        rmse, pairs = np.sqrt((own**2).mean()), list(combinations(RIVALS, 2))
        row = dict(rmse.add_prefix("rmse_"))
        row |= {f"percent_{a}_{b}": 100 * (rmse[a] / rmse[b] - 1) for a, b in pairs}
        for a, b in pairs:
            test = diebold_mariano(own[[a]].to_numpy(), own[b].to_numpy(), overlap)
            row[f"p_value_{a}_{b}"] = test.pvalue[0]
        rows[horizon] = row
    table = pd.DataFrame(rows).T.rename_axis("horizon")
    return beside(table, PRINTED[name]).assign(n=by_horizon.size())


def panels(frame: pd.DataFrame, title: str) -> Figure:
    """A small chart for each column, two in a row."""
    rows = -(-frame.shape[1] // 2)
    figure = Figure(figsize=(9, 1.8 * rows), layout="constrained")
    figure.suptitle(title)
    for place, (name, column) in enumerate(frame.items(), start=1):
        axes, seen = figure.add_subplot(rows, 2, place), column.dropna()
        axes.plot(seen.index.to_timestamp(), seen, linewidth=1)
        axes.set(title=name, xlim=frame.index[[0, -1]].to_timestamp())
    return figure


def rmse_by_horizon(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    sides = {"rmse_": "Ours, 100 x log of expenditure", "paper_rmse_": "The paper's, in its units"}
    for axes, (prefix, title) in zip(figure.subplots(1, 2), sides.items(), strict=True):
        for model in RIVALS:
            axes.plot(table[prefix + model], marker=".", label=model)
        axes.set(title=title, xlabel="months to the quarter's end", ylabel="RMSE", ylim=0)
        axes.invert_xaxis()
        axes.legend()
    return figure


def results(folder: Path) -> Iterator[tuple[str, pd.DataFrame | None, Figure | None]]:
    published = {
        name: read_panel(folder / file)[column].rename(name)
        for name, (file, column, _) in SOURCES.items()
    }
    levels = {name: adjusted(one, END) for name, one in published.items()}
    # The paper's estimates are those of standardised levels, and of standardised changes.
    ctfm = MODELS["ctfm"].fit_frames(((x - x.mean()) / x.std()).to_frame() for x in levels.values())
    ssfm = MODELS["ssfm"].fit_frames((x / x.diff().std()).to_frame() for x in levels.values())
    unit_roots = ctfm.unit_root_tests[["root", "adf", "p_value"]]
    ranks = ctfm.rank_tests[["eigenvalue", "trace", "trace_p_value", "lmax", "lmax_p_value"]]
    yield "table-1", beside(description(levels), paper.TABLE_1), None
    yield "table-2", beside(autoregressions(levels), paper.TABLE_2), None
    yield "table-3", beside(unit_roots, paper.TABLE_3), None
    yield "table-4", beside(ranks, paper.TABLE_4), None
    yield "table-5", beside(ctfm.parameters[["estimate", "p_value"]], paper.TABLE_5), None
    yield "table-6", beside(ssfm.parameters[["estimate", "p_value"]], paper.TABLE_6), None

    columns = {}
    for name, one in levels.items():
        columns |= {name: one, f"change in {name}": one.diff()}
    data, trends, cycle = by_month(columns), parts(ctfm), parts(ssfm)
    cycle.insert(1, "coincident index", cycle["f1"].cumsum())
    # The numbers behind these three are the publishers' data, so only the pictures are kept.
    yield "figure-1", None, panels(data, "Seasonally adjusted, 100 x log")
    yield "figure-2", None, panels(trends, "CTFM: standardised levels")
    yield "figure-3", None, panels(cycle, "SSFM: changes over their standard deviation")

    missed = pd.DataFrame(errors(published, levels))
    expenditure = accuracy(missed, EXPENDITURE)
    yield "table-7", accuracy(missed, ARRIVALS), None
    yield "table-8", expenditure, None
    yield "figure-5", expenditure.filter(like="rmse_"), rmse_by_horizon(expenditure)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--out", type=Path, default=Path("docs/replications/common-trends"))
    arguments = parser.parse_args()
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, table, figure in results(arguments.folder):
        if table is not None:
            table.to_csv(arguments.out / f"{name}.csv", float_format="%.4g")
        if figure:
            figure.savefig(arguments.out / f"{name}.png", dpi=70)


if __name__ == "__main__":
    main()
