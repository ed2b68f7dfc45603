"""A panel that was read from a file, with an account of how."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from factorcast.data_catalog.panel import Panel, Vintages


@dataclass(frozen=True)
class Reading:
    """A panel and how it was found. `publication` is "FRED-MD" or "FRED-QD" for those files.

    A file that dates its own values has `vintages`, and `panel` holds the newest values.
    """

    panel: Panel
    format: str
    layout: str
    notes: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    publication: str = ""
    vintages: tuple[Vintages, ...] = ()
