"""From cells to numbers, under one decimal mark for the whole table."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from factorcast.data_catalog.readers.grid import Cell, Cells, Grid, Positions, as_text
from factorcast.data_catalog.readers.options import ReadOptions, setting

MISSING = frozenset(
    {"", "-", "--", "---", "\u2014", ":", "?", "x", "na", "n/a", "n.a.", "n.a", "nan", "nd", "n.d."}
    | {"null", "none", "missing", "<na>", "(na)", "(d)", "#n/a", "#na", "#n/a n/a"}
    | {mark * count for mark in ".*" for count in range(1, 7)}
)

_POINT = re.compile(
    r"[-+]?(?:[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
)
_PROVES_POINT = re.compile(r"^-?\d+\.\d\d?$", re.MULTILINE)
_SWAP = str.maketrans(",.", ".,")
_DASHES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
# Currency and percent signs, and the flags of statistical offices (provisional, estimated...).
_TRIMMINGS = re.compile(
    r"[$€£¥] ?(?=[-\d.(])|(?: ?[%$€£]|\*+| ?\([per]\)| [bdefprsu]{1,2}| [bdepu]{3,4})$"
)


@dataclass(frozen=True)
class Numbers:
    """Shaped like the grid. `values` is NaN where a cell is missing or is one of the `words`."""

    values: NDArray[np.float64]
    words: NDArray[np.bool_]
    percent: NDArray[np.bool_]
    decimal: str


def read_numbers(grid: Grid, rows: Positions, columns: list[int], options: ReadOptions) -> Numbers:
    """Read the dated `rows` of some columns. Words are marked here and judged later."""
    body = grid.cells[rows[:, None], columns]
    plain = _at_once(grid, body)
    usual = plain is not None and grid.separator == ","
    decimal = options.decimal or ("point" if usual else _decimal_mark(grid, rows, columns, body))
    values, percent = np.full(grid.cells.shape, np.nan), np.zeros(grid.cells.shape, dtype=bool)
    if plain is not None and decimal == "point":
        values[rows[:, None], columns] = plain
    else:
        marks = MISSING | {_plain(word) for word in options.missing}
        for column, cells in zip(columns, body.T, strict=True):
            found = _at_once(grid, cells) if decimal == "point" else None
            if found is None:
                found = np.array([_number(cell, decimal, marks) for cell in cells])
                percent[rows, column] = [isinstance(cell, str) and "%" in cell for cell in cells]
                if not options.decimal:
                    _refuse_lone_thousands(grid, rows, column, found)
            values[rows, column] = found
    words = np.isinf(values)
    values[words] = np.nan
    for word in options.missing:
        values[values == _number(word, "point", MISSING)] = np.nan
    return Numbers(values, words, percent, decimal)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or _both_ways(cell) != (None, None)


def _at_once(grid: Grid, cells: Cells) -> NDArray[np.float64] | None:
    """The quick way, if there are only blanks and plain numbers with a decimal point."""
    flat = cells.ravel()
    try:
        if grid.separator:
            texts = pa.array(flat, pa.string())
            values = pc.if_else(pc.equal(texts, ""), None, texts).cast(pa.float64())
        else:
            values = pa.array(flat, pa.float64(), mask=flat == "")
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        return None
    numbers = np.array(values.to_numpy(zero_copy_only=False)).reshape(cells.shape)
    return None if grid.separator and np.isinf(numbers).any() else numbers


def _number(cell: Cell, decimal: str, marks: frozenset[str]) -> float:
    """NaN for a missing mark, and infinity for a word."""
    if not isinstance(cell, str):
        return cell
    value = _both_ways(cell)[decimal == "comma"]
    if value is not None:
        return value
    plain = _plain(cell)
    return np.nan if plain in marks or re.fullmatch(r": [a-z]*@?[a-z]+", plain) else np.inf


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", as_text(text)).lower().translate(_DASHES)


@lru_cache(maxsize=1 << 17)
def _both_ways(text: str) -> tuple[float | None, float | None]:
    """The value with a decimal point, and with a decimal comma."""
    plain = _TRIMMINGS.sub("", _plain(text)).removeprefix("'")
    if plain.startswith("(") and plain.endswith(")"):  # an accountant's minus
        plain = f"-{plain[1:-1]}"
    point, comma = (
        float(re.sub("[, ']", "", form)) if _POINT.fullmatch(form) else None
        for form in (plain, plain.translate(_SWAP))
    )
    return point, comma


def _ambiguous(cell: Cell) -> bool:
    """Like 1,234 and 1.234, which are numbers either way."""
    return isinstance(cell, str) and len({*_both_ways(cell), None}) == 3


def _decimal_mark(grid: Grid, rows: Positions, columns: list[int], body: Cells) -> str:
    """The mark that most cells prove. Cells that prove the other one are then words."""
    texts = [cell for cell in body.ravel().tolist() if isinstance(cell, str)]
    joined = "\n".join(texts)
    if "," not in joined and (grid.separator == "," or _PROVES_POINT.search(joined)):
        return "point"
    votes: Counter[str] = Counter()
    for point, comma in map(_both_ways, texts):
        if (point is None) != (comma is None):
            votes["comma" if point is None else "point"] += 1
    if votes:
        return max(("point", "comma"), key=votes.__getitem__)
    for column in columns:
        for row in rows:
            cell = grid.cells[row, column]
            if _ambiguous(cell) and ("," in cell or grid.separator != ","):
                raise grid.error(row, column, _either(cell, "no other number settles it"))
    return "point"


def _refuse_lone_thousands(
    grid: Grid, rows: Positions, column: int, values: NDArray[np.float64]
) -> None:
    """Among 1.2 and 1.3, the cell 1,234 is more likely a slip than a thousandfold jump."""
    unclear = np.array([_ambiguous(cell) for cell in grid.cells[rows, column]])
    others = np.abs(values[~unclear & np.isfinite(values)])
    if unclear.any() and len(others) > unclear.sum():
        jumps = unclear & (np.abs(values) >= max(1000, 100 * others.max()))
        if jumps.any():
            row = rows[jumps.argmax()]
            reason = "the rest of its series is far smaller"
            raise grid.error(row, column, _either(grid.cells[row, column], reason))


def _either(cell: str, reason: str) -> str:
    point, comma = _both_ways(cell)
    return (
        f"'{as_text(cell)}' may be {point:g} or {comma:g}, and {reason}. Mend the cell, or name "
        f"the decimal mark, point or comma: {setting('decimal', 'point')}."
    )
