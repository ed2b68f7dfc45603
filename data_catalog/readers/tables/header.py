"""The rows that hold no period: titles, headings, units, transformation codes and footers."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.periods import EXAMPLES, read_label
from factorcast.data_catalog.readers.grid import as_text
from factorcast.data_catalog.readers.numbers import MISSING, is_number
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.tables.axis import TIME_HEADING, Axis

NAME_HEADING = re.compile(
    r"(series|variable|indicator|item|measure)(.?(id|code|name|key))?"
    r"|id|code|name|key|mnemonic|ticker|symbol|cdid|sarja|tiedot",
    re.IGNORECASE,
)
_CODES = re.compile(r"(transform(ation)?|t.?code)s?( codes?)?:?", re.IGNORECASE)
_CODE = re.compile(r"[0-7]([.,]0+)?")
_UNITS = re.compile(r"(units?|unit of measure|yksikkö):?", re.IGNORECASE)
# How a unit begins, by which to know a row of them that has no label.
_UNIT = re.compile(
    r"\(?([%$€£]|\d{4}\w* ?= ?100|1[ ,.]?000|(index|per ?cent|eur|usd|gbp|thousands?|[mb]illions?"
    r"|mn|bn|persons|balance)\b)",
    re.IGNORECASE,
)
_TITLES = re.compile(r"(title|description|label):?", re.IGNORECASE)
_REMARKS = re.compile(r"(factors|source|frequency|notes?|(last )?updated?):?", re.IGNORECASE)
_SUMMARY = re.compile(r"((grand )?totals?|sum|average|mean|summe|yhteensä)\b.*", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """What the rows above the periods say of each column. The names are in `row`."""

    row: int
    code_rows: list[int]
    names: dict[int, str]
    codes: dict[int, str]
    titles: dict[int, str]
    units: dict[int, str]


def read_header(axis: Axis, numeric: list[int]) -> Header:
    """`numeric` are the columns that hold numbers, and so need a name."""
    grid = axis.grid
    above = {row: [as_text(cell) for cell in grid.cells[row]] for row in _rows_above(axis)}
    corner = {row: texts[axis.column] for row, texts in above.items()}
    coded = [row for row in above if _holds_codes(corner[row], [above[row][c] for c in numeric])]
    for row in coded:
        above[row] = [re.sub(r"[.,]0+$", "", text) for text in above[row]]
    units = [row for row in above if _UNITS.fullmatch(corner[row])]
    rest = [r for r in above if r not in coded + units and not _REMARKS.fullmatch(corner[r])]
    if not rest:
        message = "no headings name the series. Add them before the first period."
        raise grid.error(axis.rows[0], numeric[0], message)

    def merit(row: int) -> tuple[bool, ...]:
        texts = [above[row][column] for column in numeric]
        headed = TIME_HEADING.fullmatch(corner[row]) or NAME_HEADING.fullmatch(corner[row])
        words = not all(map(is_number, filter(None, texts)))
        distinct = len(set(texts)) == len(texts)
        # A first row of data whose date is mistyped must not pass for the headings.
        return bool(words or headed), all(texts), bool(headed), distinct, bool(corner[row])

    best = max(rest, key=merit)
    if axis.heading.lower() == "sasdate":
        best = next(row for row in above if corner[row] == axis.heading)
    others = [row for row in rest if row != best]
    unlabelled = [row for row in others if row > best and not corner[row]]
    units += [row for row in unlabelled if _holds_units([above[row][c] for c in numeric])]
    described = [r for r in others if r not in units and _describes(above[r], numeric)]
    titles = [r for r in others if _TITLES.fullmatch(corner[r]) or r in described]

    def said_by(rows: list[int]) -> dict[int, str]:
        return {column: above[row][column] for row in rows[:1] for column in numeric}

    names = _told_apart(above, best, others, numeric)
    return Header(best, coded, names, said_by(coded), said_by(titles), said_by(units))


def _rows_above(axis: Axis) -> list[int]:
    """The rows before the first period, back to the gap that parts them from any title."""
    grid = axis.grid
    rows: list[int] = []
    heading_ahead = bool(axis.heading) and not axis.parts
    for row in reversed(range(axis.rows[0])):
        texts = [as_text(cell) for cell in grid.cells[row]]
        label = texts.pop(axis.column)
        heading_ahead = heading_ahead and label != axis.heading
        if any(texts) or (label and label == axis.heading):
            rows.insert(0, row)
        elif rows and not (label or heading_ahead or grid.across):
            break
    if not rows and grid.across:  # the names may stand to the right of the numbers
        return [*range(axis.rows[-1] + 1, len(grid.cells))]
    return rows


def _holds_codes(label: str, texts: list[str]) -> bool:
    unlabelled = not label and len(texts) > 2 and all(map(_CODE.fullmatch, texts))
    return unlabelled or _CODES.fullmatch(label) is not None


def _holds_units(texts: list[str]) -> bool:
    given = [text for text in texts if text and not is_number(text)]
    return 2 * sum(_UNIT.match(text) is not None for text in given) >= max(len(given), 1)


def _describes(texts: list[str], numeric: list[int]) -> bool:
    phrases = {texts[column] for column in numeric if " " in texts[column]}
    return len(numeric) > 1 and 2 * len(phrases) > len(numeric)


def _told_apart(
    above: dict[int, list[str]], best: int, others: list[int], numeric: list[int]
) -> dict[int, str]:
    """The names in row `best`. Those that repeat take on more, as in 'Finland GDP'."""
    parts = {column: {best: name} for column, name in enumerate(above[best])}
    for row in others:
        texts = above[row]
        if row < best:  # a group's name stands only over its first column
            texts = list(accumulate(texts, _or_last))
        alike: dict[tuple[str, ...], list[int]] = {}
        for column in numeric:
            alike.setdefault(tuple(parts[column].values()), []).append(column)
        for name, columns in alike.items():
            if name[0] and len({texts[column] for column in columns}) > 1:
                for column in columns:
                    parts[column][row] = texts[column]
    return {c: " ".join(filter(None, map(part.get, sorted(part)))) for c, part in parts.items()}


def _or_last(last: str, text: str) -> str:
    return text or last


def check_widths(axis: Axis, header: Header, numeric: list[int]) -> None:
    """A line of text with too few or too many fields has its numbers under the wrong headings."""
    grid = axis.grid
    if not grid.widths:
        return
    top, lines = (axis.column, numeric) if grid.across else (header.row, axis.rows.tolist())
    cells = grid.cells.T if grid.across else grid.cells
    needed = max(column for column, cell in enumerate(cells[top]) if as_text(cell)) + 1
    needed = max(needed, header.row + 1) if grid.across else needed
    usual = Counter(grid.widths[line] for line in lines).most_common(1)[0][0]
    for line in lines:
        width = grid.widths[line]
        if width == needed:
            continue
        spills = any(map(as_text, cells[line, needed:]))
        short = width < needed and any(map(as_text, cells[line, 1:]))
        if short or spills or width > max(usual, grid.widths[top]):
            raise InputError(
                f"{grid.name}, row {line + 1}: there are {width} fields here and {needed} in the "
                f"headings of row {top + 1}, so the two are shifted against each other. Give "
                "every row one field for each heading, empty where a value is missing, and put "
                "quotes around a field that holds the separator. If the file is a download, it "
                "may be cut short or have a corrected version."
            )


def other_rows(axis: Axis, header: Header, numeric: list[int], options: ReadOptions) -> list[str]:
    """Notes on the rows without a period. One that may be data with a bad date is an error."""
    grid, notes = axis.grid, []
    below = np.arange(min(header.row, axis.rows[0]), len(grid.cells))
    for row in np.setdiff1d(below, [*axis.rows, header.row, *header.code_rows]):
        texts = [as_text(cell) for cell in grid.cells[row]]
        label = " ".join(filter(None, (texts[c] for c in (axis.column, *axis.parts))))
        cells = {c: texts[c] for c in numeric if texts[c].lower() not in MISSING}
        if not any(map(is_number, cells.values())):
            inside = axis.rows[0] < row < axis.rows[-1] and not grid.across
            renamed = [c for c, text in cells.items() if text != grid.text(header.row, c)]
            if inside and renamed and len(cells) == len(numeric):
                message = "a second table seems to start here. Keep one table in a file or sheet."
                raise grid.error(row, renamed[0], message)
            continue
        remark = next(filter(None, texts))
        in_header = row < axis.rows[0] and label and not re.search(r"\d", label)
        prose = read_label(remark) is None and re.match(r"#|[^\W\d]+:|([^\W\d]+\W+){3}", label)
        if in_header or prose or options.ignores(label) or any(map(_SUMMARY.fullmatch, texts)):
            notes.append(f"Left out {grid.row(row)}, '{label or remark}', which is no observation.")
        elif label:
            raise grid.error(
                row,
                axis.column,
                f"'{label}' is not a period, but it has numbers. Write it like {EXAMPLES}, or "
                f"leave it out with {setting('ignore', label)}.",
            )
        else:
            raise grid.error(row, axis.column, "numbers have no period. Date or delete them.")
    return notes
