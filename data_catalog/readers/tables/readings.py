"""Which of the lines that read as periods date the table. Where two may, both are kept."""

import re
from enum import IntEnum

import numpy as np

from factorcast.data_catalog.periods import EXAMPLES, read_label
from factorcast.data_catalog.readers.grid import Grid, NoTableError
from factorcast.data_catalog.readers.numbers import is_number
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.tables.axis import Axis, find_axes, is_declared


class Evidence(IntEnum):
    """What says that a line holds the periods. A line can only be doubted by its equal."""

    NONE = 0  # numbers, of which some could be dates
    ONE_DATE = 1
    DATES = 2  # written out but irregular, or numbers in the steps of a calendar
    REPEATED_YEARS = 3  # headed as years, but perhaps only a part of the date
    CALENDAR = 4  # written out and regular, or headed as years
    HEADING = 5
    DECLARED = 6  # headed and written out


def possible_axes(grid: Grid, options: ReadOptions) -> list[Axis]:
    """The axes that nothing in the file rules out, and that would date it differently."""
    axes = [] if options.layout == "across" else [*find_axes(grid)]
    if options.layout != "down" and not any(map(is_declared, axes)):
        axes += find_axes(grid.turned())
    evident = [axis for axis in axes if _evidence(axis)]
    if not evident:
        axes = [axis for axis in axes if axis.rows[0] > 0]  # with room for headings
        if options.layout and axes:
            return axes[:1]
        raise _no_periods(grid, axes)
    heeded = [axis for axis in evident if not options.ignores(axis.caption)]
    if any(_evidence(axis) > Evidence.ONE_DATE for axis in heeded):
        evident = heeded
    dating = [a for a in evident if not (a.years and any(_refines(b, a) for b in evident))]
    dating = [a for a in dating if not any(_observes(b, a) for b in dating)] or dating
    most = max(map(_evidence, dating))
    kept: list[Axis] = []
    for axis in sorted(
        (axis for axis in dating if _evidence(axis) == most),
        key=lambda axis: (not (axis.written_out or axis.heading), axis.grid.across),
    ):
        twin = next((i for i, other in enumerate(kept) if _explains(other, axis)), None)
        if twin is None:
            kept.append(axis)
        elif axis.distinct > kept[twin].distinct and _refines(axis, kept[twin]):
            kept[twin] = axis
    return kept


def _evidence(axis: Axis) -> Evidence:
    if axis.distinct == 1:
        return Evidence(bool(axis.heading) or axis.written_out)
    if axis.heading and not axis.years:
        return Evidence.DECLARED if axis.written_out else Evidence.HEADING
    if axis.heading:
        return Evidence.CALENDAR if axis.distinct == len(axis.labels) else Evidence.REPEATED_YEARS
    if axis.describes:
        calendar = axis.written_out and axis.regular
        return Evidence.DATES if calendar else Evidence(axis.written_out or axis.regular)
    if not axis.written_out:
        return Evidence.DATES if axis.regular else Evidence.NONE
    if not axis.regular:
        return Evidence.DATES
    cornered = not axis.grid.across and re.search(r"(?i)\b(date|period)$", axis.caption)
    return Evidence.HEADING if cornered else Evidence.CALENDAR


def _explains(axis: Axis, other: Axis) -> bool:
    """Whether the reading by `axis` has a place for `other`: as values, or as dates of its own."""
    if axis.grid.across != other.grid.across:
        return False
    if not (other.written_out or other.heading) or _agree(axis, other):
        return True
    if axis.distinct >= 2 * other.distinct:  # such as the quarter that each day's forecast is for
        return True
    first, last = sorted((axis.column, other.column))
    between = axis.grid.cells[axis.rows[-1], first + 1 : last]
    # Tables side by side are a matter for the layout.
    return not axis.parts and any(map(is_number, between))


def _observes(axis: Axis, other: Axis) -> bool:
    """Whether `other` is only the numbers of one of the later periods of `axis`."""
    bare = not (other.written_out or other.heading)
    crossing = axis.grid.across != other.grid.across
    return bare and crossing and axis.regular and other.column in axis.rows[1:]


def _refines(axis: Axis, other: Axis) -> bool:
    """Whether `axis` says all that `other` does, as a date does beside its year."""
    dates = axis.written_out or (bool(axis.heading) and not axis.years)
    finer = axis.distinct >= other.distinct and not axis.describes
    return dates and finer and axis.grid.across == other.grid.across and _agree(axis, other)


def _agree(one: Axis, other: Axis) -> bool:
    _, these, those = np.intersect1d(one.rows, other.rows, return_indices=True)
    pairs = [*zip(these, those, strict=True)][:: max(1, len(these) // 50)]
    same = sum(_overlap(one.labels[i], other.labels[j]) for i, j in pairs)
    return same >= max(1, 0.9 * len(pairs))


def _overlap(one: str, other: str) -> bool:
    a, b = read_label(one), read_label(other)
    if a is None or b is None:
        return False
    months = max({"Y": 12, "Q": 3}.get(label.unit, 1) for label in (a, b))
    return any(
        abs((x - y).days) < 7
        or (x.year, (x.month - 1) // months) == (y.year, (y.month - 1) // months)
        for x in (a.day_first, a.month_first)
        for y in (b.day_first, b.month_first)
        if x and y
    )


def _no_periods(grid: Grid, axes: list[Axis]) -> NoTableError:
    message = (
        f"{grid.name} has no column or row of periods. Give the numbers a column headed "
        f"'date', with periods like {EXAMPLES}."
    )
    firsts = {axis.grid.across: axis for axis in reversed(axes)}
    for across, axis in sorted(firsts.items()):
        message += (
            f" If {axis.grid.column(axis.column)} holds them, such as '{axis.labels[0]}', set "
            f"{setting('layout', 'across' if across else 'down')}."
        )
    return NoTableError(message)


def two_readings(one: Axis, other: Axis) -> str:
    """Why a table with both axes is refused, and what settles it."""
    where = [f"{a.grid.column(a.column)} ('{a.labels[0]}')" for a in (one, other)]
    doubt = f"the periods may be those in {where[0]} or those in {where[1]}."
    if one.grid.across != other.grid.across:
        ways = [setting("layout", "across" if a.grid.across else "down") for a in (one, other)]
        return f"{doubt} For the first set {ways[0]}, and for the second {ways[1]}."
    if not (one.caption and other.caption) or one.caption == other.caption:
        return f"{doubt} Head the right ones 'date', and give the others another heading."
    ways = [setting("ignore", axis.caption) for axis in (other, one)]
    return f"{doubt} For the first set {ways[0]}, and for the second {ways[1]}."
