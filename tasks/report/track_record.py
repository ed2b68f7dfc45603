"""The report on past accuracy."""

from collections.abc import Iterator

import pandas as pd

from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.evaluate.standing import usual_sample
from factorcast.tasks.evaluate.weeks import WEEKS
from factorcast.tasks.report import charts, tables
from factorcast.tasks.report.blocks import Block, Fold, Picture, Table

_MOST_ROWS, _MOST_LINES, _MOST_PAIRS = 15, 8, 13
_MOST_WEEKS = 26


def preface(results: Results) -> str:
    """How to read the scores, and whether the record could have been had in real time."""
    text = (
        "h is the months from the last published period to the end of the forecast."
        if results.study.kind == "direct"
        else "h is the months from the origin to the period's end; below zero is a backcast."
    )
    text += (
        f" A leaderboard has mean squared errors relative to {results.study.evaluation.benchmark}, "
        "so below 1 is better. Stars mark a difference at the 10, 5 and 1% levels of the "
        "Diebold-Mariano test."
    )
    bases = results.forecasts.groupby("as_of")["basis"].first()
    if revised := int((bases != "vintage").sum()):
        text += (
            f" At {revised} of {len(bases)} origins the models saw revised data for some or all "
            "series, cut back by publication lags. That flatters them: it was not known then."
        )
    return text


def track_record(results: Results) -> Iterator[Block]:
    """One target's is in view, and the others' are folded."""
    for place, target in enumerate(results.scores.table["target"].unique()):
        blocks = [*_of_target(results, target)]
        yield from [Fold(results.title(target), blocks)] if place else blocks


def _of_target(results: Results, target: str) -> Iterator[Block]:
    scores = results.scores.table[results.scores.table["target"] == target]
    lead, benchmark = results.plan.headline, results.study.evaluation.benchmark
    sample, horizon = usual_sample(scores), _usual_horizon(scores, results.study.kind)
    yield _leaderboard(results, target, sample)
    if others := [each for each in tables.samples(results, target) if each != sample]:
        boards: list[Block] = [_leaderboard(results, target, each) for each in others]
        yield Fold(f"Other samples: {', '.join(map(tables.sample_title, others))}", boards)

    scores = scores[scores["sample"] == sample]
    periods = tables.sample_title(sample)
    fair = scores[~scores["hindsight"] & scores["common"]]
    ranking = fair.groupby("model")["relative_mse"].mean().sort_values(kind="stable").index
    models = list(dict.fromkeys(name for name in (lead, benchmark, *ranking) if name in ranking))
    # The benchmark comes last, so that the others have the same colours in both charts.
    drawn = sorted(models[:_MOST_LINES], key=lambda name: name == benchmark)
    if not drawn:
        return
    rmse = fair.pivot(index="horizon", columns="model", values="rmse")[drawn]
    yield Picture(
        "Error by horizon",
        charts.lines(rmse, lead, "horizon in months"),
        f"Root mean squared error: {periods}.",
    )
    yield from _by_week(results, target, sample, drawn)
    losses = results.scores.cumulative_loss(target, horizon, sample)
    if (rivals := [name for name in drawn if name in losses]) and len(losses) > 1:
        yield Picture(
            f"Cumulative loss against {benchmark}",
            charts.lines(losses[rivals], lead),
            f"Squared errors less the benchmark's, at h = {horizon}: {periods}. "
            "A falling line beats the benchmark.",
        )
    at_horizon = scores[scores["horizon"] == horizon].set_index("model")
    outside = [name for name in at_horizon.index[~at_horizon["common"]] if name not in models]
    yield _accuracy(at_horizon.reindex([*models[:_MOST_ROWS], *outside]), horizon, periods, lead)
    statistic, pvalue = results.scores.dm_matrix(target, horizon, sample, models[:_MOST_PAIRS])
    if len(statistic) > 2 and statistic.notna().any(axis=None):
        cells = {name: tables.starred(statistic[name], pvalue[name]) for name in statistic}
        yield Table(
            f"Diebold-Mariano tests at h = {horizon}",
            pd.DataFrame(cells, statistic.index).rename_axis("").reset_index(),
            f"Negative where the row's model beats the column's: {periods}.",
            lead,
            starred=True,
        )


def _by_week(results: Results, target: str, sample: str, models: list[str]) -> Iterator[Block]:
    if results.weekly is None:
        return
    scores = results.weekly.table
    scores = scores[(scores["target"] == target) & (scores["sample"] == sample)]
    outside = results.forecasts["model"][results.forecasts["basis"] == "outside"].unique()
    # A competitor's few forecasts of some week do not compare with the others' many.
    scores = scores[scores["n"] >= 0.8 * scores.groupby(WEEKS)["n"].transform("max")]
    rmse = scores.pivot(index=WEEKS, columns="model", values="rmse")
    drawn = [name for name in dict.fromkeys([*models, *outside]) if name in rmse]
    if len(rmse := rmse.loc[:_MOST_WEEKS, drawn]):
        yield Picture(
            "Error by weeks to the release",
            charts.lines(rmse, results.plan.headline, "weeks to the first release"),
            f"Root mean squared error: {tables.sample_title(sample)}. Week 0 is the last origin "
            "before the release. A competitor is drawn where it has four fifths of the forecasts.",
        )


def _leaderboard(results: Results, target: str, sample: str) -> Table:
    lead, benchmark = results.plan.headline, results.study.evaluation.benchmark
    board = tables.leaderboard(results, target, sample)
    kept = (board.index < _MOST_ROWS) | board["model"].isin([lead, benchmark])
    caption = ""
    if board["model"].str.endswith(tables.HINDSIGHT).any():
        caption = (
            "A hindsight result was picked after the fact, and no forecaster could have had it."
        )
    caption += tables.pandemic_caveat(results, target, sample)
    if not kept.all():
        caption += f" {(~kept).sum()} more models are in scores.csv."
    title = f"Leaderboard for {results.title(target)}: {tables.sample_title(sample)}"
    return Table(title, board[kept], caption.strip(), lead, starred=True, full=True)


def _accuracy(scores: pd.DataFrame, horizon: int, periods: str, lead: str) -> Table:
    scores = scores.dropna(subset="n")
    columns = {
        "n": scores["n"].astype(int),
        "RMSE": scores["rmse"],
        "MAE": scores["mae"],
        "bias": scores["bias"],
        "CRPS": scores["crps"],
        "68% covers": scores["coverage_68"].map("{:.0%}".format, na_action="ignore"),
        "90% covers": scores["coverage_90"].map("{:.0%}".format, na_action="ignore"),
        "MCS p": scores["mcs_pvalue"].map("{:.3f}".format, na_action="ignore"),
        "failed": scores["failures"].astype(int),
    }
    return Table(
        f"Accuracy at h = {horizon}: {periods}",
        pd.DataFrame(columns).reset_index(),
        "Bias is the forecast less the outcome. "
        "Models are compared on common origins; a row with another n is scored on its own. "
        "The 90% model confidence set holds the models whose MCS p is 0.10 or more.",
        lead,
    )


def _usual_horizon(scores: pd.DataFrame, kind: str) -> int:
    wanted = 0 if kind == "nowcast" else 12
    return int(min(scores["horizon"].unique(), key=lambda horizon: abs(horizon - wanted)))
