"""The BLS's flat files and the tables of its data viewer, with their annual and half-year means."""

import re
from dataclasses import replace

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.source import (
    TOP,
    Layout,
    Source,
    column_texts,
    group,
    row_texts,
    whole_rows,
)
from factorcast.data_catalog.readers.publishers.years import lone_heading, part_of_year, year_source
from factorcast.data_catalog.readers.reading import Reading

_ID = re.compile(r"series[ _]?id", re.IGNORECASE)
_HEADING = re.compile(r"|year|period(.?name)?|value|label|latest|footnote.*|.* change.*")
_PERIOD = re.compile(r"[MQSA]\d\d")
# Footnotes, such as (P) for preliminary and (4) for the fourth.
_FOOTNOTES = re.compile(r"(?<=[\d-]) ?(\([A-Z\d, ]{1,7}\))+$|^\([A-Z]{1,2}\)$")
_UNITS = (
    "base period",
    "base date",
    "type of data",
    "data type",
    "measure data type",
    "measure",
    "duration",
)


def read(grid: Grid, options: ReadOptions) -> Reading | None:
    top = range(len(grid.cells))[:TOP]
    if not any(_ID.match(grid.text(row, column)) for row in top for column in (0, 1)):
        return None
    reported = _reports(grid)
    if not (sources := reported or _long(grid) or _across(grid)):
        return None
    layout = Layout("a BLS table", sources, lambda text: _FOOTNOTES.sub("", text))
    by_id = read_layout(grid, layout, options)
    if len(reported) != 1 or not (heading := _value_heading(grid)):
        return by_id
    headed = replace(layout, sources=[replace(sources[0], name=heading)])
    return replace(read_layout(grid, headed, options), by_id=by_id)


def _reports(grid: Grid) -> list[Source]:
    """Lines such as "Series Id:" and "Series Title:" over a table, once for each series."""
    corner = column_texts(grid, 0, range(len(grid.cells)))
    starts = [row for row, text in enumerate(corner) if _ID.match(text) and _is_line(grid, row)]
    if starts and corner[starts[0] - 1 : starts[0]] == ["Series Title"]:
        starts = [row - 1 for row in starts]
    sources = []
    for start, end in zip(starts, [*starts[1:], len(corner)], strict=False):
        heading = next((r for r in range(start, end) if _is_heading(row_texts(grid, r))), None)
        if heading is None:
            return []
        about = dict(_line(grid, row) for row in range(start, heading))
        name, unit = about.get("series id", ""), next((about[u] for u in _UNITS if u in about), "")
        rows = [row for row in range(heading + 1, end) if any(grid.cells[row, 1:] != "")]
        title = about.get("series title", "")
        if name and (found := year_source(grid, heading, rows, name, title, unit)):
            sources.append(found)
        elif name and (listed := _listed(grid, heading, rows, name, title, unit)):
            sources += listed
        else:
            return []
    return sources


def _value_heading(grid: Grid) -> str:
    """The heading that names a lone series, as it would in any table."""
    heading = next(row for row in range(len(grid.cells)) if _is_heading(row_texts(grid, row)))
    texts = row_texts(grid, heading)
    if "Observation Value" in texts:
        return "Observation Value"
    unnamed = "Value" in texts and not any(map(_ID.fullmatch, texts))
    return "Value" if unnamed else lone_heading(grid, heading)


def _is_line(grid: Grid, row: int) -> bool:
    return not any(grid.cells[row, 2:] != "")


def _line(grid: Grid, row: int) -> tuple[str, str]:
    """A label in lower case and what it says, which stand in one cell or in two."""
    label, _, rest = grid.text(row, 0).partition(":")
    return label.lower(), f"{rest} {grid.text(row, 1)}".strip()


def _is_heading(texts: list[str]) -> bool:
    return "year" in (text.lower() for text in texts[:2])


def _long(grid: Grid) -> list[Source]:
    heading = next((r for r in range(len(grid.cells))[:TOP] if _is_long(row_texts(grid, r))), None)
    if heading is None or not _listed(
        grid, heading, [heading + 1][: len(grid.cells) - heading - 1]
    ):
        return []
    # The flat files do not all end a row with its empty footnote.
    last = row_texts(grid, heading)[-1].lower() == "footnote_codes"
    filled = [row for row in range(heading + 1, len(grid.cells)) if any(grid.cells[row] != "")]
    return _listed(grid, heading, filled if last else whole_rows(grid, heading))


def _is_long(texts: list[str]) -> bool:
    return any(map(_ID.fullmatch, texts)) and {"year", "period"} <= {t.lower() for t in texts}


def _listed(
    grid: Grid, heading: int, rows: list[int], name: str = "", title: str = "", unit: str = ""
) -> list[Source]:
    """A row an observation, dated by a year and a code such as M01."""
    texts = [text.lower().removeprefix("observation ") for text in row_texts(grid, heading)]
    if not rows or not {"year", "period", "value"} <= set(texts):
        return []
    if not all(_ID.fullmatch(text) or _HEADING.fullmatch(text) for text in texts):
        return []
    years, codes = (column_texts(grid, texts.index(word), rows) for word in ("year", "period"))
    if not _PERIOD.fullmatch(codes[0]):
        return []
    ids = [column for column, text in enumerate(texts) if _ID.fullmatch(text)]
    names = column_texts(grid, ids[0], rows) if ids else [name] * len(rows)
    if "" in names:
        message = "a value has no series id. Repeat the id on every row."
        raise grid.error(rows[names.index("")], ids[0] if ids else 0, message)
    labels = [year + _suffix(code) for year, code in zip(years, codes, strict=True)]
    value = texts.index("value")
    return [
        Source(key, [labels[i] for i in at], [rows[i] for i in at], value, title, unit)
        for key, at in group(names).items()
    ]


def _suffix(code: str) -> str:
    if code in ("M13", "Q05", "S03", "A01"):
        return ""
    return code if code.startswith("M") else code.replace("0", "", 1)


def _across(grid: Grid) -> list[Source]:
    """A row a series, under headings such as "Jan 2020" and "Annual 2020"."""
    for heading in range(len(grid.cells))[:TOP]:
        corner, *texts = row_texts(grid, heading)
        parts = [re.fullmatch(r"(\w+) (\d{4})", text) for text in texts]
        suffixes = [part_of_year(part[1]) if part else None for part in parts]
        if corner == "Series ID" and texts and None not in suffixes:
            labels = [f"{text[-4:]}{suffix}" for text, suffix in zip(texts, suffixes, strict=True)]
            rows = [r for r in range(heading + 1, len(grid.cells)) if any(grid.cells[r, 1:] != "")]
            names = column_texts(grid, 0, rows)
            columns = range(1, len(texts) + 1)
            named = zip(names, rows, strict=True)
            return [Source(name, labels, row, columns) for name, row in named] * all(names)
    return []
