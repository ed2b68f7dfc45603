"""The general reader, for a table whose publisher is not recognised."""

from dataclasses import replace

import numpy as np

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import Panel, by_frequency
from factorcast.data_catalog.readers.files import MAX_SERIES, check_size
from factorcast.data_catalog.readers.grid import Grid, NoTableError
from factorcast.data_catalog.readers.numbers import read_numbers
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.reading import Reading
from factorcast.data_catalog.readers.tables.axis import NAME_HEADING, Axis
from factorcast.data_catalog.readers.tables.header import NoHeadingsError, read_header
from factorcast.data_catalog.readers.tables.layout import Table, find_layout
from factorcast.data_catalog.readers.tables.readings import possible_axes, two_readings
from factorcast.data_catalog.readers.tables.rows import check_widths, other_rows
from factorcast.data_catalog.readers.tables.seasons import find_seasons, join_seasons
from factorcast.data_catalog.readers.tables.series import series_frames


def read_table(grid: Grid, options: ReadOptions) -> Reading:
    table = _only_table(grid, options)
    axis, header = table.axis, table.header
    notes = check_widths(axis, header, table.numeric, options)
    layout = find_layout(table, options)
    notes += other_rows(axis, header, layout.columns, options) + layout.notes
    columns = {n: c for b in layout.blocks for n, c in zip(b.names, b.columns, strict=True)}
    shape = layout.shape
    if axis.years and (seasons := find_seasons([*columns], axis.grid, options)):
        annual = series_frames(table, layout.blocks, options.model_copy(update={"frequency": None}))
        frames, beside = join_seasons(annual, seasons, grid)
        shape, notes = "years by their months or quarters", notes + beside
        columns = {name: columns[name] for frame in frames for name in frame if name in columns}
    else:
        frames = series_frames(table, layout.blocks, options)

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
    described = f"{shape}; decimal {table.numbers.decimal}; periods in "
    described += f"{axis.grid.column(axis.column)}, such as '{axis.labels[last]}'"
    return Reading(panel, grid.format, described, tuple(notes), by_name(header.units), publication)


def _only_table(grid: Grid, options: ReadOptions) -> Table:
    """The one reading that has periods, numbers and names.

    A fault in the cells rules no reading out, or a slip would turn the table on its side.
    """
    tables: list[Table] = []
    failures = []
    for axis in possible_axes(grid, options):
        try:
            tables.append(_table(axis, options))
        except (NoTableError, NoHeadingsError) as error:
            failures.append(error)
        if len(tables) > 1:
            raise InputError(f"{grid.name}: {two_readings(tables[0].axis, axis)}")
    if not tables:
        raise failures[0]
    return tables[0]


def _table(axis: Axis, options: ReadOptions) -> Table:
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
    header = read_header(axis, numeric, options)
    kept = [column for column in columns if not options.ignores(header.names[column])]
    table = Table(axis, header, numbers, kept, numeric)
    if not options.layout and _lists_series(table):
        raise NoTableError(
            f"{grid.name} seems to list series, one to a row, and not their values. If "
            f"'{axis.caption}' does date the numbers, set {setting('layout', 'down')}."
        )
    return table


def _lists_series(table: Table) -> bool:
    """A table of contents has a name in each row, and dates that make no calendar."""
    axis = table.axis
    if axis.heading or axis.grid.across or (axis.regular and axis.distinct == len(axis.labels)):
        return False
    names = table.columns if axis.describes else table.headed(NAME_HEADING)
    return any(
        table.numbers.words[axis.rows, column].all()
        and len(set(table.texts(column))) == len(axis.rows)
        and not table.has_dates(column)
        for column in names
    )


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
