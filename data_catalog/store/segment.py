"""The store's file format. A segment is one Parquet file, written once and never changed.

Its rows are the cells in which each of its vintages differs from the vintage written before, so
an archive of near-identical files takes little more room than one. A header in the Parquet
metadata lists the vintages and the raw replies that they were read from.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray
from pydantic import BaseModel

from factorcast.data_catalog.errors import SourceError

FORMAT = 1

_COLUMNS = pa.schema(
    {
        "entry": pa.int32(),
        "frequency": pa.string(),
        "series": pa.string(),
        "period": pa.int32(),
        "value": pa.float64(),
    }
)
_HEADER = b"factorcast"


class Changes(NamedTuple):
    """Some rows of a segment."""

    entry: NDArray[np.int64]  # a position in Header.entries
    frequency: NDArray[np.object_]
    series: NDArray[np.object_]
    period: NDArray[np.int64]  # the ordinal of a pandas Period
    value: NDArray[np.float64]  # NaN where a value was withdrawn


class Layout(BaseModel, frozen=True):
    """All of a panel but its numbers. `columns` is keyed by frequency."""

    columns: dict[str, list[str]]
    codes: dict[str, int]
    titles: dict[str, str]


class Entry(BaseModel, frozen=True):
    vintage: date
    digest: str
    layout: int  # a position in Header.layouts


class Receipt(BaseModel, frozen=True):
    """Where a raw reply came from, and its checksum."""

    url: str
    sha256: str


class Header(BaseModel, frozen=True):
    format: int = FORMAT
    publication: str
    written: datetime
    entries: list[Entry]
    layouts: list[Layout]
    receipts: list[Receipt]


@dataclass(frozen=True)
class Segment:
    header: Header
    content: bytes

    @classmethod
    def of(cls, header: Header, changes: Sequence[Changes]) -> "Segment":
        columns = [np.concatenate(parts) for parts in zip(*changes, strict=True)]
        table = pa.table(columns, schema=_COLUMNS) if columns else _COLUMNS.empty_table()
        sink = pa.BufferOutputStream()
        pq.write_table(
            table.replace_schema_metadata({_HEADER: header.model_dump_json()}),
            sink,
            compression="zstd",
            store_schema=True,
        )
        return cls(header, sink.getvalue().to_pybytes())

    @classmethod
    def read(cls, path: Path, number: int) -> "Segment":
        """The file that should be segment `number` of its publication."""
        content = path.read_bytes()
        if path.name != _file_name(number, content):
            in_place = path.name.startswith(f"{number:06d}-")
            fault = "does not match its checksum" if in_place else "follows a file that is missing"
            raise SourceError(
                f"The vintage store is damaged: {path} {fault}. Restore {path.parent} from a "
                "backup, or move that folder away and fetch or import its vintages again."
            )
        header = pq.read_schema(pa.BufferReader(content)).metadata[_HEADER]
        return cls(Header.model_validate_json(header), content)

    def file_name(self, number: int) -> str:
        return _file_name(number, self.content)

    def changes(self) -> pa.Table:
        names = ["frequency", "series"]
        file = pq.ParquetFile(pa.BufferReader(self.content), read_dictionary=names)
        return file.read(use_threads=False)


def _file_name(number: int, content: bytes) -> str:
    return f"{number:06d}-{sha256(content).hexdigest()[:16]}.parquet"
