"""From a file's bytes to a panel, with an account of how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import Panel, by_frequency
from factorcast.data_catalog.readers.files import MAX_SERIES, check_size
from factorcast.data_catalog.readers.formats import read_grids
from factorcast.data_catalog.readers.grid import Grid, NoTableError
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
        return _read_grid(grids[0], options)
    readings, failures = [], {}
    for grid in grids:
        try:
            readings.append(_read_grid(grid, options))
        except InputError as error:
            failures[grid.format] = error
    faults = [error for error in failures.values() if not isinstance(error, NoTableError)]
    # Beside a sheet with transformation codes, a sheet that makes no table holds its workings.
    if faults and not any(reading.panel.codes for reading in readings):
        raise InputError(f"{faults[0]} To read one sheet alone, set {setting('sheet', 'NAME')}.")
    if not readings:
        raise next(iter(failures.values()))
    notes = [f"Left out {sheet}, which cannot be read as a table." for sheet in failures]
    return _together(readings, name, notes)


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
    described = f"{layout.shape}; decimal {table.numbers.decimal}; periods in "
    described += f"{axis.grid.column(axis.column)}, such as '{axis.labels[-1]}'"
    return Reading(panel, grid.format, described, tuple(notes), by_name(header.units), publication)


def _find_table(grid: Grid, options: ReadOptions) -> Table:
    axis = find_axis(grid)
    dated = [i for i, label in enumerate(axis.labels) if not options.ignores(label)]
    if dated:
        axis = replace(axis, rows=axis.rows[dated], labels=[axis.labels[i] for i in dated])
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
