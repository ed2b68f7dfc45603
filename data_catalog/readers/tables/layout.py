"""Which cells belong to which series, in a wide table and in a long one."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from factorcast.data_catalog.periods import read_label
from factorcast.data_catalog.readers.files import MAX_SERIES, check_size
from factorcast.data_catalog.readers.grid import Positions, as_text
from factorcast.data_catalog.readers.numbers import Numbers, is_number
from factorcast.data_catalog.readers.options import ReadOptions, setting
from factorcast.data_catalog.readers.tables.axis import NAME_HEADING, TIME_HEADING, Axis
from factorcast.data_catalog.readers.tables.header import Header

_VALUE_HEADING = re.compile(r"(obs.?|data.?)?values?|observation|arvo|wert", re.IGNORECASE)
# Said of one observation, and so never part of a series' name.
_REMARK_HEADING = re.compile(r".*(flag|status|note|comment|remark|update)s?", re.IGNORECASE)
# Said of a whole series in a number, such as its decimals or the code of its unit.
_ATTRIBUTE_HEADING = re.compile(
    r"decimals?|precision|scal(e|ar)\w*|coordinate|base.?(per|year)\w*|unit.?mult\w*"
    r"|.+[ _](id|code)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Block:
    """Series that share their rows. `chosen` counts along the axis, and `columns` in the grid."""

    names: list[str]
    chosen: Positions
    columns: list[int]


@dataclass(frozen=True)
class Layout:
    shape: str
    blocks: list[Block]
    notes: list[str]

    @property
    def columns(self) -> list[int]:
        return sorted({column for block in self.blocks for column in block.columns})


@dataclass(frozen=True)
class Table:
    """The columns beside the periods, each of which holds values, names or remarks."""

    axis: Axis
    header: Header
    numbers: Numbers
    columns: list[int]
    numeric: list[int]

    def texts(self, column: int) -> list[str]:
        return [as_text(cell) for cell in self.axis.grid.cells[self.axis.rows, column]]

    def headed(self, pattern: re.Pattern[str] | str) -> list[int]:
        return [c for c in self.columns if re.fullmatch(pattern, self.header.names[c])]

    def has_numbers(self, column: int) -> bool:
        return not np.isnan(self.numbers.values[:, column]).all()

    def has_words(self, column: int) -> bool:
        return bool(self.numbers.words[:, column].any())

    def has_dates(self, column: int) -> bool:
        texts = [text for text in self.texts(column)[:50] if text]
        return 2 * sum(bool(read_label(t)) and not is_number(t) for t in texts) > len(texts)


def find_layout(table: Table, options: ReadOptions) -> Layout:
    axis, names = table.axis, table.header.names
    repeats = len(set(axis.labels)) <= 0.8 * len(axis.labels)
    declared = table.headed(_VALUE_HEADING) if repeats else []
    values = declared or [c for c in table.columns if _holds_values(table, c, repeats)]
    keys = [] if axis.grid.across else _keys(table, values, repeats)
    starts = table.headed("(?i)realtime.start(.date)?")
    if keys or starts:
        values = table.headed(_VALUE_HEADING) or [c for c in values if any(table.texts(c))]
    elif declared:
        values = [column for column in table.columns if _holds_values(table, column, repeats)]
    if not axis.grid.across and not starts:
        values = _measured(table, values, keys)
        if not keys and len(values) == 1:
            keys = [c for c in table.headed("(?i)vector") if len(set(table.texts(c))) == 1]
    if starts and not keys:
        shape, blocks = "long, by real-time period", _by_vintage(table, starts[0], values)
    elif keys:
        shape = f"long, with series named by {', '.join(repr(names[key]) for key in keys)}"
        blocks = _by_key(table, keys, values, options)
    else:
        _check_one_calendar(table, values)
        shape = "periods across" if axis.grid.across else "wide"
        blocks = [Block([names[c] for c in values], np.arange(len(axis.rows)), values)]
    for block in blocks:
        _check_values(table, block)
        _check_percent(table, block)
    unused = set(table.columns) - {*values, *keys, *starts}
    notes = [
        f"Left out {axis.grid.column(column)}, '{names[column]}', which is not a series."
        for column in sorted(unused)
        if any(table.texts(column))
    ]
    return Layout(shape, blocks, notes)


def _holds_values(table: Table, column: int, repeats: bool) -> bool:
    name = table.header.names[column]
    if TIME_HEADING.fullmatch(name) or (repeats and NAME_HEADING.fullmatch(name)):
        return False
    if not table.has_words(column):
        if table.has_numbers(column):
            return not _counts_rows(table, column)
        # An empty series is kept, so that it can be named. Across, such a line is a footer.
        footer = table.axis.grid.across and not any(table.texts(column))
        return bool(name) and not footer and not _REMARK_HEADING.fullmatch(name)
    texts = [text for text in table.texts(column) if text]
    if NAME_HEADING.fullmatch(name) or _REMARK_HEADING.fullmatch(name):
        return 2 * sum(map(is_number, texts)) > len(texts)
    figures = sum(re.match(r"\W?\d", text) is not None for text in texts)
    return not table.has_dates(column) and (table.has_numbers(column) or 2 * figures > len(texts))


def _measured(table: Table, values: list[int], keys: list[int]) -> list[int]:
    """`values` without the columns that only describe a series, and so never change within one."""
    declared = [column for column in table.headed(_VALUE_HEADING) if column in values]
    texts = [column for column in table.columns if column not in values and table.has_words(column)]
    if len(values) < 2 or not (keys or (declared and texts)):
        return values
    series = [*zip(*map(table.texts, keys), strict=True)] or [()] * len(table.axis.rows)
    suspects = set(values) - set(declared) if declared else table.headed(_ATTRIBUTE_HEADING)
    constant = {
        column
        for column in suspects
        if len({*zip(series, table.texts(column), strict=True)}) == len({*series}) < len(series)
    }
    return [column for column in values if column not in constant] or values


def _counts_rows(table: Table, column: int) -> bool:
    """The row numbers that pandas and R write."""
    if table.header.names[column] not in ("", "Unnamed: 0", "rownames"):
        return False
    values = table.numbers.values[table.axis.rows, column]
    return column < table.axis.column and bool(np.all(np.diff(np.sort(values)) == 1))


def _check_values(table: Table, block: Block) -> None:
    grid, rows = table.axis.grid, table.axis.rows[block.chosen]
    for column in block.columns:
        if not table.header.names[column]:
            raise grid.error(
                table.header.row,
                column,
                "these numbers have no heading, so the headings may be shifted against them. "
                "Give every series its name.",
            )
    words = np.argwhere(table.numbers.words[rows[:, None], block.columns])
    if len(words):
        row, column, name = rows[words[0, 0]], block.columns[words[0, 1]], block.names[words[0, 1]]
        word = grid.text(row, column)
        mark = f" with a decimal {table.numbers.decimal}, like the others" * is_number(word)
        # To call a figure missing would delete it.
        remedy = f', or if it means "no value" set {setting("missing", word)}'
        remedy *= not re.match(r"\W{0,2}\d", word)
        raise grid.error(
            row,
            column,
            f"'{word}' in '{name}' is not a number{mark}. Mend the cell{remedy}. "
            "`ignore` leaves out a whole series.",
        )


def _check_percent(table: Table, block: Block) -> None:
    rows = table.axis.rows[block.chosen]
    if not table.numbers.percent[rows].any():
        return
    for name, column in zip(block.names, block.columns, strict=True):
        observed = rows[~np.isnan(table.numbers.values[rows, column])]
        percent = table.numbers.percent[observed, column]
        if percent.any() and not percent.all():
            raise table.axis.grid.error(
                observed[np.argmax(percent == (percent.mean() <= 0.5))],
                column,
                f"only some values of '{name}' have a percent sign, so their scale is unclear. "
                "Write them all one way.",
            )


def _check_one_calendar(table: Table, values: list[int]) -> None:
    """Tables side by side each have their own dates."""
    axis = table.axis
    for column in set(table.columns) - set(values):
        name = table.header.names[column]
        between = values and values[0] < max(column, axis.column) < values[-1]
        dates = between and (table.has_dates(column) or (name and name == axis.heading))
        if dates and (texts := table.texts(column)) != axis.labels:
            odd = next(i for i, label in enumerate(axis.labels) if texts[i] != label)
            raise axis.grid.error(
                axis.rows[odd],
                column,
                "a second run of periods differs from the first. Put each table in a file or "
                f"sheet of its own, or if these date nothing, set {setting('ignore', name)}.",
            )


def _keys(table: Table, values: list[int], repeats: bool) -> list[int]:
    """The fewest columns of text that say all that the text says about a row's series."""
    # A symbol that some rows lack is a flag, and no ticker.
    flags = [column for column in table.headed("(?i)symbol") if not all(table.texts(column))]
    named = [
        c for c in table.headed(NAME_HEADING) if c not in values + flags and any(table.texts(c))
    ]
    if not repeats and not named:
        return []
    skipped = {*values, *named, *flags, *table.headed(_REMARK_HEADING), *table.headed(TIME_HEADING)}
    others = [c for c in table.columns if c not in skipped and not table.has_dates(c)]
    given = ~np.isnan(table.numbers.values) | table.numbers.words
    observed = np.asarray(given[table.axis.rows][:, values].any(axis=1))
    keys: list[int] = []
    groups = pd.Series(0, index=range(len(observed)))
    for column in [*named, *others]:
        texts = pd.Series(table.texts(column))
        blank = (texts == "").to_numpy() & observed
        if blank.any() and column in named[:1]:
            message = "a value has no series name. Repeat the name on every row."
            raise table.axis.grid.error(table.axis.rows[blank.argmax()], column, message)
        finer = texts.groupby([groups, texts]).ngroup()
        # Row numbers and measurements would leave a series for nearly every row.
        most = len(finer) // 2 if column in others else len(finer) - 1
        one_row_each = finer.nunique() > max(2, most)
        # Once each period comes once in a series, more text describes it and names nothing.
        clash = pd.DataFrame({"group": groups, "label": table.axis.labels}).duplicated().any()
        splits = finer[observed].nunique() > groups[observed].nunique() and (clash or not keys)
        if not blank.any() and not one_row_each and (splits or column in named[:1]):
            keys.append(column)
            groups = finer
    return sorted(keys)


def _by_key(table: Table, keys: list[int], values: list[int], options: ReadOptions) -> list[Block]:
    rows: dict[str, list[int]] = {}
    for position, parts in enumerate(zip(*map(table.texts, keys), strict=True)):
        rows.setdefault(" ".join(parts).strip(), []).append(position)
    check_size(table.axis.grid.name, len(rows) * len(values), MAX_SERIES, "series")
    rows = {key: chosen for key, chosen in rows.items() if key and not options.ignores(key)}
    _check_spellings(table.axis, rows, keys[0])
    suffixes = [f" {table.header.names[column]}" * (len(values) > 1) for column in values]
    return [
        Block([key + suffix for suffix in suffixes], np.array(chosen), values)
        for key, chosen in rows.items()
    ]


def _check_spellings(axis: Axis, rows: dict[str, list[int]], column: int) -> None:
    """Names that are all but equal and never share a period are one series, split by a slip."""
    first: dict[str, str] = {}
    for key, chosen in rows.items():
        twin = first.setdefault(unicodedata.normalize("NFKC", key).casefold().rstrip("."), key)
        if twin != key and {axis.labels[i] for i in rows[twin]}.isdisjoint(
            axis.labels[i] for i in chosen
        ):
            message = f"'{key}' and '{twin}' seem to be one series. Spell its name one way."
            raise axis.grid.error(axis.rows[chosen[0]], column, message)


def _by_vintage(table: Table, start: int, values: list[int]) -> list[Block]:
    """ALFRED's values with the dates between which each held, as its columns by vintage."""
    ends = table.headed("(?i)realtime.end(.date)?")
    first = _days(table, start, open_ended=False)
    last = _days(table, ends[0], open_ended=True) if ends else [date.max] * len(first)
    since, until = np.array(first, dtype="M8[D]"), np.array(last, dtype="M8[D]")
    check_size(table.axis.grid.name, len(set(first)) * len(values), MAX_SERIES, "series")
    return [
        Block(
            [f"{table.header.names[column]}_{day:%Y%m%d}" for column in values],
            np.flatnonzero((since <= np.datetime64(day)) & (np.datetime64(day) <= until)),
            values,
        )
        for day in sorted(set(first))
    ]


def _days(table: Table, column: int, open_ended: bool) -> list[date]:
    days = []
    for row, text in zip(table.axis.rows, table.texts(column), strict=True):
        label = read_label(text)
        if label and label.day_first and label.day_first == label.month_first:
            days.append(label.day_first)
        elif open_ended and (text in ("", ".", "#N/A") or "9999" in text):
            days.append(date.max)
        else:
            raise table.axis.grid.error(row, column, f"write the date '{text}' like 2020-01-31.")
    return days
