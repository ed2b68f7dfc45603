"""Statistics Canada's tables in English or French: whole, for a database, or as displayed."""

import re
from collections import Counter
from collections.abc import Sequence

from factorcast.data_catalog.periods import read_label
from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.numbers import MISSING, is_number
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.source import (
    Layout,
    Source,
    column_texts,
    corners,
    group,
    row_texts,
    short_names,
    whole_rows,
)
from factorcast.data_catalog.readers.reading import Reading

_ENGLISH = {
    "PÉRIODE DE RÉFÉRENCE": "REF_DATE",
    "GÉO": "GEO",
    "UNITÉ DE MESURE": "UOM",
    "FACTEUR SCALAIRE": "SCALAR_FACTOR",
    "VECTEUR": "VECTOR",
    "COORDONNÉES": "COORDINATE",
    "VALEUR": "VALUE",
}
_TABLE = re.compile(r"table(au)? ?: \d\d-\d\d-\d{4}.*")
_FOOTER = re.compile(
    r"symbol legend|footnotes|corrections|how to cite|légende|renvois|comment citer", re.I
)
# Grades of quality, and the marks for preliminary, revised, rounded to zero and terminated.
_FLAGS = re.compile(r"(?<=[\d.xF]) ?[A-Eprst]{1,3}$")


def read_whole(grid: Grid, options: ReadOptions) -> Reading | None:
    """A row an observation. A series is named by what tells it apart, or else by its vector."""
    headings = [_ENGLISH.get(text.upper(), text.upper()) for text in row_texts(grid, 0)]
    if headings[:2] != ["REF_DATE", "GEO"] or not {"VECTOR", "COORDINATE", "VALUE"} <= {*headings}:
        return None
    rows = whole_rows(grid, 0)
    vector, value = headings.index("VECTOR"), len(headings) - 1 - headings[::-1].index("VALUE")
    series = group(column_texts(grid, vector, rows))
    lasts = [rows[at[-1]] for at in series.values()]
    end = headings.index("UOM") if "UOM" in headings else vector
    members = {c: column_texts(grid, c, lasts) for c in range(1, end) if headings[c] != "DGUID"}
    naming = {c: texts for c, texts in members.items() if not options.ignores(grid.text(0, c))}
    short = short_names(naming) if naming else [""] * len(series)
    shared = Counter(short)  # members of a hierarchy may have one name
    pairs = zip(short, series, strict=True)
    names = [name if name and shared[name] == 1 else f"{name} {key}".strip() for name, key in pairs]
    scales = [
        headings.index(heading) for heading in ("UOM", "SCALAR_FACTOR") if heading in headings
    ]
    periods, sources = column_texts(grid, 0, rows), []
    for i, (name, (key, at)) in enumerate(zip(names, series.items(), strict=True)):
        unit = [text for c in scales if (text := grid.text(lasts[i], c)) not in ("units", "unités")]
        title = ", ".join(texts[i] for texts in members.values())
        labels, cells = [periods[j] for j in at], [rows[j] for j in at]
        if not options.ignores(key):
            sources.append(Source(name, labels, cells, value, title, ", ".join(unit)))
    return read_layout(grid, Layout("Statistics Canada's whole table", sources, _plain), options)


def read_displayed(grid: Grid, options: ReadOptions) -> Reading | None:
    """Dimensions nest across the top and down the side. A row of units precedes its values."""
    table = next((row for label, row in corners(grid).items() if _TABLE.fullmatch(label)), None)
    block = _block(grid, table) if table is not None else []
    units = next((r for r in block[1:] if grid.text(r - 1, 0) and not grid.text(r, 0)), None)
    if units is None or not _holds_units(row_texts(grid, units)):
        return None
    side = next(column for column, text in enumerate(row_texts(grid, units)) if text)
    columns = [c for c in range(side, grid.cells.shape[1]) if any(grid.cells[block, c] != "")]
    rows, unit_rows = [], {}
    for row in block[block.index(units) :]:
        if not any(row_texts(grid, row)[:side]) and _holds_units(row_texts(grid, row)):
            units = row
        else:
            rows.append(row)
            unit_rows[row] = units
    top = block[: block.index(min(unit_rows.values(), default=units))]
    across = [_spread([grid.text(row, column) for column in columns]) for row in top]
    down = [_spread(column_texts(grid, column, rows)) for column in range(side)]
    by_row = {row: _spread([grid.text(row, c) for c in columns]) for row in {*unit_rows.values()}}
    cells = [(i, j) for i in range(len(rows)) for j in range(len(columns))]
    dimensions = [
        *([texts[j] for _, j in cells] for texts in across),
        *([texts[i] for i, _ in cells] for texts in down),
    ]
    dated = [d for d, texts in enumerate([*across, *down]) if all(map(_period, texts))]
    if len(dated) != 1 or len(dimensions) < 2 or not cells:
        return None
    periods = [_period(text) for text in dimensions.pop(dated[0])]
    series = group(_numbered(["\n".join(each) for each in zip(*dimensions, strict=True)], periods))
    parts = dict(enumerate(zip(*(key.split("\n") for key in series), strict=True)))
    innermost = len(parts) - 1
    sources = []
    for name, (key, at) in zip(short_names(parts, [innermost]), series.items(), strict=True):
        i, j = cells[at[-1]]
        sources.append(
            Source(
                name,
                [periods[k] for k in at],
                [rows[cells[k][0]] for k in at],
                [columns[cells[k][1]] for k in at],
                key.replace("\n", ", "),
                by_row[unit_rows[rows[i]]][j],
            )
        )
    layout = Layout("Statistics Canada's table as displayed", sources, _plain)
    return read_layout(grid, layout, options)


def _block(grid: Grid, table: int) -> list[int]:
    """The rows between the preamble and the footer."""
    rows: list[int] = []
    for row in range(table + 1, len(grid.cells)):
        if _FOOTER.match(grid.text(row, 0)):
            break
        if any(grid.cells[row, 1:] != ""):
            rows.append(row)
    return rows


def _numbered(keys: list[str], periods: list[str]) -> list[str]:
    """A member that comes again under another parent is a second series: "Goods (2)"."""
    seen: Counter[tuple[str, str]] = Counter()
    numbered = []
    for cell in zip(keys, periods, strict=True):
        seen[cell] += 1
        numbered.append(cell[0] if seen[cell] == 1 else f"{cell[0]} ({seen[cell]})")
    return numbered


def _holds_units(texts: list[str]) -> bool:
    values = [_plain(text) for text in texts if text]
    return not any(is_number(text) or text.lower() in MISSING for text in values)


def _spread(texts: Sequence[str]) -> list[str]:
    """A member is written once, over or beside all that it spans."""
    last = ""
    return [last := text or last for text in texts]


def _period(text: str) -> str:
    """A period's label without the numbers of its footnotes, or nothing if it is no period."""
    bare = re.sub(r"(?<=\d{4})( \d{1,3})+$", "", text)
    return bare if read_label(bare) else ""


def _plain(text: str) -> str:
    bare = _FLAGS.sub("", text)
    return "" if bare == "F" else bare
