"""From bytes to grids. The format is told by the content, never by the extension."""

import codecs
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import reduce

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers.files import (
    MAX_BYTES,
    MAX_CELLS,
    archive_members,
    check_size,
    decompress,
    is_archive,
    open_zip,
)
from factorcast.data_catalog.readers.grid import Cell, Grid, as_cells, as_text
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.data_catalog.readers.text import read_text
from factorcast.data_catalog.readers.xml_workbook import is_xml_workbook, xml_sheets
from factorcast.data_catalog.schema import choices

# A publisher's first heading shows the separator, where its rows hold too few figures to.
_FIRST_HEADING = re.compile(
    rb'(?:\xef\xbb\xbf)?(?:"?(?:DATAFLOW|STRUCTURE(?:\[.\])?|KEY)"?(?=[,;\t][^\n]*OBS_VALUE)'
    rb"|[\w,]+\\(?:TIME_PERIOD|time)(?=\t))([,;\t])"
)


def unpack(data: bytes, name: str) -> tuple[bytes, str]:
    """The one file inside any compression or archive, and its name."""
    data = decompress(data, name)
    if is_archive(data, name):
        members = archive_members(data, name)
        if len(members) != 1:
            raise InputError(f"{name} is an archive of {len(members)} tables. Unpack it first.")
        data, name = decompress(members[0].read(), name), members[0].name
    return data, name


def read_grids(data: bytes, name: str, options: ReadOptions) -> list[Grid]:
    """The one grid of a text or Parquet file, or one for each sheet of a workbook."""
    data, name = unpack(data, name)
    if data.startswith(b"PAR1"):
        return [_parquet(data, name)]
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        try:
            return list(_sheets(data, name, options.sheet))
        except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{name} cannot be opened as a workbook: {error}. "
                "Save it again as .xlsx or CSV, without a password."
            ) from error
    if is_xml_workbook(data):
        sheets = xml_sheets(data, name)
        titles = _chosen(
            {title: shown for title, (shown, _) in sheets.items()}, options.sheet, name
        )
        return [_sheet(sheets[title][1], title, name) for title in titles]
    return [_text(data, name, options.encoding)]


def _text(data: bytes, name: str, encoding: str | None) -> Grid:
    grid = read_text(data, name, encoding)
    heading = _FIRST_HEADING.match(data[:20_000])
    if heading and heading[1].decode() != grid.separator:
        declared = b"sep=" + heading[1] + b"\n" + data.removeprefix(codecs.BOM_UTF8)
        grid = read_text(declared, name, encoding)
        return replace(grid, cells=grid.cells[1:], widths=grid.widths[1:])
    return grid


def _sheets(data: bytes, name: str, chosen: str | None) -> Iterator[Grid]:
    if data.startswith(b"PK"):
        _check_extent(open_zip(data, name), name)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [s for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    for title in _chosen(
        {s.name: s.visible == SheetVisibleEnum.Visible for s in sheets}, chosen, name
    ):
        rows = workbook.get_sheet_by_name(title).to_python(skip_empty_area=False)
        yield _sheet([[*map(_cell, row)] for row in rows], title, name)


def _chosen(visible: dict[str, bool], chosen: str | None, name: str) -> list[str]:
    if chosen is None:
        titles = [title for title in visible if visible[title]]
    else:
        titles = [title for title in visible if title.strip().lower() == chosen.strip().lower()]
    if not titles:
        raise InputError(f"{name} has no sheet '{chosen or ''}'. {choices(chosen, list(visible))}")
    return titles


def _sheet(rows: list[list[Cell]], title: str, name: str) -> Grid:
    where = f"{name}, sheet '{title}'"
    return Grid(where, f"sheet '{title}'", as_cells(rows, where), sheet=as_text(title))


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away can exhaust memory."""
    for inner in archive.namelist():
        if not inner.startswith("xl/worksheets/") or not inner.endswith(".xml"):
            continue
        xml = archive.read(inner)
        corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:4000])
        if corner and _column_number(corner[1]) * int(corner[2]) <= MAX_CELLS:
            continue
        rows = columns = 0  # the declared corner also counts cells that are only formatted
        for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', xml):
            rows, columns = max(rows, int(cell[2])), max(columns, _column_number(cell[1]))
            check_size(name, rows * columns, MAX_CELLS, "cells")


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - 64, letters, 0)


def _parquet(data: bytes, name: str) -> Grid:
    import pyarrow.parquet

    try:
        meta = pyarrow.parquet.read_metadata(io.BytesIO(data))
        check_size(name, meta.num_rows * meta.num_columns, MAX_CELLS, "cells")
        unpacked = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        check_size(name, unpacked, MAX_BYTES, "bytes unpacked")
        frame = pd.read_parquet(io.BytesIO(data))
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file: {error} Write it again.") from error
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return frame_grid(frame, name, "Parquet")


def frame_grid(frame: pd.DataFrame, name: str, described: str) -> Grid:
    headings = [" ".join(map(str, h)) if isinstance(h, tuple) else _cell(h) for h in frame.columns]
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    return Grid(name, described, as_cells([headings, *([*map(_cell, r)] for r in rows)], name))


def _cell(value: object) -> Cell:
    if isinstance(value, str | float):
        return value
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        return float(value)
    return value.isoformat() if isinstance(value, date) else str(value)
