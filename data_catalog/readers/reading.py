"""A panel that was read from a file, with an account of how."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from factorcast.data_catalog.panel import Panel, Vintages
from factorcast.data_catalog.readers.grid import Cell, as_text
from factorcast.data_catalog.readers.options import ReadOptions


@dataclass(frozen=True)
class Reading:
    """A panel and how it was found. `publication` is "FRED-MD" or "FRED-QD" for those files.

    A file that dates its own values has `vintages`, and `panel` holds the newest values.
    A lone series that is named by its heading may have a reading `by_id`, for where that is taken.
    """

    panel: Panel
    format: str
    layout: str
    notes: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    publication: str = ""
    vintages: tuple[Vintages, ...] = ()
    by_id: "Reading | None" = None


def idle_notes(cells: Iterable[Cell], options: ReadOptions) -> list[str]:
    """A note on each word of `ignore` that no cell holds. A name may be made of several cells."""
    if not options.ignore:
        return []
    texts = tuple(f"{as_text(cell).casefold()} " for cell in set(cells))
    idle = (word for word in options.ignore if not f"{as_text(word).casefold()} ".startswith(texts))
    return [f"`ignore` names '{word}', which is not in the file." for word in idle]
