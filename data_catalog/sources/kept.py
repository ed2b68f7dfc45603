"""A catalog's own files as a source: as they stand, and as each run has found them."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import dropwhile

from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages
from factorcast.data_catalog.periods.releases import months_between
from factorcast.data_catalog.readers import read_vintages
from factorcast.data_catalog.readers.options import DataFile
from factorcast.data_catalog.readers.vintages import LazyPanels
from factorcast.data_catalog.store.edition import Edition
from factorcast.data_catalog.store.store import VintageStore

# A file that ends further back than this is history. The day on which it was read dates nothing.
_CURRENT_MONTHS = 6


def file_history(catalog: Catalog, file: DataFile, keep: bool) -> Iterator[Vintages]:
    """The publications in one of the catalog's files. `keep` stores an undated one as today's.

    Whether stored or not, a changed file counts as today's vintage.
    """
    store, today = VintageStore(), date.today()
    for vintages in read_vintages(file.path, file):
        if list(vintages.panels) != [UNDATED]:
            yield vintages
            continue
        panel = vintages.panels[UNDATED]
        if keep:
            catalog.stored_as.claim()
            store.add(kept_name(catalog, file, vintages.name), [(today, panel)])
        history = store.history(kept_name(catalog, file, vintages.name))
        stored = [day for day in history if day <= today]
        states: dict[date, Panel | Callable[[], Panel]]
        states = {day: partial(history.__getitem__, day) for day in stored}
        if not stored or history.digests[stored[-1]] != Edition.of(panel).digest():
            states[today] = panel
        current = {day: states[day] for day in _from_the_first_current(LazyPanels(states))}
        panels = LazyPanels({**current, UNDATED: panel})
        yield Vintages(vintages.name, panels, kept=True, original=history.first_written())


def kept_name(catalog: Catalog, file: DataFile, member: str) -> str:
    """Part of the store's format. The path is from the catalog, so that both can move together."""
    near = file.path.is_relative_to(catalog.path.parent)
    path = file.path.relative_to(catalog.path.parent) if near else file.path
    parts = (path.as_posix(), member if member != path.name else "", file.sheet)
    return f"{' '.join(filter(None, parts))} kept for {catalog.stored_as.name}"


def _from_the_first_current(panels: LazyPanels) -> list[date]:
    return list(dropwhile(lambda day: _is_history(panels[day], day), panels))


def _is_history(panel: Panel, day: date) -> bool:
    frames = (frame.dropna(how="all") for frame in panel.frames.values())
    ends = [frame.index[-1].end_time.date() for frame in frames if len(frame)]
    return not ends or months_between(max(ends), day) > _CURRENT_MONTHS
