"""Each scenario beside the baseline, with what it assumes and what made the difference."""

from collections.abc import Iterator

from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import shown
from factorcast.tasks.measures import ANNUAL
from factorcast.tasks.outlook.latest import Scenario
from factorcast.tasks.report.blocks import Block, Table
from factorcast.tasks.report.outlook_tables import leading_measure, measure_label, scenario_table
from factorcast.tasks.report.words import listed, period_name, signed

_MOST_VALUES = 3


def scenarios(results: Results) -> Iterator[Block]:
    several = len(results.study.targets) > 1
    for target in results.outlook.measures if results.outlook.scenarios else ():
        table = scenario_table(results, target)
        if table.shape[1] == 1:
            continue
        # The effects are the indented rows.
        effects, figures = table[""].str.startswith(" "), table.iloc[:, 1:]
        whole = figures[~effects].abs().max(axis=None)
        cells = figures.map(shown).mask(effects, figures.map(signed, whole=whole), axis=0)
        cells = cells.rename(columns=period_name)
        cells.insert(0, "", table[""])
        by_period, by_year = (
            measure_label(results, target, each)
            for each in (leading_measure(results, target), ANNUAL)
        )
        title = results.title(target) * several
        yield Table(title, cells, unit=f"{by_period}. Years: {by_year.lower()}.", full=True)


def assumed(results: Results) -> Iterator[str]:
    """A sentence on each scenario, and one if the models use their values only in part."""
    partly = False
    for each in results.outlook.scenarios:
        names = list(dict.fromkeys(value.series for value in each.values))
        yield f"“{each.title}” assumes {'; '.join(_path(results, each, name) for name in names)}."
        members = [each.unused.get(model, ()) for model in results.plan.headline_models]
        # Where none can use a series, a warning says so.
        partly |= any(0 < sum(name in own for own in members) < len(members) for name in names)
    if partly:
        yield "Not every model behind the forecast can use these values, which damps their effect."


def _path(results: Results, scenario: Scenario, series: str) -> str:
    own = sorted(each for each in scenario.values if each.series == series)
    steps = [f"{each.value:,.10g} in {period_name(each.period)}" for each in own]
    path = f"at {listed(steps)}" if len(own) <= _MOST_VALUES else f"from {steps[0]} to {steps[-1]}"
    return f"{results.title(series)} {path}"
