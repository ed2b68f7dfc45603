"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import io
import re
from itertools import islice

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.readers.files import MAX_CELLS, check_size
from factorcast.data_catalog.readers.grid import Grid, NoTableError, as_cells
from factorcast.data_catalog.readers.options import setting

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "mac-roman", "cp850", "cp1250")
_USUAL_SIGNS = "\xa0€£°§…\u2013\u2019ÄÅÖÜÉØÆ"
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# A number or a period, near enough to tell which separator cuts between whole cells.
_FIGURE = re.compile(r"[-+\d.,:/* \xa0\u202f\u2212'%eEMQT]*\d[ *%]*")
_SAMPLE = 200_000


def read_text(data: bytes, name: str, encoding: str | None) -> Grid:
    text, encoding = _decode(data, name, encoding)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    _refuse_other_formats(text[:2000].lstrip().lower(), name)
    declared = re.match(r'"?sep=([^\n"])', text)
    separator = declared[1] if declared else _separator(text[:_SAMPLE])
    cells = text.count("\n") + (separator != " ") * text.count(separator)
    check_size(name, cells, MAX_CELLS, "cells")
    rows = _rows(text, separator, name)
    if declared:
        rows[0] = []
    elif separator == " " and text[0] in ' "' and {*map(len, rows[1:])} == {len(rows[0]) + 1}:
        rows[0].insert(0, "")  # R gives the names of the rows no heading
    described = f"text in {encoding}, separated by {_SEPARATORS.get(separator, separator)}"
    return Grid(name, described, as_cells(rows, name), separator, [len(row) for row in rows])


def _rows(text: str, separator: str, name: str) -> list[list[str]]:
    padded = separator == " " or f"{separator} " in text or "\n " in text
    if not padded and '"' not in text:  # twice as fast as the csv module
        return [line.split(separator) for line in text.removesuffix("\n").split("\n")]
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for row in reader:
            rows.append(row)
    except csv.Error as error:
        raise _open_quote(name, len(rows)) from error
    if reader.line_num > len(rows):
        _refuse_swallowed_rows(rows, separator, name)
    return rows


def _decode(data: bytes, name: str, chosen: str | None) -> tuple[str, str]:
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    encoding = marked or chosen or _unmarked_unicode(data)
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0"), encoding
    except UnicodeDecodeError as error:
        guess = None if marked or chosen else _code_page(data)
        if guess:
            return data.decode(guess), f"{guess} (a guess, which matters only for names)"
        row = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, row {row}: this is not {encoding} text. Save the file as CSV in UTF-8, "
            f"or name its encoding, such as {setting('encoding', 'cp1251')}."
        ) from error


def _unmarked_unicode(data: bytes) -> str:
    """Digits in UTF-16 have a zero in every other byte."""
    even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
    if abs(even - odd) > len(data[:1000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _code_page(data: bytes) -> str | None:
    """The Latin code page that makes most sense of the few bytes above 127.

    There is none for whole words of such bytes, since a handful of names cannot tell Cyrillic
    from Greek or Chinese, nor for a file that is mostly UTF-8.
    """
    high = b"".join(re.findall(rb"[\x80-\xff]", data))
    as_utf8 = len(re.findall(rb"[\xc2-\xc5\xe2][\x80-\xbf]", data))
    if b"\0" in data or re.search(rb"[\x80-\xff]{4}", data) or 4 * as_utf8 >= len(high):
        return None
    letters = {page: high.decode(page, "replace") for page in _LATIN_PAGES}
    return max(
        (page for page in letters if "\ufffd" not in letters[page]),
        key=lambda page: sum(c.islower() or c in _USUAL_SIGNS for c in letters[page][:_SAMPLE]),
    )


def _refuse_other_formats(start: str, name: str) -> None:
    if not start:
        raise NoTableError(f"{name} is empty. Export or download it again.")
    if start.startswith("<") and re.search(r"<(!doctype html|html|head|body|table|title)", start):
        raise InputError(
            f"{name} is an HTML page, not data. Sites send one for a file that is not published, "
            "or to ask for a login. Download the file in a browser, or save the table as CSV."
        )
    if start.count("\0") > 3 or re.match(r'<\?xml|%pdf|[\[{]\s*[\[{"]', start):
        raise NoTableError(f"{name} is not a CSV, TSV, Excel or Parquet file. Save it as one.")


def _separator(sample: str) -> str:
    """The separator that leaves most of the text in cells that look like figures."""

    def score(separator: str) -> int:
        lines = islice(io.StringIO(sample), 300)
        rows = (line.replace('"', "").rstrip("\n").split(separator, 20)[:20] for line in lines)
        return sum(len(cell) for row in rows if len(row) > 1 for cell in row if _figure(cell))

    present = [separator for separator in _SEPARATORS if separator != " " and separator in sample]
    if present == [","]:
        return ","
    scores = {separator: score(separator) for separator in present}
    if not any(scores.values()):
        return " " if "," not in present and score(" ") else ","
    return max(scores, key=scores.__getitem__)


def _figure(cell: str) -> bool:
    return len(cell) < 40 and _FIGURE.fullmatch(cell) is not None


def _refuse_swallowed_rows(rows: list[list[str]], separator: str, name: str) -> None:
    """A stray quotation mark takes the rows after it into one cell."""
    for position, row in enumerate(rows):
        for line in "".join(row).split("\n")[1:] if any("\n" in cell for cell in row) else ():
            cells = [cell for cell in line.split(separator) if cell]
            if len(cells) > 1 and 2 * sum(map(_figure, cells)) > len(cells):
                raise _open_quote(name, position)


def _open_quote(name: str, row: int) -> InputError:
    return InputError(f"{name}, row {row + 1}: a quotation mark is not closed. Close or remove it.")
