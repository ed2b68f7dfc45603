"""Eurostat's TSV: a row a series, with its codes in one cell, and flags after the values."""

import re

from factorcast.data_catalog.readers.grid import Grid
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.publishers.observations import read_layout
from factorcast.data_catalog.readers.publishers.source import (
    Layout,
    Source,
    row_texts,
    stated_frequency,
    whole_rows,
)
from factorcast.data_catalog.readers.reading import Reading

_FLAGS = re.compile(r"(?<=[\d:]) +[a-zA-Z@|][a-zA-Z@| ]*$")


def read(grid: Grid, options: ReadOptions) -> Reading | None:
    corner = re.fullmatch(r"([\w,]+)\\(?:TIME_PERIOD|time)", grid.text(0, 0))
    if not corner or (grid.separator != "\t" and "," not in corner[1]):
        return None
    labels = row_texts(grid, 0)[1:]
    sources = []
    for row in whole_rows(grid, 0):
        name = grid.text(row, 0)
        codes = dict(zip(corner[1].split(","), name.split(","), strict=False))
        if not name:
            raise grid.error(row, 0, "this series has no codes. Download the file again.")
        frequency = stated_frequency(codes.get("freq", ""))
        title = ", ".join(f"{id_} {code}" for id_, code in codes.items() if id_ != "freq")
        columns = range(1, len(labels) + 1)
        sources.append(Source(name, labels, row, columns, title, codes.get("unit", ""), frequency))
    layout = Layout("Eurostat's TSV", sources, lambda text: _FLAGS.sub("", text))
    return read_layout(grid, layout, options)
