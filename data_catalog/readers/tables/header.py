"""The rows that hold no period: titles, headings, units, transformation codes and footers."""

import re
from dataclasses import dataclass
from itertools import accumulate, pairwise

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers.grid import as_text
from factorcast.data_catalog.readers.numbers import is_number
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.tables.axis import NAME_HEADING, TIME_HEADING, Axis

_CODES = re.compile(r"(transform(ation)?|t.?code)s?( codes?)?:?", re.IGNORECASE)
_CODE = re.compile(r"[0-7]([.,]0+)?")
_UNITS = re.compile(
    r"((period\\)?units?|unit of measure|yksikkö|einheit|unité|enhet):?", re.IGNORECASE
)
# How a unit begins, by which to know a row of them that has no label.
_UNIT = re.compile(
    r"[(\[]?([%$€£]|\d{4}\w* ?= ?100|1[ ,.]?000|(index|per ?cent|eur|usd|gbp|thousands?"
    r"|[mb]illions?|mn|bn|persons|balance)\b)",
    re.IGNORECASE,
)
_TITLES = re.compile(r"(title|description|label):?", re.IGNORECASE)
_REMARKS = re.compile(
    r"(factors|source|frequency|notes?|(last )?updated?|(unit )?multiplier|decimals):?",
    re.IGNORECASE,
)


class NoHeadingsError(InputError):
    """There are dated numbers, but nothing names them."""


@dataclass(frozen=True)
class Header:
    """What the rows above the periods say of each column. The names are in `row`.

    `rows` are all that are accounted for, and `unused` those of them that are left out.
    """

    row: int
    rows: list[int]
    unused: list[int]
    names: dict[int, str]
    codes: dict[int, str]
    titles: dict[int, str]
    units: dict[int, str]


def read_header(axis: Axis, numeric: list[int], options: ReadOptions) -> Header:
    """`numeric` are the columns that hold numbers, and so need a name."""
    grid = axis.grid
    above = {row: [as_text(cell) for cell in grid.cells[row]] for row in _rows_above(axis)}
    above = {row: texts for row, texts in above.items() if not _ignored(texts, axis, options)}
    corner = {row: texts[axis.column] for row, texts in above.items()}
    coded = [row for row in above if _holds_codes(corner[row], [above[row][c] for c in numeric])]
    for row in coded:
        above[row] = [re.sub(r"[.,]0+$", "", text) for text in above[row]]
    units = [row for row in above if _UNITS.fullmatch(corner[row])]
    units += [row for row in above if _units_under_names(above, row, axis.column, numeric)]
    rest = [r for r in above if r not in coded + units and not _REMARKS.fullmatch(corner[r])]
    if not rest:
        message = "no headings name the series. Add them before the first period."
        raise NoHeadingsError(str(grid.error(axis.rows[0], numeric[0], message)))

    # Under names that have no label, several labelled rows are what is known of each series.
    listed = not grid.across and not corner[rest[0]] and sum(bool(corner[r]) for r in rest) > 2

    def merit(row: int) -> tuple[bool, ...]:
        texts = [above[row][column] for column in numeric]
        headed = TIME_HEADING.fullmatch(corner[row]) or NAME_HEADING.fullmatch(corner[row])
        words = not all(map(is_number, filter(None, texts)))
        distinct = len(set(texts)) == len(texts)
        # A first row of data whose date is mistyped must not pass for the headings.
        return (
            bool(words or headed),
            all(texts),
            bool(headed),
            distinct,
            bool(corner[row]) != listed,
        )

    best = max(rest, key=merit)
    if axis.heading.lower() == "sasdate":
        best = next(row for row in above if corner[row] == axis.heading)
    others = [row for row in rest if row != best]
    for row in others:
        if (
            row < best
            and merit(row)[:3] == merit(best)[:3]
            and _abridges(above, row, best, numeric)
        ):
            # The few short names that repeat take on a key, or else a description or a number.
            best, others = row, [other for other in rest if other != row]
            others.sort(key=lambda other: (not merit(other)[0], _length(above[other], numeric)))
            break
    unlabelled = [row for row in others if row > best and not corner[row]]
    units += [row for row in unlabelled if _holds_units([above[row][c] for c in numeric])]
    described = [r for r in others if r not in units and _describes(above[r], numeric)]
    titles = [row for row in others if _TITLES.fullmatch(corner[row])]
    titles += sorted(described, key=lambda row: -_length(above[row], numeric))

    def said_by(rows: list[int]) -> dict[int, str]:
        return {column: above[row][column] for row in rows[:1] for column in numeric}

    names, naming = _told_apart(above, best, others, numeric, grouped=not grid.across)
    used = {*naming, *coded[:1], *titles[:1], *units[:1]}
    unused = [
        row
        for row in above
        if row not in used
        and 2 * sum(bool(above[row][column]) for column in numeric) >= len(numeric)
        and (row < best or row in coded or not any(is_number(above[row][c]) for c in numeric))
    ]
    rows = [best, *coded, *unused]
    return Header(best, rows, unused, names, said_by(coded), said_by(titles), said_by(units))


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


def _ignored(texts: list[str], axis: Axis, options: ReadOptions) -> bool:
    """A second column of dates may be ignored under the same heading as the first."""
    return texts[axis.column] != axis.heading and options.ignores(texts[axis.column])


def _holds_codes(label: str, texts: list[str]) -> bool:
    unlabelled = not label and len(texts) > 2 and all(map(_CODE.fullmatch, texts))
    numbering = texts == [str(number + 1) for number in range(len(texts))]
    return (unlabelled and not numbering) or _CODES.fullmatch(label) is not None


def _holds_units(texts: list[str]) -> bool:
    given = [text for text in texts if text and not is_number(text)]
    return 2 * sum(_UNIT.match(text) is not None for text in given) >= max(len(given), 1)


def _units_under_names(
    above: dict[int, list[str]], row: int, corner: int, numeric: list[int]
) -> bool:
    """Units may share their row with the word 'date'. Currencies alone are names, though."""
    if row - 1 not in above or above[row - 1][corner]:
        return False
    names, texts = ({above[r][column] for column in numeric} for r in (row - 1, row))
    named = len(names - {""}) == len(numeric) and not any(map(is_number, names))
    plain = all(_UNIT.match(text) and not is_number(text) for text in texts)
    distinct = len(texts) == len(numeric)
    return (
        named
        and plain
        and distinct
        and any(re.search(r"%|= ?100|(?i:per ?cent)", t) for t in texts)
    )


def _length(texts: list[str], numeric: list[int]) -> int:
    return sum(len(texts[column]) for column in numeric)


def _abridges(above: dict[int, list[str]], row: int, full: int, numeric: list[int]) -> bool:
    """Whether `row` has short names for the descriptions in row `full`, with hardly a repeat."""
    names = [above[row][column] for column in numeric]
    repeats = len(names) - len(set(names))
    groups = len(names) < 4 and any(one == other for one, other in pairwise(names))
    shorter = 3 * _length(above[row], numeric) < 2 * _length(above[full], numeric)
    few = 0 < repeats <= max(1, len(names) // 10) and not groups and not _holds_units(names)
    return few and shorter and _describes(above[full], numeric)


def _describes(texts: list[str], numeric: list[int]) -> bool:
    phrases = {texts[column] for column in numeric if " " in texts[column]}
    return len(numeric) > 1 and 2 * len(phrases) > len(numeric)


def _told_apart(
    above: dict[int, list[str]], best: int, others: list[int], numeric: list[int], grouped: bool
) -> tuple[dict[int, str], set[int]]:
    """The names in row `best`, and the rows that went into them.

    Names that repeat take on more, as in 'Finland GDP'. If that is a row of groups, all names do.
    """
    parts = {column: {best: name} for column, name in enumerate(above[best])}
    for row in others:
        texts = above[row]
        if row < best:  # a group's name stands only over its first column
            texts = list(accumulate(texts, _or_last))
        alike: dict[tuple[str, ...], list[int]] = {}
        for column in numeric:
            alike.setdefault(tuple(parts[column].values()), []).append(column)
        told = [
            column
            for name, columns in alike.items()
            if name[0] and len({texts[column] for column in columns}) > 1
            for column in columns
        ]
        if told and grouped and row < best and len({texts[c] for c in numeric}) < len(numeric):
            told = [column for column in numeric if above[best][column]]
        for column in told:
            parts[column][row] = texts[column]
    names = {c: " ".join(filter(None, map(part.get, sorted(part)))) for c, part in parts.items()}
    return names, {row for part in parts.values() for row in part}


def _or_last(last: str, text: str) -> str:
    return text or last
