"""The record of issued forecasts: Parquet files that are added, and never changed.

`record/STUDY/` holds one `*.forecasts.parquet` for each issue, and a `*.outcomes.parquet` whenever
a run sees a new or revised outcome of an issued forecast. Each file states its format.
"""

import io
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal
from urllib.parse import quote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from factorcast.data_catalog.atomic import write_atomically
from factorcast.data_catalog.errors import SourceError
from factorcast.data_catalog.home import home

FORMAT = 2
_FORMAT_KEY = b"factorcast.record.format"
_TIME = "%Y%m%dT%H%M%S%fZ"

Part = Literal["forecasts", "outcomes"]
# An outcome scores a forecast only if both measure the same thing in the same data.
QUANTITY = ["source", "target", "measure", "period", "horizon"]


class Record:
    def __init__(self, study: str) -> None:
        self.folder = home() / "record" / quote(study, "")

    def read(self, part: Part) -> pd.DataFrame | None:
        """All rows of one part, oldest first, or None if there are none."""
        parts = [_read(path) for path in sorted(self.folder.glob(f"*.{part}.parquet"))]
        return pd.concat(parts, ignore_index=True) if parts else None

    def last_issue(self) -> pd.DataFrame | None:
        paths = sorted(self.folder.glob("*.forecasts.parquet"))
        return _read(paths[-1]) if paths else None

    def append(self, part: Part, rows: pd.DataFrame) -> None:
        # The files keep their order even if the clock is put back.
        last = max((path.name for path in self.folder.glob("[0-9]*T*Z.*.parquet")), default="")
        now = datetime.now(UTC)
        if last:
            written = datetime.strptime(last.partition(".")[0], _TIME).replace(tzinfo=UTC)
            now = max(now, written + timedelta(microseconds=1))
        table = pa.Table.from_pandas(rows.assign(recorded=now), preserve_index=False)
        content = io.BytesIO()
        pq.write_table(table.replace_schema_metadata({_FORMAT_KEY: str(FORMAT)}), content)
        try:
            write_atomically(self.folder / f"{now:{_TIME}}.{part}.parquet", content.getvalue())
        except OSError as error:
            raise SourceError(
                f"Cannot add to the record in {self.folder} ({error.strerror}). "
                "Free some space or mend the folder's permissions, and run again."
            ) from error

    def scored(self) -> pd.DataFrame | None:
        """The issued forecasts, each with its outcome as first seen and as last seen."""
        forecasts, outcomes = self.read("forecasts"), self.read("outcomes")
        if forecasts is None:
            return None
        if outcomes is None:
            return forecasts.assign(first_release=float("nan"), latest=float("nan"))
        seen = outcomes.sort_values(["as_of", "recorded"]).groupby(QUANTITY)["value"]
        known = seen.agg(first_release="first", latest="last").reset_index()
        return forecasts.merge(known, on=QUANTITY, how="left")


def _read(path: Path) -> pd.DataFrame:
    try:
        table = pq.ParquetFile(path).read()
        version = int((table.schema.metadata or {})[_FORMAT_KEY])
    except (OSError, KeyError, ValueError) as error:
        raise SourceError(
            f"{path} is damaged or no part of the record ({error}). "
            "Restore it from a backup, or move it out of that folder."
        ) from error
    if version > FORMAT:
        raise SourceError(
            f"{path} has format {version}, and this factorcast reads formats up to {FORMAT}. "
            "Upgrade factorcast. The record is untouched."
        )
    frame: pd.DataFrame = table.to_pandas()
    return _with_days(frame) if version == 1 else frame


def _with_days(frame: pd.DataFrame) -> pd.DataFrame:
    """Format 1 has no `as_of`. An origin was its month's end, but knew nothing after its run."""
    ends = pd.PeriodIndex(frame["origin"], freq="M").asfreq("D").astype(str)
    days = map(min, ends, frame["recorded"].dt.strftime("%Y-%m-%d"))
    return frame.assign(as_of=pd.array(list(days), "str"))
