"""How accurate the headline has been, in the target's own units and beside the benchmark."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorcast.data_catalog.periods.releases import release_day
from factorcast.models.registry import registered
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.evaluate.weeks import WEEKS
from factorcast.tasks.formats import shown
from factorcast.tasks.report import tables
from factorcast.tasks.report.blocks import Block, Table
from factorcast.tasks.report.outlook_tables import annual_table
from factorcast.tasks.report.words import period_name, sample_name
from factorcast.tasks.targets import horizon_of

_BENCHMARK = "Bench\N{SOFT HYPHEN}mark's error"
_FEW = 8
_SIMPLE = ("ar", "direct-ar", "moving-mean", "naive")


def accuracy(results: Results) -> Iterator[Block]:
    """For each forecast that leads the brief, the record of those made at the same distance."""
    several, rows = len(results.study.targets) > 1, []
    for target in results.study.targets:
        about = f"{results.title(target)}, " * several
        for name, scores in _distances(results, target, years=1 if several else 2):
            label, about = about + name, ""
            for sample in _samples(scores):
                figures = _figures(scores[scores["sample"] == sample].iloc[0])
                rows.append({"Forecast": label, "Record": sample_name(results, sample), **figures})
                label = ""
    if not rows:
        yield Table(
            "", pd.DataFrame(), "No forecast made as far ahead has been scored yet.", full=True
        )
        return
    table = pd.DataFrame(rows)
    if results.plan.headline == results.study.evaluation.benchmark:
        table = table.drop(columns=_BENCHMARK)
    few = f" A row with fewer than {_FEW} cases says little." * bool(
        table["Cases"].astype(int).min() < _FEW
    )
    yield Table("", table, " ".join(_caption(results)) + few, full=True, labels=2)


def _distances(results: Results, target: str, years: int) -> Iterator[tuple[str, pd.DataFrame]]:
    """The headline's scores by sample, at the distances of its next period and some `years`."""

    def at(scores: pd.DataFrame, column: str, distance: int) -> pd.DataFrame:
        own = (scores["model"] == results.plan.headline) & (scores["target"] == target)
        return scores[own & (scores[column] == distance) & (scores["n"] > 0)]

    rows, entry = tables.headline(results), results.snapshot.entries.get(target)
    rows = rows[(rows["target"] == target) & (rows["status"] == "ok")].head(1)
    for period, horizon in rows[["period", "horizon"]].to_numpy():
        found = [at(results.scores.table, "horizon", horizon)]
        if results.weekly and entry:
            # A month's last origin knows more than its first week does.
            due = release_day(pd.Period(str(period)), entry.lag, entry.lag_days)
            weeks = max((due - results.as_of).days - 1, 0) // 7
            found.insert(0, at(results.weekly.table, WEEKS, weeks))
        if (scores := next((each for each in found if len(each)), None)) is not None:
            yield period_name(period), scores
    if (annual := results.annual_scores) is None:
        return
    for year in annual_table(results, target)["year"].head(years):
        # Years are forecast once a quarter. The next longer distance does not flatter.
        ahead = horizon_of(pd.Period(year, "Y"), results.origin)
        found = [at(annual, "horizon", ahead + more) for more in (0, 1, 2, -1, -2)]
        if (scores := next((each for each in found if len(each)), None)) is not None:
            yield f"{year} average", scores


def _samples(scores: pd.DataFrame) -> list[str]:
    """All periods, and the longest subsample that differs from them."""
    sizes = scores.set_index("sample")["n"]
    shorter = sizes[sizes < sizes["full"]]
    return ["full", *([str(shorter.idxmax())] if len(shorter) else [])]


def _figures(scores: pd.Series) -> dict[str, str]:
    def share(value: float) -> str:
        return "" if np.isnan(value) else f"{value:.0%}"

    # The benchmark's own row is absent where it was not asked for.
    ratio = scores["relative_mse"]
    return {
        "Cases": f"{scores['n']:.0f}",
        "Typical error": shown(scores["rmse"]),
        _BENCHMARK: shown(scores["rmse"] / ratio**0.5) if ratio > 0 else "",
        "68% range held": share(scores["coverage_68"]),
        "90% range held": share(scores["coverage_90"]),
    }


def _caption(results: Results) -> Iterator[str]:
    plan, benchmark = results.plan, results.study.evaluation.benchmark
    yield (
        "Each row replays past forecasts made as far ahead as this one. The typical error is the "
        "root mean squared error, in the forecast's own units."
    )
    own_past = (registered(method) for method in _SIMPLE)
    if any(type(each.forecaster) in own_past for each in plan.models if each.id == benchmark):
        yield "The benchmark is a simple forecast from the series' own past."
    if (results.forecasts["basis"].isin(["lags", "mixed"])).any():
        yield "The replay saw data as later revised, which flatters it."
    members = (each.forecaster for each in plan.models if each.id in plan.headline_models)
    told = any(getattr(each, "pandemic", None) for each in members)
    scored = results.scores.table["target"].unique()
    if told and any(tables.pandemic_caveat(results, target, "full") for target in scored):
        yield "It was also told the months of the pandemic, which nobody knew then."
