"""The report on what is behind the forecasts: the models' insides, and the data."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from factorcast.models.forecasters.mixed.pls_dfm import factor_exhibits
from factorcast.models.methods.factors.comparison import factor_correlations
from factorcast.models.preparation.screening import outliers
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.report import charts, tables
from factorcast.tasks.report.blocks import Block, Picture, Table, from_exhibit
from factorcast.tasks.report.indicators import heat_map
from factorcast.tasks.report.words import titled

_MOST_FACTORS, _MOST_LOADINGS, _MOST_COMPARED = 4, 12, 4
_MOST_OUTLIERS, _MOST_NAMES = 10, 4


def models(results: Results) -> Iterator[Block]:
    """The factors, each model's own exhibits, and what went wrong."""
    details = {model.id: results.fitted.details(model.id) for model in results.plan.models}
    latest = {id_: found.get(results.origin, {}) for id_, found in details.items()}
    fits = {id_: each for id_, each in latest.items() if {"factors", "loadings"} <= each.keys()}
    if fits:
        members = [id_ for id_ in results.plan.headline_models if id_ in fits] or fits
        lead = max(members, key=lambda id_: fits[id_]["factors"].shape[1])
        yield from _factors(results, lead, fits[lead]["factors"], fits[lead]["loadings"])
        yield from _compared({id_: fit["factors"] for id_, fit in fits.items()})
    for model in results.plan.models:
        for exhibit in model.forecaster.exhibits(details[model.id]) if details[model.id] else ():
            yield from_exhibit(model.id, exhibit, results.title)
    if len(notes := tables.model_notes(results)):
        caption = (
            f"Out of {len(results.origins)} origins. forecasts.csv has each row's status and note."
        )
        notes["what"] = [titled(results, what) for what in notes["what"]]
        yield Table("Failures and notes", notes, caption, full=True)


def _factors(
    results: Results, model: str, factors: pd.DataFrame, loadings: pd.DataFrame
) -> Iterator[Block]:
    caption = "Where extremes run off an axis, the largest is written at its edge."
    yield Picture(f"{model}: factors", charts.panels(factors.iloc[:, :_MOST_FACTORS]), caption)
    first = loadings.iloc[:, 0]
    top = first[first.abs().nlargest(_MOST_LOADINGS).index].rename(results.title)
    yield Picture(f"{model}: top loadings", charts.ranked(top), f"On the factor {first.name}.")


def _compared(factors: Mapping[str, pd.DataFrame]) -> Iterator[Block]:
    """Models with one factor as in Rauhala (2026), and the others as in Kristensen (2012)."""
    single = {id_: frame.iloc[:, 0] for id_, frame in factors.items() if frame.shape[1] == 1}
    several = {id_: frame for id_, frame in factors.items() if id_ not in single}
    if len({each.index.dtype for each in single.values()}) == 1:
        frame = pd.DataFrame(single)
        aligned = frame * np.sign(frame.corrwith(frame.iloc[:, 0]))
        yield from (from_exhibit("One-factor models", each) for each in factor_exhibits(aligned))
    if len(several) > 1 and len({each.index.dtype for each in several.values()}) == 1:
        yield Picture(
            "Do the methods find the same factors?",
            charts.heatmap(factor_correlations(dict(islice(several.items(), _MOST_COMPARED)))),
            "Absolute correlations between their leading factors.",
        )


def data(results: Results) -> Iterator[Block]:
    yield from heat_map(results)
    if (screened := _screened(results)) is not None:
        yield screened
    findings = tables.findings_table(results.findings)
    findings["subject"] = [_titles(results, names.split(", ")) for names in findings["subject"]]
    caption = "Every series is checked at every origin. quality.json has the checks and remedies."
    yield Table("What the gates found", findings, caption, labels=4)


def _titles(results: Results, names: Sequence[str]) -> str:
    """Titles may hold commas."""
    more = len(names) - _MOST_NAMES
    return "; ".join(map(results.title, names[:_MOST_NAMES])) + f" and {more} more" * (more > 0)


def _screened(results: Results) -> Table | None:
    screening = results.plan.screening
    if screening.rule == "none":
        return None
    found = [
        (period.end_time, str(period), int(row.sum()), _titles(results, list(frame.columns[row])))
        for frame in results.log.recent[results.as_of].round.info.transformed.values()
        for period, row in zip(frame.index, outliers(frame.to_numpy(), screening.k), strict=True)
        if row.any()
    ]
    if not (rows := [row[1:] for row in sorted(found, reverse=True)]):
        return None
    return Table(
        "Screened outliers",
        pd.DataFrame(rows[:_MOST_OUTLIERS], columns=["period", "count", "series"]),
        f"{sum(row[1] for row in rows)} values lie more than {screening.k:g} interquartile ranges "
        f"from their median at this origin (rule: {screening.rule}). The latest are shown.",
        full=True,
    )
