"""The report on how the headline forecast came to where it is."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from factorcast.models.forecasters import Request
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import shown_beside
from factorcast.tasks.record.issues import issue_at
from factorcast.tasks.report import charts
from factorcast.tasks.report.blocks import Block, Picture, Table
from factorcast.tasks.report.changes import Change, explain, forecast_in

_MOST_RELEASES, _MOST_CAUSES = 10, 7


def releases(results: Results, target: str, change: Change | None) -> Iterator[Block]:
    """The releases behind the latest change."""
    if change and len(change.releases):
        top = change.releases.loc[change.releases["impact"].abs().nlargest(_MOST_RELEASES).index]
        # Log changes read best in percent.
        logged = top["series"].map(lambda name: results.snapshot.entries[name].code >= 5)
        yield Table(
            f"{results.title(target)}: the releases that mattered since {change.since.label}",
            top.assign(
                series=top["series"].map(results.title),
                surprise=top["surprise"] * np.where(logged, 100, 1),
                impact=[shown_beside(each, change.size) for each in top["impact"]],
            ),
            "The surprise is the value less what the model expected, in percentage points for "
            "growth rates. The impact is on the forecast.",
        )


def path(results: Results, request: Request, latest: Change | None) -> Iterator[Block]:
    """The forecast over its last origins. `latest` may be the last step, which is then known."""
    issues = {day: issue_at(results, day) for day in results.log.recent}
    values = [
        forecast_in(results, each, results.plan.headline, request) for each in issues.values()
    ]
    line = pd.Series(values, list(issues)).dropna()
    if len(days := line.index.tolist()) < 2:
        return
    labels = [f"{day.day} {day:%b %y}" for day in days]
    known = {(latest.since.label, results.as_of): latest} if latest else {}
    changes = (
        known.get((issues[a].label, b)) or explain(results, request, issues[a], issues[b])
        for a, b in pairwise(days)
    )
    parts = _largest(pd.DataFrame([each.parts for each in changes if each], labels[1:]))
    outside = _outside(results, request, days)
    caption = "The line is the forecast on each day."
    caption += " The bars sum to its change from the one before." * bool(parts.size)
    caption += " Dashed lines are outside forecasts." * bool(outside.size)
    title = f"{results.title(request.target)}, {request.period}: the forecast so far"
    image = charts.path_with_news(line.set_axis(labels), parts, outside)
    yield Picture(title, image, caption, results.study.targets[request.target].unit)


def _largest(parts: pd.DataFrame) -> pd.DataFrame:
    """The causes that moved it most, and the sum of the others."""
    sizes = parts.abs().sum().sort_values(ascending=False, kind="stable")
    ranked = sizes.index[sizes > 1e-9]
    if len(ranked) <= _MOST_CAUSES:
        return parts[ranked]
    others = parts[ranked[_MOST_CAUSES - 1 :]].sum(axis=1)
    return parts[ranked[: _MOST_CAUSES - 1]].assign(**{"All else": others})


def _outside(results: Results, request: Request, days: list[date]) -> pd.DataFrame:
    rows = results.forecasts
    rows = rows[
        (rows["basis"] == "outside")
        & (rows["target"] == request.target)
        & (rows["period"] == str(request.period))
    ]
    by_day = rows.pivot_table(index="as_of", columns="model", values="forecast")
    return by_day.reindex([*map(str, days)]).dropna(axis=1, how="all")
