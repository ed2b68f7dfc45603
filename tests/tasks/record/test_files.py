import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from factorcast.data_catalog.errors import SourceError
from factorcast.tasks.record.files import Record


@pytest.fixture
def record(home):
    """A record as format 1 wrote it, with made-up numbers. Every release must read it."""
    shutil.copytree(Path(__file__).with_name("record-format-1"), home / "record" / "economy")
    return Record("economy")


def test_a_record_of_format_1_opens_whole(record):
    scored = record.scored()
    assert scored["origin"].tolist() == ["2015-07"] * 3 + ["2015-08"] * 2
    assert scored["forecast"].notna().all()
    assert scored["first_release"].notna().tolist() == [True, False, False, False, False]


def test_a_record_of_format_2_opens_whole_after_one_of_format_1(record):
    shutil.copytree(Path(__file__).with_name("record-format-2"), record.folder, dirs_exist_ok=True)
    scored = record.scored()
    assert scored["as_of"].tolist()[4:] == ["2015-08-31"] + ["2026-11-30"] * 4
    assert scored["forecast"].notna().all()
    assert record.read("outcomes")["as_of"].tolist() == ["2015-08-31", "2026-11-30"]


def test_format_1_gets_days_and_is_never_rewritten(record):
    before = {path: path.read_bytes() for path in record.folder.iterdir()}
    assert record.scored()["as_of"].tolist() == ["2015-07-31"] * 3 + ["2015-08-31"] * 2
    assert {path: path.read_bytes() for path in record.folder.iterdir()} == before


def test_an_origin_of_format_1_that_was_dated_ahead_gets_the_day_of_its_run(record):
    path = sorted(record.folder.glob("*.forecasts.parquet"))[-1]
    table = pq.read_table(path)
    ahead = table.set_column(table.column_names.index("origin"), "origin", [["2027-02"] * 2])
    pq.write_table(ahead, path)
    assert record.last_issue()["as_of"].tolist() == ["2026-12-20"] * 2


def test_a_newer_or_damaged_file_is_refused_and_left_alone(record):
    path = next(record.folder.glob("*.forecasts.parquet"))
    pq.write_table(
        pq.read_table(path).replace_schema_metadata({"factorcast.record.format": "3"}), path
    )
    with pytest.raises(SourceError, match=r"has format 3.*Upgrade"):
        record.scored()
    path.write_bytes(b"damaged")
    with pytest.raises(SourceError, match="Restore it"):
        record.scored()
    assert path.read_bytes() == b"damaged"
