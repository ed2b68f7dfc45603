"""A table's series on their calendars."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.frequency import PANDAS_FREQ, frequency_of
from factorcast.data_catalog.periods import PeriodError, Stamps, ZoneError, local_days, read_stamps
from factorcast.data_catalog.readers.files import MAX_CELLS, check_size
from factorcast.data_catalog.readers.grid import NoTableError, Positions
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.tables.axis import Axis
from factorcast.data_catalog.readers.tables.layout import Block, Table


def series_frames(table: Table, blocks: list[Block], options: ReadOptions) -> list[pd.DataFrame]:
    """Frames on PeriodIndexes without repeats, in any order and with any holes."""
    name, stamps = table.axis.grid.name, _stamps(table.axis, options)
    usual = stamps.freq(options.frequency)
    frames = [frame for block in blocks for frame in _frames(table, block, stamps, usual, options)]
    if not any(frame.notna().to_numpy().any() for frame in frames):
        raise NoTableError(f"{name} has periods but no values. Check the file and the options.")
    _check_calendars(frames, name)
    return frames


def _stamps(axis: Axis, options: ReadOptions) -> Stamps:
    try:
        labels = local_days(axis.labels, options.time_zone)
        return read_stamps(labels, options.frequency, options.date_order)
    except ZoneError as error:
        remedy = f"Name the data's own zone, or UTC: {setting('time_zone', 'Europe/Berlin')}."
        raise axis.grid.error(
            axis.rows[error.position], axis.column, f"{error} {remedy}"
        ) from error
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
    if not len(chosen):  # these series have only periods of another frequency
        return
    values = table.numbers.values[table.axis.rows[chosen, None], block.columns]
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
            values[used][:, positions],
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
        if twin != position and not np.array_equal(values[:, twin], values[:, position], True):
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
