"""A file's cells, whatever its format, and how to point at one of them."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers.files import MAX_CELLS, check_size

Cell = str | float
Cells = NDArray[np.object_]
Positions = NDArray[np.intp]


class NoTableError(InputError):
    """There are no dated numbers here at all, as in a read-me or a sheet of notes."""


@dataclass(frozen=True)
class Grid:
    """`cells` holds text and floats, and "" where there is nothing.

    A text file also has a `separator`, and the `widths` that its rows had before padding.
    A workbook's has the name of its `sheet`. `across` is set once the grid has been turned so
    that periods run down.
    """

    name: str
    format: str
    cells: Cells
    separator: str = ""
    widths: Sequence[int] = ()
    sheet: str = ""
    across: bool = False

    def turned(self) -> Self:
        return replace(self, cells=self.cells.T, across=not self.across)

    def text(self, row: int, column: int) -> str:
        return as_text(self.cells[row, column])

    def place(self, row: int, column: int) -> str:
        """Where the user finds a cell, counting from one as spreadsheets do."""
        row, column = (column, row) if self.across else (row, column)
        return f"row {row + 1}, column {column + 1}"

    def row(self, row: int) -> str:
        return f"{'column' if self.across else 'row'} {row + 1}"

    def column(self, column: int) -> str:
        return f"{'row' if self.across else 'column'} {column + 1}"

    def error(self, row: int, column: int, message: str) -> InputError:
        return InputError(f"{self.name}, {self.place(row, column)}: {message}")


def as_cells(rows: Sequence[Sequence[Cell]], name: str) -> Cells:
    """Pad rows to one width."""
    width = max(map(len, rows), default=0)
    check_size(name, len(rows) * width, MAX_CELLS, "cells")
    cells = np.full((len(rows), width), "", dtype=object)
    for position, row in enumerate(rows):
        cells[position, : len(row)] = row
    return cells


def as_text(cell: Cell) -> str:
    """A cell as a name or label: no padding, no invisible characters, no ".0"."""
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    if not cell.isascii() or not cell.isprintable():
        visible = (c for c in cell if c.isspace() or unicodedata.category(c) not in ("Cc", "Cf"))
        cell = unicodedata.normalize("NFC", "".join(visible))
    return " ".join(cell.split())
