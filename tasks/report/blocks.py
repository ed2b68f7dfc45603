"""The pieces that the page is laid out from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from factorcast.models.forecasters import Exhibit
from factorcast.tasks.formats import shown
from factorcast.tasks.report import charts

_MOST_ROWS = 150
_MOST_COLUMNS_IN_HALF = 5
_SHADES = (0.5, 1, 2, 3)


@dataclass(frozen=True)
class Picture:
    title: str
    image: str
    caption: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """Rows whose first cell is `lead` are emphasised. `starred` figures leave room for stars.

    The first `labels` columns hold words. A `full` table takes the page's width.
    """

    title: str
    frame: pd.DataFrame
    caption: str = ""
    lead: str | None = None
    starred: bool = False
    full: bool = False
    labels: int = 1
    unit: str = ""

    @cached_property
    def rows(self) -> list[list[str]]:
        rows = self.frame.head(_MOST_ROWS).itertuples(index=False)
        return [[shown(cell) for cell in row] for row in rows]

    @property
    def rows_left_out(self) -> int:
        return max(len(self.frame) - _MOST_ROWS, 0)

    @property
    def prose(self) -> list[bool]:
        """Which columns hold sentences, and so wrap."""
        return [any(len(cell) > 28 for cell in column) for column in zip(*self.rows, strict=True)]

    @property
    def wide(self) -> bool:
        return self.full or self.frame.shape[1] > _MOST_COLUMNS_IN_HALF or sum(self.prose) > 1


@dataclass(frozen=True)
class Heat:
    """Standard scores, with a column for each month. `partial` marks those that may yet change."""

    title: str
    scores: pd.DataFrame
    caption: str = ""
    partial: pd.DataFrame | None = None
    wide = True

    @property
    def shaded(self) -> Iterator[tuple[str, list[tuple[str, str]]]]:
        """Each row's name, and the style and text of its cells."""
        values = self.scores.to_numpy()
        partial = np.zeros(values.shape, bool) if self.partial is None else self.partial.to_numpy()
        for name, *row in zip(self.scores.index, values, partial, strict=True):
            yield name, [*map(_cell, *row)]


def _cell(score: float, partial: bool) -> tuple[str, str]:
    if np.isnan(score):
        return "none", ""
    shade = f"{'up' if score > 0 else 'down'}{sum(abs(score) >= step for step in _SHADES)}"
    return (f"{shade} partial", f"({score:z.1f})") if partial else (shade, f"{score:z.1f}")


@dataclass(frozen=True)
class Fold:
    """Blocks that stay out of sight until the reader opens them."""

    title: str
    folded: "list[Block]"


Block = Picture | Table | Heat | Fold


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]
    preface: Sequence[str] = ()


def captioned_once(sections: Iterable[Section]) -> list[Section]:
    """The sections that have blocks, without the captions that an earlier block has."""
    seen: set[str] = set()

    def once(block: Block) -> Block:
        if isinstance(block, Fold):
            return replace(block, folded=[*map(once, block.folded)])
        repeated = block.caption in seen
        seen.add(block.caption)
        return replace(block, caption="") if repeated else block

    return [replace(each, blocks=[*map(once, each.blocks)]) for each in sections if each.blocks]


def from_exhibit(model: str, exhibit: Exhibit, name: Callable[[str], str] = str) -> Block:
    """`name` gives the title of a label that is a series."""

    def named(label: object) -> object:
        return name(label) if isinstance(label, str) else label

    title, frame = f"{model}: {exhibit.title}", exhibit.frame.rename(index=named, columns=named)
    if "series" in frame.columns:
        frame = frame.assign(series=frame["series"].map(named))
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, each)) for each in frame.columns], axis=1)
    if exhibit.kind == "table" or frame.empty:
        if not (isinstance(frame.index, pd.RangeIndex) and frame.index.name is None):
            frame = frame.rename_axis([each or "" for each in frame.index.names])
            frame = frame.reset_index(allow_duplicates=True)
        return Table(title, frame, exhibit.caption)
    if exhibit.kind == "lines":
        labelled = frame.index.name and not isinstance(frame.index, pd.PeriodIndex)
        image = charts.lines(frame, label=str(frame.index.name) if labelled else "")
    else:
        image = charts.bars(frame) if exhibit.kind == "bars" else charts.heatmap(frame)
    return Picture(title, image, exhibit.caption)
