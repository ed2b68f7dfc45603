"""Excel 2003's XML workbooks, which the OECD and others name .xls."""

from xml.etree import ElementTree

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers.files import MAX_CELLS, check_size
from factorcast.data_catalog.readers.grid import Cell

_NAMESPACE = "urn:schemas-microsoft-com:office:spreadsheet"
_SS = f"{{{_NAMESPACE}}}"


def is_xml_workbook(data: bytes) -> bool:
    start = data[:4000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"<") and b"Workbook" in start and _NAMESPACE.encode() in start


def xml_sheets(data: bytes, name: str) -> dict[str, tuple[bool, list[list[Cell]]]]:
    """By its name, whether each sheet is visible, and its rows."""
    try:
        if b"<!DOCTYPE" in data.replace(b"\0", b""):
            raise ValueError("it declares a document type, which no workbook does")
        return {
            sheet.get(f"{_SS}Name", ""): (not sheet.findtext(".//{*}Visible"), _rows(sheet, name))
            for sheet in ElementTree.fromstring(data.lstrip()).iter(f"{_SS}Worksheet")
        }
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(
            f"{name} is a damaged Excel 2003 XML workbook: {error}. Download it again, or open it "
            "in Excel and save it as .xlsx."
        ) from error


def _rows(sheet: ElementTree.Element, name: str) -> list[list[Cell]]:
    """Empty rows and cells are not written: the next one has an index, from 1."""
    rows: list[list[Cell]] = []
    width = 1
    for row in sheet.iter(f"{_SS}Row"):
        place = int(row.get(f"{_SS}Index", len(rows) + 1))
        check_size(name, place * width, MAX_CELLS, "cells")
        rows += [[] for _ in range(place - len(rows))]
        column = 0
        for cell in row.iter(f"{_SS}Cell"):
            column = int(cell.get(f"{_SS}Index", column + 1))
            width = max(width, column)
            check_size(name, place * width, MAX_CELLS, "cells")
            rows[-1] += [*[""] * (column - 1 - len(rows[-1])), _value(cell.find(f"{_SS}Data"))]
            column += int(cell.get(f"{_SS}MergeAcross", 0))
        rows += [[] for _ in range(min(int(row.get(f"{_SS}Span", 0)), MAX_CELLS))]
    return rows


def _value(data: ElementTree.Element | None) -> Cell:
    if data is None or (kind := data.get(f"{_SS}Type")) == "Error":
        return ""
    text = "".join(data.itertext())
    if kind == "Number" and text.strip():
        return float(text)
    return text.removesuffix("T00:00:00.000") if kind == "DateTime" else text
