"""Reading a publication's vintages back from its segments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.store.edition import Block, Edition
from factorcast.data_catalog.store.segment import Segment


@dataclass(frozen=True)
class _Cells:
    """Every value ever written at one frequency. It holds from version `since` to `until` - 1."""

    first: int
    periods: int
    names: dict[str, int]
    position: NDArray[np.int64]  # in the flattened grid of series by periods
    value: NDArray[np.float64]
    since: NDArray[np.int64]
    until: NDArray[np.int64]

    @classmethod
    def of(cls, changes: pd.DataFrame) -> "_Cells":
        series, names = pd.factorize(changes["series"])
        period, since = (changes[key].to_numpy(dtype=np.int64) for key in ("period", "entry"))
        first, periods = int(period.min()), int(np.ptp(period)) + 1
        position = series * periods + period - first
        order = np.argsort(position, kind="stable")
        overwritten = position[order[1:]] == position[order[:-1]]
        until = np.full(len(order), np.iinfo(np.int64).max)
        until[order[:-1][overwritten]] = since[order[1:][overwritten]]
        rows = {name: row for row, name in enumerate(names.tolist())}
        return cls(first, periods, rows, position, changes["value"].to_numpy(), since, until)

    def block(self, version: int, names: list[str]) -> Block:
        live = np.flatnonzero((self.since <= version) & (version < self.until))
        # The extra row stands for a series that has never had a value.
        grid = np.full((len(self.names) + 1, self.periods), np.nan)
        grid.ravel()[self.position[live]] = self.value[live]
        return Block(names, self.first, grid[[self.names.get(n, -1) for n in names]]).trimmed()


class History(Mapping[date, Panel]):
    """A publication's stored vintages, by ascending date. Of two on one date the later holds.

    Nothing is decoded until a panel is asked for. Each panel is a fresh copy, so threads can share
    a history.
    """

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.segments = tuple(segments)
        written = [(segment.header, e) for segment in segments for e in segment.header.entries]
        # A version is a position in the order of writing, which need not be that of the dates.
        self._layouts = [header.layouts[entry.layout] for header, entry in written]
        versions = {entry.vintage: version for version, (_, entry) in enumerate(written)}
        self._versions = dict(sorted(versions.items()))
        self.digests = {day: written[version][1].digest for day, version in self._versions.items()}

    def __getitem__(self, vintage: date) -> Panel:
        return self._edition(self._versions[vintage]).panel()

    def __contains__(self, vintage: object) -> bool:
        return vintage in self._versions

    def __iter__(self) -> Iterator[date]:
        return iter(self._versions)

    def __len__(self) -> int:
        return len(self._versions)

    def known_on(self, day: date) -> Panel | None:
        """The vintage that was in force at the end of `day`, if the store has one so old."""
        vintage = max((vintage for vintage in self if vintage <= day), default=None)
        return None if vintage is None else self[vintage]

    def first_written(self) -> Panel | None:
        return self._edition(0).panel() if self._layouts else None

    def last_written(self) -> Edition:
        return self._edition(len(self._layouts) - 1) if self._layouts else Edition.of(Panel({}))

    def _edition(self, version: int) -> Edition:
        layout = self._layouts[version]
        columns = layout.columns.items()
        return Edition(layout, {f: self._cells[f].block(version, names) for f, names in columns})

    @cached_property
    def _cells(self) -> dict[str, _Cells]:
        tables = [segment.changes() for segment in self.segments]
        counts = [len(segment.header.entries) for segment in self.segments]
        changes = pa.concat_tables(tables).to_pandas(use_threads=False)
        changes["entry"] += np.repeat(np.cumsum([0, *counts[:-1]]), [len(t) for t in tables])
        return {str(freq): _Cells.of(rows) for freq, rows in changes.groupby("frequency")}
