"""The report on the latest forecasts: fan charts, the outlook's tables, and each model's view."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorcast.data_catalog.study import BASELINE
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.measures import ANNUAL, GROWTH, NEGATIVE, YEAR_ON_YEAR
from factorcast.tasks.report import charts, tables
from factorcast.tasks.report.blocks import Block, Picture, Table
from factorcast.tasks.report.outlook_tables import (
    annual_table,
    leading_measure,
    measure_label,
    outlook_table,
)
from factorcast.tasks.report.words import figure, period_name
from factorcast.tasks.targets import in_units, request_for

_HISTORY_MONTHS = 42
_MOST_MODELS, _MOST_SCENARIOS = 15, 4


def fans(results: Results, most: int) -> Iterator[Block]:
    """Up to `most` for each target. Without an outlook, that of its issued forecasts."""
    for target in results.latest["target"].unique():
        if not outlook_table(results, target).empty:
            drawn = (_fan(results, target, each) for each in _drawn(results, target)[:most])
            yield from filter(None, drawn)
        elif picture := fan_chart(results, target):
            over = "Each forecast covers its whole horizon." * (results.study.kind == "direct")
            unit = tables.unit(results, target) or "Transformed units"
            yield Picture(results.title(target), picture, over, unit)


def _drawn(results: Results, target: str) -> list[str]:
    """A single month's growth is mostly noise, so the year-on-year rate goes before it."""
    if (leading := leading_measure(results, target)) != GROWTH:
        return [leading, GROWTH]
    monthly = months_in(results.outlook.measures[target].first) == 1
    return [YEAR_ON_YEAR, GROWTH] if monthly else [GROWTH, YEAR_ON_YEAR]


def _fan(results: Results, target: str, measure: str) -> Picture | None:
    rows, outlook = results.outlook.table, results.outlook
    own = (rows["model"] == results.plan.headline) & (rows["target"] == target)
    if (rows := rows[own & (rows["measure"] == measure)]).empty:
        return None
    first = outlook.measures[target].first
    rows = rows.set_axis(pd.PeriodIndex(rows["period"], freq=first.freqstr))
    others = {
        each.title: rows["forecast"][rows["scenario"] == each.id]
        for each in outlook.scenarios[:_MOST_SCENARIOS]
    }
    history = outlook.measures[target].history(measure).tail(_HISTORY_MONTHS // months_in(first))
    image = charts.fan(history, rows[rows["scenario"] == BASELINE], others)
    label = measure_label(results, target, measure)
    if len(results.study.targets) == 1:
        return Picture(label, image)
    return Picture(results.title(target), image, unit=label)


def by_period(results: Results) -> Iterator[Block]:
    several = len(results.study.targets) > 1
    for target in results.outlook.measures:
        if (table := outlook_table(results, target)).empty:
            continue
        chance, figures = table[""] == measure_label(results, target, NEGATIVE), table.iloc[:, 1:]
        shares = figures.map("{:.0%}".format, na_action="ignore").replace(
            {"0%": "<1%", "100%": ">99%"}
        )
        cells = figures.map(figure).mask(chance, shares, axis=0).rename(columns=period_name)
        cells.insert(0, "", table[""])
        yield Table(results.title(target) * several, cells, full=True)


def by_year(results: Results) -> Iterator[Block]:
    """The annual averages of all targets, with their ranges."""
    several, rows = len(results.study.targets) > 1, []
    for target in results.outlook.measures:
        label = measure_label(results, target, ANNUAL)
        label = f"{results.title(target)}: {label.lower()}" if several else label
        for year, *values in annual_table(results, target).to_numpy():
            mean, *bounds = map(figure, values)
            ranges = (f"{low} to {high}" * bool(low) for low, high in (bounds[:2], bounds[2:]))
            rows.append([label, year, mean, *ranges])
            label = ""
    if rows:
        yield Table(
            "",
            pd.DataFrame(rows, columns=["", "Year", "Forecast", "68% range", "90% range"]),
            full=True,
        )


def by_model(results: Results) -> Iterator[Block]:
    lead = results.plan.headline
    for target in results.latest["target"].unique():
        table = tables.latest_by_model(results, target)
        kept = (table.index < _MOST_MODELS) | (table["model"] == lead)
        caption = "" if kept.all() else f"{(~kept).sum()} more models are in forecasts.csv."
        yield Table(f"{results.title(target)}, by model", table[kept], caption, lead)


def fan_chart(results: Results, target: str) -> str | None:
    """None where the headline model has no forecast."""
    rows = tables.headline(results)
    rows = rows[(rows["target"] == target) & rows["forecast"].notna()]
    if rows.empty:
        return None
    path = rows.set_axis(pd.PeriodIndex([pd.Period(period) for period in rows["period"]]))
    return charts.fan(_history(results, target, path.index[0]), path)


def _history(results: Results, target: str, first: pd.Period) -> pd.Series:
    """The target as the origin knew it, in the units of a forecast one period ahead."""
    study, months = results.study, months_in(first)
    known = results.outcomes.at(results.as_of)[target]
    periods = pd.period_range(end=first - 1, periods=_HISTORY_MONTHS // months)
    requests = [request_for(study, target, period, months) for period in periods]
    values = np.array([known.of(request) for request in requests])
    if study.targets[target].readable_unit:
        values += [known.jump_off(request) for request in requests]
    return pd.Series(in_units(values, study.targets[target], months, 1), periods)
