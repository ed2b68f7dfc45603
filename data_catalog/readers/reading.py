"""From a file's bytes to a panel, with an account of how it was read."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import PANDAS_FREQ, frequency_of
from factorcast.data_catalog.panel import Panel, by_frequency
from factorcast.data_catalog.periods import PeriodError, Stamps, read_stamps
from factorcast.data_catalog.readers.axis import Axis, find_axis
from factorcast.data_catalog.readers.files import MAX_CELLS, MAX_SERIES, check_size
from factorcast.data_catalog.readers.formats import read_grids
from factorcast.data_catalog.readers.grid import Grid, NoTableError, Positions
from factorcast.data_catalog.readers.header import check_widths, other_rows, read_header
from factorcast.data_catalog.readers.layout import Block, Table, find_layout
from factorcast.data_catalog.readers.numbers import read_numbers
from factorcast.data_catalog.readers.options import ReadOptions, setting


@dataclass(frozen=True)
class Reading:
    """A panel and how it was found. `publication` is "FRED-MD" or "FRED-QD" for those files."""

    panel: Panel
    format: str
    layout: str
    notes: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    publication: str = ""


def read_data(data: bytes, name: str, options: ReadOptions) -> Reading:
    """Read a file. The sheets of a workbook are read together, unless one is chosen."""
    grids = read_grids(data, name, options)
    if len(grids) == 1:
        return _read_grid(grids[0], options)
    readings, failures = [], {}
    for grid in grids:
        try:
            readings.append(_read_grid(grid, options))
        except InputError as error:
            failures[grid.format] = error
    # Beside a sheet that has transformation codes, the others are its workings.
    finished = [reading for reading in readings if reading.panel.codes]
    faults = [error for error in failures.values() if not isinstance(error, NoTableError)]
    if faults and not finished:
        raise InputError(f"{faults[0]} To read one sheet alone, set {setting('sheet', 'NAME')}.")
    if not readings:
        raise next(iter(failures.values()))
    used = finished or readings
    left = [grid.format for grid in grids if all(grid.format != one.format for one in used)]
    return _together(used, name, [f"Left out {sheet}." for sheet in left])


def _together(readings: list[Reading], name: str, notes: list[str]) -> Reading:
    homes: dict[str, str] = {}
    for reading in readings:
        for series in reading.panel.names:
            if (home := homes.setdefault(series, reading.format)) != reading.format:
                sheet = home.removeprefix("sheet ")[1:-1]
                raise InputError(
                    f"{name}: '{series}' is in both {home} and {reading.format}. "
                    f"Rename one, or choose a sheet: {setting('sheet', sheet)}."
                )
    check_size(name, len(homes), MAX_SERIES, "series")
    panels = [reading.panel for reading in readings]
    return replace(
        readings[0],
        panel=Panel(
            by_frequency(frame for panel in panels for frame in panel.frames.values()),
            {series: code for panel in panels for series, code in panel.codes.items()},
            {series: title for panel in panels for series, title in panel.titles.items()},
        ),
        format=", ".join(reading.format for reading in readings),
        layout="; ".join(dict.fromkeys(reading.layout for reading in readings)),
        notes=(*(note for reading in readings for note in reading.notes), *notes),
        units={series: unit for reading in readings for series, unit in reading.units.items()},
    )


def _read_grid(grid: Grid, options: ReadOptions) -> Reading:
    table = _find_table(grid, options)
    axis, header = table.axis, table.header
    layout = find_layout(table, options)
    notes = other_rows(axis, header, layout.columns, options) + layout.notes
    stamps = _stamps(axis, options)
    usual = stamps.freq(options.frequency)
    frames = [f for block in layout.blocks for f in _frames(table, block, stamps, usual, options)]
    if not any(frame.notna().to_numpy().any() for frame in frames):
        raise NoTableError(f"{grid.name} has periods but no values. Check the file and options.")
    _check_calendars(frames, grid.name)
    columns = {n: c for b in layout.blocks for n, c in zip(b.names, b.columns, strict=True)}

    def by_name(said: dict[int, str]) -> dict[str, str]:
        return {name: said[column] for name, column in columns.items() if said.get(column)}

    codes = {name: int(c) for name, c in by_name(header.codes).items() if c in set("1234567")}
    notes += [
        f"'{name}' has the transformation code '{code}', which is not one of 1 to 7."
        for name, code in by_name(header.codes).items()
        if name not in codes
    ]
    panel = Panel(by_frequency(frames), codes, by_name(header.titles))
    publication = ""
    if axis.heading.lower() == "sasdate" and header.codes:
        publication = "FRED-MD" if "M" in panel.frames else "FRED-QD"
        _check_codes(table, columns)
    described = f"{layout.shape}; decimal {table.numbers.decimal}; periods in "
    described += f"{axis.grid.column(axis.column)}, such as '{axis.labels[-1]}'"
    return Reading(panel, grid.format, described, tuple(notes), by_name(header.units), publication)


def _find_table(grid: Grid, options: ReadOptions) -> Table:
    axis = find_axis(grid)
    grid = axis.grid
    filled = grid.cells[: axis.rows[-1] + 1] != ""
    filled[:, [axis.column, *axis.parts]] = False
    check_size(grid.name, int(filled[axis.rows].any(axis=0).sum()), MAX_SERIES, "series")
    columns = np.flatnonzero(filled.any(axis=0)).tolist()
    numbers = read_numbers(grid, axis.rows, columns, options)
    numeric = np.flatnonzero(~np.isnan(numbers.values).all(axis=0)).tolist()
    if not numeric:
        example = "".join(
            f" At {grid.place(row, column)} it has '{grid.text(row, column)}'."
            for row, column in np.argwhere(numbers.words)[:1]
        )
        raise NoTableError(
            f"{grid.name} has periods but no numbers beside them.{example} "
            "Give each series a column of plain numbers."
        )
    header = read_header(axis, numeric)
    check_widths(axis, header, numeric)
    kept = [column for column in columns if not options.ignores(header.names[column])]
    return Table(axis, header, numbers, kept)


def _stamps(axis: Axis, options: ReadOptions) -> Stamps:
    try:
        return read_stamps(axis.labels, options.frequency, options.date_order)
    except PeriodError as error:
        if error.ambiguous and axis.heading.lower() == "sasdate":
            return read_stamps(axis.labels, options.frequency, "month-first")
        remedy = f" Say day-first or month-first: {setting('date_order', 'day-first')}."
        message = f"{error}{remedy * error.ambiguous}"
        raise axis.grid.error(axis.rows[error.position], axis.column, message) from error


def _frames(
    table: Table, block: Block, stamps: Stamps, usual: str, options: ReadOptions
) -> Iterator[pd.DataFrame]:
    """The block's series, each at the frequency at which it has values."""
    chosen = _of_frequency(table.axis, stamps, block.chosen, options)
    values = table.numbers.values[np.ix_(table.axis.rows[chosen], block.columns)]
    observed = ~np.isnan(values)
    by_pattern: dict[bytes, str] = {}
    members: dict[str, list[int]] = {}
    for position in _distinct(table, block, values):
        seen = observed[:, position]
        if (pattern := seen.tobytes()) not in by_pattern:
            by_pattern[pattern] = _own_freq(table.axis, stamps, chosen[seen], usual, options)
        members.setdefault(by_pattern[pattern], []).append(position)
    for freq, positions in members.items():
        used = observed[:, positions].any(axis=1)
        if not used.any():
            used = np.arange(len(chosen)) == 0  # an empty series still needs a calendar
        frame = pd.DataFrame(
            values[np.ix_(used, positions)],
            index=stamps[chosen[used]].periods(freq),
            columns=[block.names[position] for position in positions],
        )
        if frame.index.has_duplicates:
            _refuse_clashes(table, frame, chosen[used], [block.columns[p] for p in positions])
            frame = frame.groupby(level=0).first()
        yield frame


def _of_frequency(axis: Axis, stamps: Stamps, chosen: Positions, options: ReadOptions) -> Positions:
    """With `frequency` set, the rows of that frequency where labels name several."""
    if not options.frequency:
        return chosen
    unit = PANDAS_FREQ[options.frequency][0]
    if unit in stamps.units:
        return chosen[np.isin(stamps.units[chosen], [unit, "D"])]
    longer = np.isin(stamps.units, list("DWMQY".partition(unit)[2]))
    if longer.any():
        raise axis.grid.error(
            axis.rows[longer.argmax()],
            axis.column,
            f"'{axis.labels[longer.argmax()]}' is not {options.frequency}. "
            "Leave `frequency` unset, and it is detected.",
        )
    return chosen


def _distinct(table: Table, block: Block, values: NDArray[np.float64]) -> list[int]:
    """The block's series, without exact copies. Two that differ cannot share a name."""
    first: dict[str, int] = {}
    for position, name in enumerate(block.names):
        twin = first.setdefault(name, position)
        if twin != position and not np.array_equal(*values.T[[twin, position]], equal_nan=True):
            grid = table.axis.grid
            message = f"'{name}' also names {grid.column(block.columns[twin])}. Rename one."
            raise grid.error(table.header.row, block.columns[position], message)
    return list(first.values())


def _own_freq(axis: Axis, stamps: Stamps, seen: Positions, usual: str, options: ReadOptions) -> str:
    """A column with values only in each quarter's third month is quarterly, for one."""
    own = stamps[seen]
    if (odd := own.odd_one_out()) is not None:
        commonest = Counter(own.units.tolist()).most_common(1)[0][0]
        frequency = next(name for name, freq in PANDAS_FREQ.items() if freq[0] == commonest)
        raise axis.grid.error(
            axis.rows[seen[odd]],
            axis.column,
            f"'{axis.labels[seen[odd]]}' stands among {frequency} periods of the same series. "
            f"Delete it, or keep one frequency with {setting('frequency', frequency)}.",
        )
    if options.frequency or (len(seen) < 3 and set(own.units.tolist()) <= {"D"}):
        return usual
    freq = own.freq()
    return freq if freq == usual or own.fits(freq) else usual


def _refuse_clashes(
    table: Table, frame: pd.DataFrame, chosen: Positions, columns: list[int]
) -> None:
    """A period may come twice, but not with two values."""
    first = frame.groupby(level=0).transform("first")
    clashes = np.argwhere((frame.notna() & (frame != first)).to_numpy())
    if not len(clashes):
        return
    second, position = clashes[0]
    period, axis, column = frame.index[second], table.axis, columns[position]
    one = chosen[np.argmax((frame.index == period) & frame.iloc[:, position].notna().to_numpy())]
    other = chosen[second]
    remedy = "Delete one, or if they are different series, name them in a column headed 'series'."
    if axis.labels[one] != axis.labels[other]:
        remedy = (
            f"'{axis.labels[one]}' and '{axis.labels[other]}' are one period in "
            f"{frequency_of(frame.index)} data. Mend one, or give the true frequency, such as "
            f"{setting('frequency', 'daily')}."
        )
    raise axis.grid.error(
        axis.rows[other],
        column,
        f"'{frame.columns[position]}' has two values for {period}: "
        f"{axis.grid.text(axis.rows[other], column)} here and "
        f"{axis.grid.text(axis.rows[one], column)} in {axis.grid.row(axis.rows[one])}. {remedy}",
    )


def _check_calendars(frames: list[pd.DataFrame], name: str) -> None:
    """A few rows far apart can stand for more cells than memory holds."""
    for freq in {frame.index.dtype for frame in frames}:
        alike = [frame for frame in frames if frame.index.dtype == freq]
        span = max(f.index.max() for f in alike) - min(f.index.min() for f in alike)
        check_size(name, span.n * sum(frame.shape[1] for frame in alike), MAX_CELLS, "cells")


def _check_codes(table: Table, columns: dict[str, int]) -> None:
    """In FRED-MD and FRED-QD, a heading with neither code nor values was pushed off its column."""
    for name, column in columns.items():
        if not table.header.codes.get(column) and not table.has_numbers(column):
            raise table.axis.grid.error(
                table.header.row,
                column,
                f"'{name}' has no code and no values, so the headings are shifted against the "
                "rows. Download the corrected file of this vintage.",
            )
