"""From a file's bytes to a panel, with an account of how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import Panel, by_frequency
from factorcast.data_catalog.readers.files import MAX_SERIES, check_size
from factorcast.data_catalog.readers.formats import read_grids
from factorcast.data_catalog.readers.grid import Grid, NoTableError, as_text
from factorcast.data_catalog.readers.numbers import read_numbers
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.tables.axis import find_axis
from factorcast.data_catalog.readers.tables.header import check_widths, other_rows, read_header
from factorcast.data_catalog.readers.tables.layout import Table, find_layout
from factorcast.data_catalog.readers.tables.series import series_frames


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
        reading = _read_grid(grids[0], options)
    else:
        reading = _read_sheets(grids, name, options)
    idle = (f"`ignore` names '{word}', which is not in the file." for word in _idle(grids, options))
    return replace(reading, notes=(*reading.notes, *idle))


def _idle(grids: list[Grid], options: ReadOptions) -> list[str]:
    """The words of `ignore` that no sheet or cell holds. A name may be made of several cells."""
    if not options.ignore:
        return []
    cells = {cell for grid in grids for cell in (grid.sheet, *grid.cells.flat)}
    texts = tuple(f"{as_text(cell).casefold()} " for cell in cells)
    return [word for word in options.ignore if not f"{as_text(word).casefold()} ".startswith(texts)]


def _read_sheets(grids: list[Grid], name: str, options: ReadOptions) -> Reading:
    readings, failures, notes = {}, {}, []
    for grid in grids:
        if options.ignores(grid.sheet):
            notes.append(f"Left out {grid.format}, which `ignore` names.")
        elif grid.cells.size:
            try:
                readings[grid.sheet] = _read_grid(grid, options)
            except InputError as error:
                failures[grid.sheet] = error
                notes.append(f"Left out {grid.format}, which cannot be read as a table.")
    # Beside a sheet with transformation codes, a sheet that makes no table holds its workings.
    workings = any(reading.panel.codes for reading in readings.values())
    for sheet, failure in failures.items():
        if not workings and not isinstance(failure, NoTableError):
            raise InputError(f"{failure} To leave the sheet out, set {setting('ignore', sheet)}.")
    if not readings:
        nothing = NoTableError(f"{name} has only empty or ignored sheets. Check the file.")
        raise next(iter(failures.values()), nothing)
    return _together(readings, name, notes)


def _together(by_sheet: dict[str, Reading], name: str, notes: list[str]) -> Reading:
    homes: dict[str, str] = {}
    for sheet, reading in by_sheet.items():
        for series in reading.panel.names:
            if (home := homes.setdefault(series, sheet)) != sheet:
                raise InputError(
                    f"{name}: '{series}' is in both sheet '{home}' and sheet '{sheet}'. Rename "
                    f"one, or leave a sheet out: {setting('ignore', sheet)}."
                )
    readings = list(by_sheet.values())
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
    frames = series_frames(table, layout.blocks, options)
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
    last = np.flatnonzero(~np.isnan(table.numbers.values[axis.rows]).all(axis=1))[-1]
    described = f"{layout.shape}; decimal {table.numbers.decimal}; periods in "
    described += f"{axis.grid.column(axis.column)}, such as '{axis.labels[last]}'"
    return Reading(panel, grid.format, described, tuple(notes), by_name(header.units), publication)


def _find_table(grid: Grid, options: ReadOptions) -> Table:
    axis = find_axis(grid)
    dated = [i for i, label in enumerate(axis.labels) if not options.ignores(label)]
    if dated:
        axis = replace(axis, rows=axis.rows[dated], labels=[axis.labels[i] for i in dated])
    grid = axis.grid
    columns = [
        column
        for column, cells in enumerate(grid.cells[: axis.rows[-1] + 1].T)
        if column not in (axis.column, *axis.parts) and any(cell != "" for cell in cells)
    ]
    check_size(grid.name, len(columns), MAX_SERIES, "series")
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
