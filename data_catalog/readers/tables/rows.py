"""The rows that are not as the others: short ones, long ones, and those without a period."""

import re
from collections import Counter

import numpy as np

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.periods import EXAMPLES, read_label
from factorcast.data_catalog.readers.grid import Cells, as_text
from factorcast.data_catalog.readers.numbers import MISSING, is_number
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.tables.axis import ABOUT, Axis
from factorcast.data_catalog.readers.tables.header import Header

_SUMMARY = re.compile(r"((grand )?totals?|sum|average|mean|summe|yhteensä)\b.*", re.IGNORECASE)
# Half-years and annual averages, which offices print among the months.
_AGGREGATE = re.compile(
    r"(\d{4}\W*)?(s0?[1-3]|h[12]|half ?[12]|m13|q05|a01|annual( av\w+)?|year|avg)", re.IGNORECASE
)


def check_widths(axis: Axis, header: Header, numeric: list[int], options: ReadOptions) -> list[str]:
    """A line of text with too few or too many fields may have numbers under the wrong headings.

    Some programs leave out the empty fields at the end of every line. Those files get a note.
    """
    grid, widths = axis.grid, axis.grid.widths
    if not widths:
        return []
    top, lines = (axis.column, numeric) if grid.across else (header.row, axis.rows.tolist())
    cells = grid.cells.T if grid.across else grid.cells
    needed = max(column for column, cell in enumerate(cells[top]) if as_text(cell)) + 1
    needed = max(needed, header.row + 1) if grid.across else needed

    def shifted(line: int, remedy: str = "") -> InputError:
        return InputError(
            f"{grid.name}, row {line + 1}: there are {widths[line]} fields here and {needed} in "
            f"the headings of row {top + 1}, so the two may be shifted against each other. Give "
            "every row one field for each heading, empty where a value is missing, and put "
            "quotes around a field that holds the separator. If the file is a download, it "
            f"may be cut short or have a corrected version.{remedy}"
        )

    usual = max(Counter(widths[line] for line in lines).most_common(1)[0][0], widths[top])
    long = [line for line in lines if widths[line] > needed]
    closed = bool(long) and 2 * sum(map(is_number, cells[lines, needed - 1])) > len(lines)
    for line in long:
        beyond = [text for text in map(as_text, cells[line, needed:]) if text]
        fits = _remarks(beyond, cells[line, :needed], closed) if beyond else widths[line] <= usual
        if not fits:
            raise shifted(line)
    short = [n for n in lines if widths[n] < needed and any(map(as_text, cells[n, 1:]))]
    if not short:
        return []
    if not options.short_rows:
        if all(widths[line] < needed for line in lines):
            raise shifted(short[0])
        # Where spaces part the fields, one that is missing anywhere leaves no trace.
        trimmed = grid.separator != " " and all(as_text(cells[n, widths[n] - 1]) for n in lines)
        if len(short) == 1 or not trimmed:
            remedy = (
                f" If short rows lack only their last values, set {setting('short_rows', 'pad')}."
            )
            raise shifted(short[0], remedy)
    return [
        f"Short rows, the first of them row {short[0] + 1}, are taken to lack their last values."
    ]


def _remarks(beyond: list[str], headed: Cells, ends_in_numbers: bool) -> bool:
    """Whether the fields `beyond` the headings are words that nothing has pushed there."""
    words = not any(is_number(text) or text.lower() in MISSING for text in beyond)
    return words and (ends_in_numbers or not is_number(headed[-1]))


def other_rows(axis: Axis, header: Header, numeric: list[int], options: ReadOptions) -> list[str]:
    """Notes on the rows without a period. One that may be data with a bad date is an error."""
    grid, aggregates = axis.grid, []
    notes = [
        f"Left out {grid.row(row)}, '{next(filter(None, map(as_text, grid.cells[row])))}', "
        "which describes the series."
        for row in header.unused
    ]
    below = np.arange(min(header.row, axis.rows[0]), len(grid.cells))
    for row in np.setdiff1d(below, [*axis.rows, *header.rows]):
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
        in_header = row < axis.rows[0] and label and not re.search(r"^\d|\d\d", label)
        prose = read_label(remark) is None and re.match(r"#|[^\W\d]+:|([^\W\d]+\W+){3}", label)
        about = grid.across and ABOUT.search(label) and not re.search(r"\d", label)
        if _AGGREGATE.fullmatch(label) and not axis.years:
            aggregates.append(label)
        elif (
            in_header
            or about
            or prose
            or options.ignores(label)
            or any(map(_SUMMARY.fullmatch, texts))
        ):
            notes.append(f"Left out {grid.row(row)}, '{label or remark}', which is no observation.")
        elif label:
            raise grid.error(
                row,
                axis.column,
                f"'{label}' is not a period, but it has numbers. Write it like {EXAMPLES}, or "
                f"if it is no observation, leave it out with {setting('ignore', label)}.",
            )
        else:
            raise grid.error(row, axis.column, "numbers have no period. Date or delete them.")
    if aggregates:
        notes.append(f"Left out the half-years and annual figures, such as '{aggregates[0]}'.")
    return notes
