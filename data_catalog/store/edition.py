"""A panel as plain arrays, in which thousands of vintages can be compared quickly."""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.store.segment import Changes, Layout


@dataclass(frozen=True)
class Block:
    """The series of one frequency, a row each, from the period whose ordinal is `first`."""

    names: list[str]
    first: int
    values: NDArray[np.float64]

    @property
    def stop(self) -> int:
        return self.first + int(self.values.shape[1])

    def trimmed(self) -> "Block":
        """Without the empty periods at either end."""
        filled = np.flatnonzero(~np.isnan(self.values).all(axis=0))
        start, stop = (int(filled[0]), int(filled[-1]) + 1) if filled.size else (0, 0)
        return Block(self.names, self.first + start, self.values[:, start:stop])


@dataclass(frozen=True)
class Edition:
    layout: Layout
    blocks: dict[str, Block]

    @classmethod
    def of(cls, panel: Panel) -> "Edition":
        blocks = {}
        for freq, frame in sorted(panel.frames.items()):
            first = frame.index[0].ordinal if len(frame) else 0
            block = Block(frame.columns.tolist(), first, frame.to_numpy(dtype=float).T).trimmed()
            if block.values.size:
                blocks[freq] = block
        columns = {freq: block.names for freq, block in blocks.items()}
        layout = Layout(columns=columns, codes=dict(panel.codes), titles=dict(panel.titles))
        return cls(layout, blocks)

    def panel(self) -> Panel:
        frames = {
            freq: pd.DataFrame(
                block.values.T,
                index=pd.PeriodIndex.from_ordinals(np.arange(block.first, block.stop), freq=freq),
                columns=block.names,
            )
            for freq, block in self.blocks.items()
        }
        return Panel(frames, dict(self.layout.codes), dict(self.layout.titles))

    def digest(self) -> str:
        """Equal for the same series, numbers and codes, in whatever order. Part of the format."""
        digest = sha256(repr(sorted(self.layout.codes.items())).encode())
        for freq, block in self.blocks.items():
            values = block.values[np.argsort(block.names)]
            digest.update(repr((freq, int(block.first), sorted(block.names))).encode())
            # NaN and zero each have more than one bit pattern.
            digest.update(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()[:32]

    def changes_since(self, old: "Edition", entry: int) -> Iterator[Changes]:
        """The cells that turn `old` into this edition."""
        for freq in sorted({*old.blocks, *self.blocks}):
            sides = old.blocks.get(freq), self.blocks.get(freq)
            blocks = [block for block in sides if block]
            names = list(dict.fromkeys(name for block in blocks for name in block.names))
            rows = {name: row for row, name in enumerate(names)}
            first, stop = min(b.first for b in blocks), max(b.stop for b in blocks)
            before, after = grids = np.full((2, len(names), stop - first), np.nan)
            for grid, block in zip(grids, sides, strict=True):
                if block:
                    periods = slice(block.first - first, block.stop - first)
                    grid[[rows[name] for name in block.names], periods] = block.values
            series, period = np.nonzero((before != after) & ~(np.isnan(before) & np.isnan(after)))
            yield Changes(
                entry=np.full(len(series), entry),
                frequency=np.array([freq], dtype=object).repeat(len(series)),
                series=np.array(names, dtype=object)[series],
                period=first + period,
                value=after[series, period],
            )
