"""The tables that the terminal, the report, the artifacts and the exports all show."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from factorcast.models.evaluation.record import BOUNDS
from factorcast.models.preparation.frames import as_period
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import shown
from factorcast.tasks.gates.suite import Finding

HINDSIGHT = " (hindsight)"
_STAR_LEVELS = (0.1, 0.05, 0.01)


def unit(results: Results, target: str) -> str:
    """The unit of `readable`'s figures."""
    described = results.study.targets[target]
    return described.readable_unit or described.unit


def readable(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Forecast rows in the units that people read: a rate, not its change."""
    shifted = [name for name, target in results.study.targets.items() if target.readable_unit]
    shift = rows["jump_off"].where(rows["target"].isin(shifted), 0.0)
    figures = ["forecast", "actual", *BOUNDS]
    return rows.assign(**{name: rows[name] + shift for name in figures})


def headline(results: Results) -> pd.DataFrame:
    """The headline model's latest rows, in readable units."""
    return readable(results, results.latest[results.latest["model"] == results.plan.headline])


def latest_by_model(results: Results, target: str) -> pd.DataFrame:
    rows = readable(results, results.latest[results.latest["target"] == target])
    table = rows.pivot(index="model", columns="period", values="forecast")
    return table.reindex(rows["model"].unique()).rename_axis(columns=None).reset_index()


def leaderboard(results: Results, target: str, sample: str) -> pd.DataFrame:
    """Relative MSE by horizon, starred by the Diebold-Mariano test, best model first."""
    scores = results.scores.table
    scores = scores[(scores["target"] == target) & (scores["sample"] == sample)]
    cells = scores.assign(
        cell=starred(scores["relative_mse"], scores["dm_pvalue"]),
        model=scores["model"].where(~scores["hindsight"], scores["model"] + HINDSIGHT),
    )
    table = cells.pivot(index="model", columns="horizon", values="cell").fillna("")
    ranking = cells.groupby("model")["relative_mse"].agg(["count", "mean"])
    order = ranking.sort_values(["count", "mean"], ascending=[False, True], kind="stable").index
    return table.loc[order].rename(columns="h = {}".format).rename_axis(columns=None).reset_index()


def pandemic_caveat(results: Results, target: str, sample: str) -> str:
    """Names the models whose scores in a sample gain from being told when a pandemic was."""
    last = results.scores.last_origin(target, sample)
    plan, told = results.plan, {}
    for model in plan.models:
        months = getattr(model.forecaster, "pandemic", None)
        if isinstance(months, tuple) and (first := as_period(months[0], "M")) <= last:
            told[model.id] = first
    pooled = [each.id for each in plan.combinations.each if told.keys() & set(each.models)]
    if not (names := [name for name in (*told, *pooled) if name in plan.wanted]):
        return ""
    return (
        f" The scores of {', '.join(names)} rest on hindsight from {min(told.values())} on: "
        "they were told the months of the pandemic, which nobody knew then."
    )


def starred(values: pd.Series, pvalues: pd.Series) -> list[str]:
    return [
        shown(value) + "*" * sum(pvalue < level for level in _STAR_LEVELS)
        for value, pvalue in zip(values, pvalues, strict=True)
    ]


def samples(results: Results, target: str) -> list[str]:
    scores = results.scores.table
    return list(scores["sample"][scores["target"] == target].unique())


def sample_title(sample: str) -> str:
    return "all periods" if sample == "full" else sample


def findings_table(findings: Sequence[Finding]) -> pd.DataFrame:
    columns = ["gate", "subject", "action", "message", "first_as_of", "last_as_of"]
    table = pd.DataFrame([asdict(finding) for finding in findings], columns=columns)
    return table.rename(columns={"first_as_of": "from", "last_as_of": "to"})


def model_notes(results: Results) -> pd.DataFrame:
    """How many origins each model failed at, or had a note about, and why."""
    rows = results.forecasts[["model", "as_of", "status", "note"]].drop_duplicates()
    rows = rows.assign(model=rows["model"].str.replace(":.*", "", regex=True)).drop_duplicates()
    failures = rows.assign(what=rows["status"])[rows["status"] != "ok"]
    notes = rows.assign(what=rows["note"].str.split("; "))[rows["note"] != ""].explode("what")
    events = pd.concat([failures, notes]).astype({"what": "str"})
    # What a combination picked is no event, and differs at every origin.
    events = events[~events["what"].str.startswith("picked ")]
    groups = events.groupby(["model", "what"], sort=False)["as_of"]
    return groups.agg(origins="nunique", last="max").reset_index()
