"""Columns of a user's own data that are new, or that play no part."""

from collections.abc import Iterator, Sequence

from factorcast.data_catalog.panel import UNDATED, Vintages
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.tasks.formats import abridged

_MOST_NAMED = 6


def column_warnings(given: Sequence[Vintages], dataset: Dataset) -> Iterator[str]:
    """A catalog takes a selection from a publisher's panel, which has its own codes or dates.

    What it leaves out of one is therefore told only when it is new.
    """
    unused = dataset.unused() if given else {}
    for each in given:
        panel = each.panels[max(each.panels)]
        own = UNDATED in each.panels and not panel.codes
        new = _new_columns(each) if dataset.until is None else []
        if used := [name for name in new if name not in unused]:
            yield f"New in {each.name}, and now in use: {abridged(used, _MOST_NAMED)}."
        idle = [name for name in (panel.names if own else new) if name in unused]
        for reason in dict.fromkeys(unused[name] for name in idle):
            names = [name + " (new)" * (name in new) for name in idle if unused[name] == reason]
            names.sort(key=lambda name: name in unused)  # the new ones first
            are = "A column of {} is" if len(names) == 1 else "Columns of {} are"
            yield f"{are.format(each.name)} not used ({reason}): {abridged(names, _MOST_NAMED)}."


def _new_columns(vintages: Vintages) -> list[str]:
    """Those that came with the last change of a kept file."""
    days = [day for day in vintages.panels if day != UNDATED]
    if not vintages.kept or len(days) < 2:
        return []
    before = set(vintages.panels[days[-2]].names)
    return [name for name in vintages.panels[UNDATED].names if name not in before]
