"""The outlook and the scenarios, as the terminal, the report and a notebook show them."""

import pandas as pd

from factorcast.data_catalog.study import BASELINE
from factorcast.models.evaluation.record import BOUNDS
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.measures import ANNUAL, GROWTH, LEVEL, NEGATIVE


def outlook_table(results: Results, target: str) -> pd.DataFrame:
    """The headline's baseline: a row for each measure but the annual one, a column for each period.

    Of a monthly target's periods it has the next three, and then the ends of half-years.
    """
    rows = _outlook(results, target)
    rows = rows[(rows["scenario"] == BASELINE) & (rows["measure"] != ANNUAL)]
    periods = rows["period"].unique()
    kept = [p for i, p in enumerate(periods) if i < 3 or p.endswith(("-06", "-12")) or "Q" in p]
    table = rows.pivot(index="measure", columns="period", values="forecast")
    table = table.loc[rows["measure"].unique(), kept].rename_axis(index="", columns=None)
    labels = {each: measure_label(results, target, each) for each in table.index}
    return pd.DataFrame(table.rename(index=labels).reset_index())


def annual_table(results: Results, target: str) -> pd.DataFrame:
    """The headline's annual averages in the baseline, with their bounds."""
    rows = _outlook(results, target)
    rows = rows[(rows["scenario"] == BASELINE) & (rows["measure"] == ANNUAL)]
    names = ["year", "forecast", "68% from", "68% to", "90% from", "90% to"]
    return rows[["period", "forecast", *BOUNDS]].set_axis(names, axis=1)


def scenario_table(results: Results, target: str) -> pd.DataFrame:
    """The headline in the baseline and in each scenario, with what each assumed series adds.

    The columns are the next three periods and the annual averages.
    """
    rows = _outlook(results, target)
    leading = rows[rows["measure"] == leading_measure(results, target)].drop_duplicates("period")
    figures = pd.concat([leading.head(3), rows[rows["measure"] == ANNUAL]])
    keys = pd.MultiIndex.from_frame(figures[["measure", "period"]].drop_duplicates())

    def line(name: str, values: pd.DataFrame, column: str) -> list[object]:
        return [name, *values.set_index(["measure", "period"])[column].reindex(keys)]

    lines = [line("Baseline", rows[rows["scenario"] == BASELINE], "forecast")]
    for each in results.outlook.scenarios:
        lines.append(line(each.title, rows[rows["scenario"] == each.id], "forecast"))
        effects = each.effects[each.effects["target"] == target]
        for series, own in effects.groupby("series", sort=False):
            lines.append(line(f"  from {results.title(str(series))}", own, "effect"))
    return pd.DataFrame(lines, columns=["", *keys.get_level_values("period")])


def leading_measure(results: Results, target: str) -> str:
    """People follow the growth of what grows, and the level of a rate or a balance."""
    return GROWTH if results.outlook.measures[target].relative else LEVEL


def measure_label(results: Results, target: str, measure: str) -> str:
    measures = results.outlook.measures[target]
    own = results.snapshot.entries[target].unit if measure != NEGATIVE else ""
    return ", ".join(filter(None, [measures.title(measure), measures.unit(measure) or own]))


def outlook_notes(results: Results) -> list[str]:
    """What single models could not do, in the baseline and in the scenarios."""
    notes = [
        f"{model} lacks a part of the outlook: {why}"
        for model, why in results.outlook.failures.items()
    ]
    for each in results.outlook.scenarios:
        by_series: dict[str, list[str]] = {}
        for model, names in each.unused.items():
            by_series.setdefault(", ".join(names), []).append(model)
        about = f"In the scenario '{each.title}',"
        notes += [
            f"{about} {', '.join(models)} cannot use the assumed values of {names}."
            for names, models in by_series.items()
        ]
        if each.refitted:
            notes.append(f"{about} {', '.join(each.refitted)} had to be fitted again for it.")
    return notes


def _outlook(results: Results, target: str) -> pd.DataFrame:
    rows = results.outlook.table
    return rows[(rows["model"] == results.plan.headline) & (rows["target"] == target)]
