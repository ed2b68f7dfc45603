"""The report on what is behind the forecasts: the models' insides, and the data."""

from collections.abc import Iterator, Mapping
from itertools import islice

import numpy as np
import pandas as pd

from factorcast.data_catalog.frequency import frequency_of
from factorcast.models.forecasters.mixed.pls_dfm import factor_exhibits
from factorcast.models.methods.factors.comparison import factor_correlations
from factorcast.models.preparation.screening import outliers
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import abridged
from factorcast.tasks.report import charts, tables
from factorcast.tasks.report.blocks import Block, Picture, Table, from_exhibit

_MOST_FACTORS, _MOST_LOADINGS, _MOST_COMPARED = 4, 12, 4
_EDGE_MONTHS, _MOST_OUTLIERS, _MOST_NAMES = 12, 15, 12


def models(results: Results) -> Iterator[Block]:
    """The factors, each model's own exhibits, and what went wrong."""
    details = {model.id: results.fitted.details(model.id) for model in results.plan.models}
    latest = {id_: found.get(results.origin, {}) for id_, found in details.items()}
    fits = {id_: each for id_, each in latest.items() if {"factors", "loadings"} <= each.keys()}
    if fits:
        lead = next((id_ for id_ in results.plan.headline_models if id_ in fits), next(iter(fits)))
        yield from _factors(results, lead, fits[lead]["factors"], fits[lead]["loadings"])
        yield from _compared({id_: fit["factors"] for id_, fit in fits.items()})
    for model in results.plan.models:
        for exhibit in model.forecaster.exhibits(details[model.id]) if details[model.id] else ():
            yield from_exhibit(model.id, exhibit)
    if len(notes := tables.model_notes(results)):
        caption = (
            f"Out of {len(results.origins)} origins. forecasts.csv has each row's status and note."
        )
        yield Table("Failures and notes", notes, caption)


def _factors(
    results: Results, model: str, factors: pd.DataFrame, loadings: pd.DataFrame
) -> Iterator[Block]:
    yield Picture(f"{model}: factors", charts.lines(factors.iloc[:, :_MOST_FACTORS]))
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
        for frame in results.log.recent[results.as_of].round.info.transformed.values()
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
