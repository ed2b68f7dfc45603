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


def test_a_newer_or_damaged_file_is_refused_and_left_alone(record):
    path = next(record.folder.glob("*.forecasts.parquet"))
    pq.write_table(
        pq.read_table(path).replace_schema_metadata({"factorcast.record.format": "2"}), path
    )
    with pytest.raises(SourceError, match=r"has format 2.*Upgrade"):
        record.scored()
    path.write_bytes(b"damaged")
    with pytest.raises(SourceError, match="Restore it"):
        record.scored()
    assert path.read_bytes() == b"damaged"
