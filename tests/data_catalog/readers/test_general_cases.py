"""Made-up values in the layouts of real downloads, read by the general reader alone."""

import csv

import pytest
from tables import values_of

from factorcast.data_catalog.readers import read_panel
from factorcast.data_catalog.readers.formats import read_grids
from factorcast.data_catalog.readers.options import DETECT
from factorcast.data_catalog.readers.tables.general import read_table

CASES = [
    "code_rows_above.xlsx",
    "contents_sheet.xlsx",
    "halves_among_months.csv",
    "long_empty_symbol.csv",
    "long_one_series.csv",
    "many_flags.tsv",
    "short_rows.csv",
    "titled_annual.csv",
    "two_row_names.xlsx",
    "unheaded_remark.csv",
    "utc_month_starts.csv",
    "year_by_month.csv",
    "year_dot_month.xlsx",
]


@pytest.mark.parametrize("name", CASES)
def test_a_case_gives_its_expected_table(name, shared):
    path = shared.parent / "cases" / name
    if not path.exists():
        pytest.skip("the shared cases are not here")
    expected = {}
    for row in csv.DictReader(path.with_suffix(".expected.csv").read_text().splitlines()):
        expected.setdefault(row["series"], {})[row["period"]] = float(row["value"])
    grid = read_grids(path.read_bytes(), name, DETECT)[-1]
    assert values_of(read_table(grid, DETECT).panel) == expected
    assert values_of(read_panel(path)) == expected
