"""A study's scenarios and those of `--assume`, read as far as that needs no data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import Frequency
from factorcast.data_catalog.periods import read_label
from factorcast.data_catalog.schema import choices
from factorcast.data_catalog.study import ASSUMED, Study

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?"
# The units of the labels that name one period of a series, and an example.
_LABELS: dict[Frequency, tuple[str, str]] = {
    "daily": ("D", "2025-06-30"),
    "weekly": ("D", "2025-06-28"),
    "monthly": ("MD", "2025-06"),
    "quarterly": ("QD", "2025Q2"),
    "annual": ("YD", "2025"),
}


@dataclass(frozen=True)
class Assumption:
    """`day` is in the period, and `unit` is that of its label. `where` starts each message."""

    where: str
    series: str
    day: date
    unit: str
    value: float

    def require_frequency(self, frequency: Frequency) -> None:
        units, example = _LABELS[frequency]
        if self.unit not in units:
            raise InputError(
                f"{self.where}: {self.series} is {frequency}. Name one period, as in {example}."
            )


@dataclass(frozen=True)
class Assumptions:
    """One scenario."""

    id: str
    title: str
    each: tuple[Assumption, ...]


def scenarios(
    study: Study, catalog: Catalog, path: Path, assume: Sequence[str]
) -> tuple[Assumptions, ...]:
    given = [
        (id_, table.title or id_, f"{path.name} [scenarios.{id_}]", table.assume)
        for id_, table in study.scenarios.items()
    ]
    given += [(ASSUMED, "What if", "--assume", tuple(assume))] * bool(assume)
    return tuple(
        Assumptions(id_, title, tuple(_read(text, f"{where} '{text}'", catalog) for text in texts))
        for id_, title, where, texts in given
    )


def _read(text: str, where: str, catalog: Catalog) -> Assumption:
    subject, _, number = (part.strip() for part in text.rpartition("="))
    series, _, period = (part.strip() for part in subject.rpartition(":"))
    if not (series and period and number):
        raise InputError(f"{where}: write SERIES:PERIOD=VALUE, as in UNRATE:2025-06=4.5.")
    if series not in catalog.series and not catalog.adopt:
        raise InputError(
            f"{where}: the catalog has no series '{series}'. {choices(series, catalog.series)}"
        )
    label = read_label(period)
    if not (label and label.day_first) or label.day_first != label.month_first or label.short_year:
        raise InputError(f"{where}: '{period}' is no period. Write 2025-06, 2025Q2 or 2025-06-28.")
    if not re.fullmatch(_NUMBER, number):
        raise InputError(
            f"{where}: '{number}' is not a plain number. Give the value as the series is "
            "published, with a decimal point, and without a unit or a mark between thousands."
        )
    assumption = Assumption(where, series, label.day_first, label.unit, float(number))
    if series in catalog.series:
        assumption.require_frequency(catalog.series[series].frequency)
    return assumption
