"""The report on the latest forecasts: a fan chart, and each model's view."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorcast.models.preparation.frames import months_in
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.report import charts, tables
from factorcast.tasks.report.blocks import Block, Picture, Table
from factorcast.tasks.targets import in_units, request_for

_HISTORY_MONTHS = 42
_MOST_MODELS = 15


def outlook(results: Results) -> Iterator[Block]:
    for target in results.latest["target"].unique():
        if picture := fan_chart(results, target):
            over = "Each forecast covers its whole horizon." * (results.study.kind == "direct")
            unit = tables.unit(results, target) or "Transformed units"
            yield Picture(results.title(target), picture, over, unit)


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
