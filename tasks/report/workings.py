"""The report on what is behind the forecasts: the models' insides, and the data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorcast.data_catalog.frequency import frequency_of
from factorcast.models.factors.comparison import factor_correlations
from factorcast.models.screening import outliers
from factorcast.tasks.publish import tables
from factorcast.tasks.publish.formats import abridged
from factorcast.tasks.report import charts
from factorcast.tasks.report.blocks import Block, Picture, Table, from_exhibit
from factorcast.tasks.results import Results

_MOST_FACTORS, _MOST_LOADINGS, _MOST_MODELS, _MOST_COMPARED = 4, 12, 1, 4
_EDGE_MONTHS, _MOST_OUTLIERS, _MOST_NAMES = 12, 15, 12


def models(results: Results) -> Iterator[Block]:
    """Factors of the headline model or the last ones listed, and every model's own exhibits."""
    lead = results.plan.headline.partition(":")[0]
    ordered = sorted(reversed(results.plan.models), key=lambda model: model.id != lead)
    latest = {m.id: results.work.details(m.id).get(results.origin, {}) for m in ordered}
    with_factors = [
        id_ for id_, details in latest.items() if {"factors", "loadings"} <= details.keys()
    ]
    for id_ in with_factors[:_MOST_MODELS]:
        factors, loadings = latest[id_]["factors"], latest[id_]["loadings"].iloc[:, 0]
        yield Picture(f"{id_}: factors", charts.lines(factors.iloc[:, :_MOST_FACTORS]))
        top = loadings[loadings.abs().nlargest(_MOST_LOADINGS).index].rename(results.title)
        yield Picture(f"{id_}: top loadings", charts.ranked(top), f"On the factor {loadings.name}.")
    if len(with_factors) > 1:
        factors_of = {
            id_: latest[id_]["factors"] for id_ in reversed(with_factors[:_MOST_COMPARED])
        }
        yield Picture(
            "Do the methods find the same factors?",
            charts.heatmap(factor_correlations(factors_of)),
            "Absolute correlations between their leading factors.",
        )
    wanted = set(results.origins.wanted)
    for model in results.plan.models:
        details = {m: found for m, found in results.work.details(model.id).items() if m in wanted}
        for exhibit in model.forecaster.exhibits(details) if details else ():
            yield from_exhibit(model.id, exhibit)
    if len(notes := tables.model_notes(results)):
        caption = (
            f"Out of {len(wanted)} origins. Each row of forecasts.csv has its status and note."
        )
        yield Table("Failures and notes", notes, caption)


def data(results: Results) -> Iterator[Block]:
    yield Picture(
        "The ragged edge",
        charts.coverage(_published_shares(results)),
        "Dark: all series of the group are published. Otherwise the percentage that are.",
    )
    if (screened := _screened(results)) is not None:
        yield screened
    findings = tables.findings_table(results.findings)
    findings["subject"] = [
        abridged(names.split(", "), _MOST_NAMES) for names in findings["subject"]
    ]
    caption = "Every series is checked at every origin. quality.json has the checks and remedies."
    yield Table("What the gates found", findings, caption)


def _published_shares(results: Results) -> pd.DataFrame:
    months = pd.period_range(end=results.origin, periods=_EDGE_MONTHS)
    entries, parts = results.snapshot.entries, []
    for frame in results.snapshot.panel.frames.values():
        published = frame.notna().astype(float)
        by_month = published.groupby(pd.PeriodIndex(frame.index).asfreq("M", how="E")).max()
        frequency = frequency_of(frame.index)
        suffix = "" if frequency == "monthly" else f" ({frequency[0].upper()})"
        rows = [
            results.title(name) + suffix
            if name in results.study.targets or len(entries) <= _MOST_NAMES
            else (entries[name].group or "Other") + suffix
            for name in frame.columns
        ]
        parts.append(by_month.reindex(months).T.groupby(np.array(rows)).mean())
    return pd.concat(parts)


def _screened(results: Results) -> Table | None:
    screening = results.plan.screening
    if screening.rule == "none":
        return None
    found = [
        (period.end_time, str(period), int(row.sum()), abridged(list(frame.columns[row]), 4))
        for frame in results.occasion(results.origin).info.transformed.values()
        for period, row in zip(frame.index, outliers(frame.to_numpy(), screening.k), strict=True)
        if row.any()
    ]
    rows = [row[1:] for row in sorted(found, reverse=True)]
    return Table(
        "Screened outliers",
        pd.DataFrame(rows[:_MOST_OUTLIERS], columns=["period", "count", "series"]),
        f"{sum(row[1] for row in rows)} values lie more than {screening.k:g} interquartile ranges "
        f"from their median at this origin (rule: {screening.rule}). The latest are shown.",
    )
