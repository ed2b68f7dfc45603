"""The BIS's tables: the Data Portal's exports under their preamble, and the wide bulk files."""

import re

from factorcast.data_catalog.frequency import Frequency
from factorcast.data_catalog.periods import read_label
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
    stated_frequency,
    whole_rows,
)
from factorcast.data_catalog.readers.reading import Reading

_BULK_KEY = re.compile(r"[A-Z](:\w+)+")
_CODE = re.compile(r"^[A-Z\d_]+: ?")


def read_export(grid: Grid, options: ReadOptions) -> Reading | None:
    """A row an observation, or a row a series with the periods after the heading of time."""
    if not grid.text(0, 0).startswith("Time Series Search Export"):
        return None
    for heading in range(len(grid.cells))[:TOP]:
        texts = row_texts(grid, heading)
        ids = [text.partition(":")[0] for text in texts]
        key, time = _find(ids, "KEY", "Timeseries Key"), _find(ids, "TIME_PERIOD", "Period")
        if key is not None and time is not None:
            break
    else:
        return None
    rows = whole_rows(grid, heading)
    value = _find(ids[time:], "OBS_VALUE", "Value")
    columns = [column for column in range(time + 1, len(texts)) if texts[column]]
    sources = []
    for name, at in group(column_texts(grid, key, rows)).items():
        own = [rows[i] for i in at]
        about = _about(grid, heading, own[-1], name.split("."), list(range(key + 1, time)))
        if value is None:
            sources += [Source(name, [texts[c] for c in columns], r, columns, *about) for r in own]
        else:
            sources.append(Source(name, column_texts(grid, time, own), own, time + value, *about))
    return read_layout(grid, Layout("the BIS Data Portal's export", sources), options)


def read_bulk(grid: Grid, options: ReadOptions) -> Reading | None:
    """A row a series: its dimensions and attributes, its key such as Q:FI:N:628, and its values."""
    for heading in range(len(grid.cells) - 1)[:TOP]:
        texts = row_texts(grid, heading) if grid.text(heading, 0) in ("FREQ", "Frequency") else []
        key = _find(texts, "Series", "Time Period")
        if key is not None and _BULK_KEY.fullmatch(grid.text(heading + 1, key)):
            break
    else:
        return None
    labels, columns = texts[key + 1 :], range(key + 1, len(texts))
    if not labels or not all(read_label(label) for label in labels):
        return None
    # A column of codes is headed in capitals, and the column of their labels follows it.
    labelled = [column for column in range(key) if not texts[column].isupper()]
    sources = []
    for row in whole_rows(grid, heading):
        name = grid.text(row, key)
        if not name:
            raise grid.error(row, key, "this series has no key. Download the file again.")
        about = _about(grid, heading, row, name.split(":"), labelled)
        sources.append(Source(name, labels, row, columns, *about))
    return read_layout(grid, Layout("the BIS's wide table", sources), options)


def _find(texts: list[str], *headings: str) -> int | None:
    return next((column for column, text in enumerate(texts) if text in headings), None)


def _about(
    grid: Grid, heading: int, row: int, codes: list[str], columns: list[int]
) -> tuple[str, str, Frequency | None]:
    """A series' title, unit and frequency. The first of `columns` label the codes of its key."""
    labels = [_CODE.sub("", grid.text(row, column)) for column in columns]
    said = dict(zip((grid.text(heading, c).lower() for c in columns), labels, strict=True))
    unit = said.get("unit") or said.get("unit of measure") or said.get("unit type", "")
    scale = said.get("unit multiplier", "").lower()
    return (
        ", ".join(labels[1 : len(codes)]),
        ", ".join(filter(None, (unit, "" if scale == "units" else scale))),
        stated_frequency(codes[0]),
    )
