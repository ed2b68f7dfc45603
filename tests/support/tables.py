"""Small files written inline, and panels in a form that is easy to compare."""

import io

import xlsxwriter

from factorcast.data_catalog.periods import period_labels
from factorcast.data_catalog.readers import ReadOptions, read_bytes


def values_of(panel):
    """{series: {period: value}}, without what is missing."""
    observed = {name: panel[name].dropna() for name in panel.names}
    return {
        name: dict(zip(period_labels(values.index), values.tolist(), strict=True))
        for name, values in observed.items()
    }


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return values_of(read_bytes(data, "data.csv", ReadOptions(**options)))


def workbook(**sheets):
    """The bytes of an .xlsx file with these rows in each sheet."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "mmm-yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for position, row in enumerate(rows):
                sheet.write_row(position, 0, row)
    return stream.getvalue()
