"""The general reader, for a table whose publisher is not recognised."""

from dataclasses import replace

import numpy as np

from factorcast.data_catalog.panel import Panel, by_frequency
from factorcast.data_catalog.readers.files import MAX_SERIES, check_size
from factorcast.data_catalog.readers.grid import Grid, NoTableError
from factorcast.data_catalog.readers.numbers import read_numbers
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.reading import Reading
from factorcast.data_catalog.readers.tables.axis import find_axis
from factorcast.data_catalog.readers.tables.header import check_widths, other_rows, read_header
from factorcast.data_catalog.readers.tables.layout import Table, find_layout
from factorcast.data_catalog.readers.tables.series import series_frames


def read_table(grid: Grid, options: ReadOptions) -> Reading:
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
