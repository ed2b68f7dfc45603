"""The coming releases as the page shows them: the few that matter most, and all of them."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.report.blocks import Block, Fold, Table
from factorcast.tasks.report.coming import coming_releases
from factorcast.tasks.report.words import figure, period_name, signed

_MOST = 5


def next_up(results: Results) -> Iterator[Block]:
    """The releases with the largest impacts, shared out among the targets, by date."""
    rows = coming_releases(results).dropna(subset="impact")
    if (rows := rows[rows["impact"] != 0]).empty:
        return
    # What comes out after the target itself comes too late to move its forecast.
    outcomes = rows[_is_outcome(rows)].set_index("target")["date"]
    rows = rows[
        [day <= outcomes.get(target, day) for day, target in rows[["date", "target"]].values]
    ]
    # Series that come out together tell much the same, so each release's best goes first.
    groups = [results.snapshot.entries[name].group for name in rows["series"]]
    rows = rows.assign(size=-rows["impact"].abs(), group=groups)
    rows["turn"] = rows.groupby(["target", "date", "group"])["size"].rank(method="first")
    most = -(-_MOST // rows["target"].nunique())
    chosen = rows.sort_values(["turn", "size"]).groupby("target").head(most).sort_index()
    caption = (
        "Of each release, the series that could move the forecast most. The effect is that of a "
        "value above the expected one by the usual surprise, which is one standard deviation."
    )
    yield Table("", _shown(results, chosen), caption, full=True, labels=2)


def all_coming(results: Results) -> Iterator[Block]:
    for target, rows in coming_releases(results).groupby("target", sort=False):
        table = _shown(results, rows).assign(**{"Dated by": rows["dated_by"], "Note": rows["note"]})
        table = table.loc[:, (table != "").any()]
        title = f"{len(rows)} coming releases, and their effects on {results.title(str(target))}"
        yield Fold(title, [Table("", table, full=True, labels=2)])


def _is_outcome(rows: pd.DataFrame) -> pd.Series:
    return (rows["series"] == rows["target"]) & (rows["period"] == rows["target_period"])


def _shown(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    def when(day: date, dated_by: str, note: str) -> str:
        about = "about " * (dated_by != "calendar")
        return "overdue" if note.startswith("overdue") else f"{about}{day.day} {day:%b}"

    days, largest = map(date.fromisoformat, rows["date"]), rows["impact"].abs().max()
    table = pd.DataFrame(
        {
            "Due": [*map(when, days, rows["dated_by"], rows["note"])],
            "Release": rows["series"].map(results.title) + ", " + rows["period"].map(period_name),
            "Expected": rows["expected"].map(figure),
            "Usual surprise": rows["surprise"].map(figure),
        }
    )
    effects = [signed(each, largest) for each in rows["impact"]]
    if rows["target"].nunique() > 1:
        on = rows["target"].map(results.title) + ", " + rows["target_period"].map(period_name)
        return table.assign(Effect=effects, On=on.mask(_is_outcome(rows), "itself"))
    return table.assign(**{f"Effect on {period_name(rows['target_period'].iloc[0])}": effects})
