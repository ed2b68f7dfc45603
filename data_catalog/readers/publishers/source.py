"""What a publisher's layout declares: which cells are a series, and of which periods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import Frequency
from factorcast.data_catalog.readers.grid import Grid, Positions, as_text

# How far down a signature is looked for.
TOP = 30

_FREQUENCIES: dict[Frequency, tuple[str, ...]] = {
    "daily": ("d", "b", "daily", "as announced"),
    "weekly": ("w", "weekly"),
    "monthly": ("m", "month", "monthly"),
    "quarterly": ("q", "quarter", "quarterly"),
    "annual": ("a", "annual", "yearly"),
}


@dataclass(frozen=True)
class Source:
    """The cells of a series, with a period's label for each. One row or column stands for all."""

    name: str
    labels: Sequence[str]
    rows: Sequence[int] | int
    columns: Sequence[int] | int
    title: str = ""
    unit: str = ""
    frequency: Frequency | None = None

    @property
    def cells(self) -> tuple[Positions, Positions]:
        rows, columns = (np.asarray(part, dtype=np.intp) for part in (self.rows, self.columns))
        return np.broadcast_to(rows, len(self.labels)), np.broadcast_to(columns, len(self.labels))


@dataclass(frozen=True)
class Layout:
    """`plain` takes the publisher's flags off a value."""

    name: str
    sources: Sequence[Source]
    plain: Callable[[str], str] | None = None
    notes: Sequence[str] = ()


def stated_frequency(word: str) -> Frequency | None:
    return next((name for name, words in _FREQUENCIES.items() if word.lower() in words), None)


def row_texts(grid: Grid, row: int) -> list[str]:
    return [as_text(cell) for cell in grid.cells[row]]


def column_texts(grid: Grid, column: int, rows: Sequence[int]) -> list[str]:
    cells = grid.cells[rows, column].tolist()
    texts = {cell: as_text(cell) for cell in set(cells)}
    return [texts[cell] for cell in cells]


def corners(grid: Grid) -> dict[str, int]:
    """The top rows, by their first cell in lower case."""
    rows = reversed(range(len(grid.cells))[:TOP])
    return {grid.text(row, 0).lower(): row for row in rows}


def whole_rows(grid: Grid, heading: int) -> list[int]:
    """The filled rows under the headings of a layout that never writes a short row."""
    filled = (grid.cells[heading + 1 :] != "").any(axis=1)
    rows: list[int] = (np.flatnonzero(filled) + heading + 1).tolist()
    if not grid.widths:
        return rows
    width = grid.widths[heading]
    if len({grid.widths[row] for row in rows}) == 1 and not (grid.cells[rows, width:] != "").any():
        width = max(width, grid.widths[rows[0]])  # every row ends with a separator
    for row in rows:
        if grid.widths[row] != width:
            raise InputError(
                f"{grid.name}, row {row + 1}: there are {grid.widths[row]} fields here and "
                f"{grid.widths[heading]} in the headings, so the file is cut short or its rows "
                "are shifted. Download it again."
            )
    return rows


def group(keys: Sequence[str]) -> dict[str, list[int]]:
    """The positions at which each key stands."""
    positions: dict[str, list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    return positions


def short_names(parts: Mapping[int, Sequence[str]], always: Sequence[int] = ()) -> list[str]:
    """Names from the first dimensions that tell series apart. Each has a text for every series."""
    used = list(always)

    def distinct(dimensions: list[int]) -> int:
        return len(set(zip(*(parts[each] for each in dimensions), strict=True))) or 1

    for dimension in parts:
        if distinct([*used, dimension]) > distinct(used):
            used.append(dimension)
    count = len(next(iter(parts.values())))
    return [" ".join(parts[each][i] for each in sorted(used)).strip() for i in range(count)]


def said_in(grid: Grid, column: int, *labels: str) -> str:
    """What the first of the top rows with one of these labels says of a column."""
    rows = corners(grid)
    texts = (grid.text(rows[label], column) for label in labels if label in rows)
    return next(filter(None, texts), "")
