"""From panels to the cells that changed between them, and back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.store.segment import CHANGES, Layout, Segment


def trimmed(panel: Panel) -> Panel:
    """The panel as the store gives it back: without empty rows at either end."""
    frames = {}
    for freq, frame in sorted(panel.frames.items()):
        filled = np.flatnonzero(~np.isnan(frame.to_numpy(dtype=float)).all(axis=1))
        if filled.size:
            frames[freq] = frame.iloc[filled[0] : filled[-1] + 1]
    return Panel(frames, panel.codes, panel.titles)


def layout_of(panel: Panel) -> Layout:
    return Layout(
        columns={freq: list(frame.columns) for freq, frame in panel.frames.items()},
        codes=dict(sorted(panel.codes.items())),
        titles=dict(sorted(panel.titles.items())),
    )


def digest_of(panel: Panel) -> str:
    """Equal for trimmed panels with the same series, numbers and codes, in whatever order."""
    digest = sha256(repr(sorted(panel.codes.items())).encode())
    for freq, frame in panel.frames.items():
        order = np.argsort(frame.columns.to_numpy())
        values = frame.to_numpy(dtype=float)[:, order]
        digest.update(repr((freq, frame.index[0].ordinal, sorted(frame.columns))).encode())
        # NaN and zero each have more than one bit pattern.
        digest.update(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes())
    return digest.hexdigest()[:32]


def changes_between(old: Panel, new: Panel, entry: int) -> Iterator[pa.Table]:
    """The rows of a segment that turn `old` into `new`."""
    for freq in sorted({*old.frames, *new.frames}):
        sides = [panel.frames.get(freq) for panel in (old, new)]
        frames = [frame for frame in sides if frame is not None]
        names = pd.Index(list(dict.fromkeys(name for f in frames for name in f.columns.tolist())))
        first = min(frame.index[0].ordinal for frame in frames)
        last = max(frame.index[-1].ordinal for frame in frames)
        before, after = grids = np.full((2, len(names), last - first + 1), np.nan)
        for grid, frame in zip(grids, sides, strict=True):
            if frame is not None:
                start = frame.index[0].ordinal - first
                grid[names.get_indexer(frame.columns), start : start + len(frame)] = frame.T
        series, row = np.nonzero((before != after) & ~(np.isnan(before) & np.isnan(after)))
        columns = [
            np.full(len(row), entry),
            pa.repeat(freq, len(row)),
            pa.array(names.tolist()).take(series),
            first + row,
            after[series, row],
        ]
        yield pa.table(columns, schema=CHANGES)


@dataclass(frozen=True)
class _Cells:
    """Every value ever written at one frequency. It holds from version `since` to `until` - 1."""

    names: pd.Index
    calendar: pd.PeriodIndex
    position: NDArray[np.int64]  # in the flattened grid of periods by series
    value: NDArray[np.float64]
    since: NDArray[np.int64]
    until: NDArray[np.int64]

    @classmethod
    def of(cls, freq: str, changes: pd.DataFrame) -> "_Cells":
        series, names = pd.factorize(changes["series"])
        period, since = (changes[key].to_numpy(dtype=np.int64) for key in ("period", "entry"))
        position = (period - period.min()) * len(names) + series
        order = np.argsort(position, kind="stable")
        overwritten = position[order[1:]] == position[order[:-1]]
        until = np.full(len(order), np.iinfo(np.int64).max)
        until[order[:-1][overwritten]] = since[order[1:][overwritten]]
        calendar = pd.PeriodIndex.from_ordinals(
            np.arange(period.min(), period.max() + 1), freq=freq
        )
        value = changes["value"].to_numpy()
        return cls(pd.Index(names.tolist()), calendar, position, value, since, until)

    def frame(self, version: int, columns: list[str]) -> pd.DataFrame:
        live = np.flatnonzero((self.since <= version) & (version < self.until))
        grid = np.full((len(self.calendar), len(self.names)), np.nan)
        grid.ravel()[self.position[live]] = self.value[live]
        # A pandas Index fills caches when it is first searched, so threads must not share one.
        frame = pd.DataFrame(grid, self.calendar.copy(deep=True), self.names.tolist(), copy=False)
        return frame.reindex(columns=columns)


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
        return self._panel(self._versions[vintage])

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

    def last_written(self) -> Panel:
        return self._panel(len(self._layouts) - 1) if self._layouts else Panel({})

    def _panel(self, version: int) -> Panel:
        layout = self._layouts[version]
        frames = {
            freq: self._cells[freq].frame(version, columns)
            for freq, columns in layout.columns.items()
        }
        return trimmed(Panel(frames, dict(layout.codes), dict(layout.titles)))

    @cached_property
    def _cells(self) -> dict[str, _Cells]:
        tables = [segment.changes() for segment in self.segments]
        counts = [len(segment.header.entries) for segment in self.segments]
        changes = pa.concat_tables(tables).to_pandas(use_threads=False)
        changes["entry"] += np.repeat(np.cumsum([0, *counts[:-1]]), [len(t) for t in tables])
        return {
            str(freq): _Cells.of(str(freq), rows) for freq, rows in changes.groupby("frequency")
        }
