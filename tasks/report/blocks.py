"""The pieces that the page is laid out from."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from factorcast.models.forecasters import Exhibit
from factorcast.tasks.formats import shown
from factorcast.tasks.report import charts

_MOST_ROWS = 150
_MOST_COLUMNS_IN_HALF = 5


@dataclass(frozen=True)
class Picture:
    title: str
    image: str
    caption: str = ""


@dataclass(frozen=True)
class Table:
    """Rows whose first cell is `lead` are emphasised. `starred` figures leave room for stars."""

    title: str
    frame: pd.DataFrame
    caption: str = ""
    lead: str | None = None
    starred: bool = False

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
        return self.frame.shape[1] > _MOST_COLUMNS_IN_HALF or sum(self.prose) > 1


Block = Picture | Table


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]
    preface: str = ""


def from_exhibit(model: str, exhibit: Exhibit) -> Block:
    title, frame = f"{model}: {exhibit.title}", exhibit.frame
    if isinstance(frame.columns, pd.MultiIndex):
        frame = frame.set_axis([" ".join(map(str, name)) for name in frame.columns], axis=1)
    if exhibit.kind == "table" or frame.empty:
        if not (isinstance(frame.index, pd.RangeIndex) and frame.index.name is None):
            frame = frame.rename_axis([name or "" for name in frame.index.names])
            frame = frame.reset_index(allow_duplicates=True)
        return Table(title, frame, exhibit.caption)
    if exhibit.kind == "lines":
        named = frame.index.name and not isinstance(frame.index, pd.PeriodIndex)
        image = charts.lines(frame, label=str(frame.index.name) if named else "")
    else:
        image = charts.bars(frame) if exhibit.kind == "bars" else charts.heatmap(frame)
    return Picture(title, image, exhibit.caption)
