"""From the cells that a layout declares to series on their calendars, under the user's options."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import PANDAS_FREQ, frequency_of
from factorcast.data_catalog.panel import Panel, by_frequency
from factorcast.data_catalog.periods import EXAMPLES, PeriodError, Stamps, read_label, read_stamps
from factorcast.data_catalog.readers.files import MAX_CELLS, MAX_SERIES, check_size
from factorcast.data_catalog.readers.grid import Grid, NoTableError, Positions
from factorcast.data_catalog.readers.numbers import Numbers, read_numbers
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.publishers.source import Layout, Source
from factorcast.data_catalog.readers.reading import Reading

_HALF = re.compile(r"\d{4}[- ]?[SH]0?[12]")
_UNITS = "DWMQY"
_FREQUENCY = {freq[0]: name for name, freq in PANDAS_FREQ.items()}


@dataclass(frozen=True)
class Observed:
    """A series' values, in which a period may repeat. `kept` are their places in the source."""

    source: Source
    kept: Positions
    values: pd.Series


def read_layout(grid: Grid, layout: Layout, options: ReadOptions) -> Reading:
    found, notes = observe(grid, layout, options)
    series: dict[str, pd.Series] = {}
    for one in found:
        name, values = one.source.name, _one_each(grid, one)
        if not series.setdefault(name, values).equals(values):
            raise InputError(f"{grid.name}: two series are named '{name}'. Rename one.")
    return as_reading(grid, replace(layout, notes=notes), list(series.values()))


def as_reading(grid: Grid, layout: Layout, series: list[pd.Series]) -> Reading:
    if not any(one.notna().any() for one in series):
        raise NoTableError(
            f"{grid.name} is laid out as {layout.name}, but has no values by day, week, month, "
            "quarter or year. Check the selection that was downloaded, and the options."
        )
    for freq in {one.index.dtype for one in series}:
        alike = [one.index for one in series if one.index.dtype == freq and len(one)]
        span = (max(i.max() for i in alike) - min(i.min() for i in alike)).n if alike else 0
        check_size(grid.name, span * len(alike), MAX_CELLS, "cells")
    names = {one.name for one in series}
    sources = [source for source in layout.sources if source.name in names]
    panel = Panel(by_frequency(series), titles={s.name: s.title for s in sources if s.title})
    units = {source.name: source.unit for source in sources if source.unit}
    return Reading(panel, grid.format, layout.name, tuple(layout.notes), units)


def observe(grid: Grid, layout: Layout, options: ReadOptions) -> tuple[list[Observed], list[str]]:
    """The series that the options keep, and notes on what was left out."""
    sources = [s for s in layout.sources if len(s.labels) and not options.ignores(s.name)]
    check_size(grid.name, len(sources), MAX_SERIES, "series")
    labels = dict.fromkeys(label for source in sources for label in source.labels)
    skipped = {label for label in labels if options.ignores(label) or _HALF.fullmatch(label)}
    dated = [label for label in labels if label not in skipped and read_label(label)]
    notes = list(layout.notes)
    if any(map(_HALF.fullmatch, skipped)):
        notes.append("Left out the half-years, which no study can use.")
    if not dated and set(labels) <= skipped:
        return [], notes
    # A label's place among the stamps, or -1 if it is skipped and -2 if it is no period.
    places = dict.fromkeys(labels, -2) | dict.fromkeys(skipped, -1)
    places |= {label: place for place, label in enumerate(dated)}
    placed = [np.array([places[label] for label in source.labels]) for source in sources]
    numbers = _numbers(grid, layout, sources, placed, options)
    for source, at in zip(sources, placed, strict=True):
        _check_cells(grid, source, at, numbers)
    stamps = _stamps(grid, dated, options)
    found, unread = [], set()
    for source, at in zip(sources, placed, strict=True):
        kept = np.flatnonzero(at >= 0)
        values, own = numbers.values[source.cells][kept], stamps[at[kept]]
        chosen = _of_one_frequency(own, ~np.isnan(values), stamps, options)
        unread |= set(own.units[~chosen & ~np.isnan(values)].tolist())
        if chosen.any():
            own, values = own[chosen], values[chosen]
            periods = own.periods(_freq(source, own, ~np.isnan(values), options))
            series = pd.Series(values, periods, name=source.name)
            found.append(Observed(source, kept[chosen], series))
    return found, [*notes, *_unread_notes(unread)]


def _numbers(
    grid: Grid, layout: Layout, sources: list[Source], placed: list[Positions], options: ReadOptions
) -> Numbers:
    """Publishers write a decimal point, but a file that was saved again may have commas."""
    used = np.zeros(grid.cells.shape, dtype=bool)
    for source, at in zip(sources, placed, strict=True):
        used[source.cells] = at != -1
    cells = np.where(used, grid.cells, "")
    if plain := layout.plain:
        marks = set(options.missing)
        cells[used] = [
            plain(cell.strip()) if isinstance(cell, str) and cell.strip() not in marks else cell
            for cell in cells[used]
        ]
    rows, columns = np.flatnonzero(used.any(axis=1)), np.flatnonzero(used.any(axis=0)).tolist()

    def read(decimal: str | None) -> Numbers:
        marked = options.model_copy(update={"decimal": decimal})
        return read_numbers(replace(grid, cells=cells), rows, columns, marked)

    if options.decimal or grid.separator == ";":
        return read(options.decimal)
    point = read("point")
    return min(point, read("comma"), key=lambda n: n.words.sum()) if point.words.any() else point


def _check_cells(grid: Grid, source: Source, at: Positions, numbers: Numbers) -> None:
    rows, columns = source.cells
    for i in np.flatnonzero((at == -2) & ~np.isnan(numbers.values[rows, columns]))[:1]:
        label = source.labels[i]
        message = (
            f"'{label}' is not a period, but it has numbers. Write it like {EXAMPLES}, or leave "
            f"it out with {setting('ignore', label)}."
        )
        undated = "numbers have no period. Date or delete them."
        raise grid.error(rows[i], columns[i], message if label else undated)
    for i in np.flatnonzero((at >= 0) & numbers.words[rows, columns])[:1]:
        word = grid.text(rows[i], columns[i])
        raise grid.error(
            rows[i],
            columns[i],
            f"'{word}' in '{source.name}' for {source.labels[i]} is not a number. Mend the cell, "
            f'or if it means "no value" set {setting("missing", word)}. '
            "`ignore` leaves out a whole series.",
        )


def _stamps(grid: Grid, labels: list[str], options: ReadOptions) -> Stamps:
    # No publisher writes quarters as 2020-01 to 2020-04.
    months = all(re.fullmatch(r"\d{4}-\d\d", label) for label in labels)
    try:
        return read_stamps(labels, "monthly" if months else options.frequency, options.date_order)
    except PeriodError as error:
        remedy = f" Say day-first or month-first: {setting('date_order', 'day-first')}."
        raise InputError(f"{grid.name}: {error}{remedy * error.ambiguous}") from error


def _of_one_frequency(
    own: Stamps, seen: NDArray[np.bool_], everyone: Stamps, options: ReadOptions
) -> NDArray[np.bool_]:
    """Of a series' years, quarters and months, those asked for, or else the shortest."""
    if not options.frequency:
        units = set(own.units[seen].tolist()) or set(own.units.tolist())
        unit = min(units - {"D"}, key=_UNITS.index, default="D")
    elif (unit := PANDAS_FREQ[options.frequency][0]) not in everyone.units:
        return np.isin(own.units, list(_UNITS[: _UNITS.index(unit)]))
    return np.isin(own.units, [unit, "D"])


def _freq(source: Source, own: Stamps, seen: NDArray[np.bool_], options: ReadOptions) -> str:
    """The frequency given, or stated by the publisher, or at which the series has values."""
    if options.frequency:
        return own.freq(options.frequency)
    valued = own[seen] if seen.any() else own
    if source.frequency:
        stated = valued.freq(source.frequency)
        if set(own.units.tolist()) <= {"D", stated[0]} and valued.fits(stated):
            return stated
    return valued.freq() if seen.sum() > 2 and valued.fits(valued.freq()) else own.freq()


def _unread_notes(units: set[str]) -> Iterator[str]:
    for unit in sorted(units, key=_UNITS.index):
        frequency = _FREQUENCY[unit]
        yield (
            f"Left out the {frequency} values that stand among others. To read them instead, "
            f"set {setting('frequency', frequency)}."
        )


def _one_each(grid: Grid, one: Observed) -> pd.Series:
    """A period may come twice, but not with two values. An empty series keeps one period."""
    seen = one.values.notna().to_numpy()
    values = one.values[seen] if seen.any() else one.values[:1]
    if not values.index.has_duplicates:
        return values.sort_index()
    by_period = values.groupby(level=0)
    for clash in np.flatnonzero(values != by_period.transform("first"))[:1]:
        row, column = (part[one.kept[seen][clash]] for part in one.source.cells)
        raise grid.error(
            row,
            column,
            f"'{values.name}' has a second value for {values.index[clash]}, when read as "
            f"{frequency_of(values.index)}. Delete one, or leave `frequency` unset if it is set.",
        )
    return by_period.first()
