"""What many publishers' tables share: periods down the first column, and a column a series."""

from collections.abc import Callable

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.numbers import MISSING, is_number
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.source import Layout, Source, column_texts
from factorcast.data_catalog.readers.reading import Reading


def periods_follow(grid: Grid, heading: int) -> bool:
    """If more headings do, such as transformation codes, someone has made the table their own."""
    labels = (grid.text(row, 0) for row in range(heading + 1, len(grid.cells)))
    return any(character.isdigit() for character in next(filter(None, labels), ""))


def read_columns(
    grid: Grid,
    publisher: str,
    names: list[str],
    first: int,
    describe: Callable[[Source, int], Source],
    options: ReadOptions,
    start: int = 1,
) -> Reading:
    """The series in the columns from `start` and the rows from `first`."""
    rows = list(range(first, len(grid.cells)))
    labels = column_texts(grid, 0, rows)
    sources, notes = [], []
    for column, name in list(enumerate(names))[start:]:
        cells = grid.cells[first:, column]
        filled = [i for i, cell in enumerate(cells) if cell != ""]
        numbered = next((i for i in filled if is_number(cells[i])), None)
        if numbered is not None and not name:
            raise grid.error(
                first + numbered,
                column,
                "this number has no heading, so its row may be shifted against the headings. "
                "Download the file again, or give the series its name.",
            )
        marks = MISSING | {word.lower() for word in options.missing}
        if numbered is None and any(cells[i].strip().lower() not in marks for i in filled):
            notes.append(f"Left out {grid.column(column)}, which holds remarks.")
        elif name:
            sources.append(describe(Source(name, labels, rows, column), column))
    return read_layout(grid, Layout(publisher, sources, notes=notes), options)
