"""What only all labels together can settle: the order of day and month, and the frequency."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import PANDAS_FREQ, Frequency
from factorcast.data_catalog.periods.labels import EXAMPLES, Label, read_label

DateOrder = Literal["day-first", "month-first"]

_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_WEEKDAYS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # from 1 January 1970


class PeriodError(InputError):
    """The label at `position` cannot be read. If it is `ambiguous`, a date order settles it."""

    def __init__(self, message: str, position: int = 0, ambiguous: bool = False) -> None:
        super().__init__(message)
        self.position = position
        self.ambiguous = ambiguous


@dataclass(frozen=True)
class Stamps:
    """Labels that were read together: a day of each (from 1970) and the unit that it names."""

    days: NDArray[np.int64]
    units: NDArray[np.str_]

    def __getitem__(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(self.days[chosen], self.units[chosen])

    def freq(self, frequency: Frequency | None = None) -> str:
        """The pandas frequency: the one given, or the one that labels and spacing show."""
        days = _distinct(self.days)
        unit = min(self.units[self.units != "D"].tolist(), key="WMQY".index, default="D")
        if frequency:
            return _week_of(days) if frequency == "weekly" else PANDAS_FREQ[frequency]
        gap = np.median(np.diff(days)) if len(days) > (1 if unit == "D" else 2) else 0
        if unit == "Y" or (gap >= 350 and self.fits("Y-DEC")):
            return "Y-DEC"
        if unit == "Q" or (gap >= 80 and self.fits("Q-DEC")):
            return "Q-DEC"
        if unit == "M" or gap >= 27:
            return "M"
        on_one_weekday = np.bincount(days % 7).max() >= 0.75 * len(days)
        return _week_of(days) if unit == "W" or (gap >= 6 and on_one_weekday) else "D"

    def periods(self, freq: str) -> pd.PeriodIndex:
        days = self.days
        if freq.startswith("W"):  # a date moved by a holiday belongs to the nearest week's end
            days = days + (_WEEKDAYS.index(freq[2:]) - days + 3) % 7 - 3
        return pd.PeriodIndex.from_ordinals(days, freq="D").asfreq(freq)

    def fits(self, freq: str) -> bool:
        """Whether different days fall in different periods."""
        return self.periods(freq).nunique() == len(_distinct(self.days))

    def odd_one_out(self) -> int | None:
        """The position of, say, a year among months. A plain date goes with any unit."""
        units, counts = np.unique(self.units[self.units != "D"], return_counts=True)
        return int(np.argmax(self.units == units[counts.argmin()])) if len(units) > 1 else None


def _distinct(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """As `np.unique`, which takes eight times as long over a file's dates."""
    ordered = np.sort(numbers)
    return np.append(ordered[:1], ordered[1:][ordered[1:] > ordered[:-1]])


def _week_of(days: NDArray[np.int64]) -> str:
    return f"W-{_WEEKDAYS[np.bincount(days % 7).argmax()]}"


def read_stamps(
    texts: Sequence[str], frequency: Frequency | None = None, order: DateOrder | None = None
) -> Stamps:
    """Read the labels of one calendar. They may repeat and come in any order."""
    if not texts:
        raise PeriodError("There are no periods.")
    labels = []
    for position, text in enumerate(texts):
        if (label := read_label(text)) is None:
            raise PeriodError(f"'{text}' is not a period. Write it like {EXAMPLES}.", position)
        labels.append(label)
    if frequency in (None, "quarterly"):
        labels = _numbered_quarters(texts) or labels
    stamps = _in_order(texts, labels, frequency, order)
    if any(label.short_year for label in labels) and np.ptp(stamps.days):
        position = int(stamps.days.argmin())
        if np.diff(_distinct(stamps.days)).max() > 20 * 365:
            raise PeriodError(
                f"The century of '{texts[position]}' is unclear. Write years with four digits.",
                position,
            )
    return stamps


def _numbered_quarters(texts: Sequence[str]) -> list[Label] | None:
    """2019:4, 2020:1 and 20194, 20201 are quarters if the last number only runs from 1 to 4."""
    quarters = {}
    for text in dict.fromkeys(texts):
        match = re.fullmatch(r"(\d{4})[-/:_ ]?0?([1-4])", text.strip())
        if not match or not (label := read_label(f"{match[1]}Q{match[2]}")):
            return None
        quarters[text] = label
    every_quarter = len({text.strip()[-1] for text in quarters}) == 4
    return [quarters[text] for text in texts] if every_quarter and len(quarters) > 4 else None


def _in_order(
    texts: Sequence[str], labels: list[Label], frequency: Frequency | None, order: DateOrder | None
) -> Stamps:
    """Settle whether 1/2/2020 is in January or February."""
    readings: dict[DateOrder, list[date | None]] = {
        "day-first": [label.day_first for label in labels],
        "month-first": [label.month_first for label in labels],
    }
    tried = {order: readings[order]} if order else readings
    units = np.array([label.unit for label in labels])
    possible = [
        Stamps(np.array([day.toordinal() - _UNIX_EPOCH for day in days if day]), units)
        for days in tried.values()
        if all(days)
    ]
    if not possible:
        usual = min(tried, key=lambda name: tried[name].count(None))
        position = tried[usual].index(None)
        raise PeriodError(
            f"'{texts[position]}' is not a date when read {usual}, as the others are. "
            "Write all dates one way.",
            position,
        )
    if len(possible) == 1 or readings["day-first"] == readings["month-first"]:
        return possible[0]
    one, other = (stamps.periods(stamps.freq(frequency)) for stamps in possible)
    fill = [_fill(one, possible[0]), _fill(other, possible[1])]
    if one.equals(other) or max(fill) >= 2 * min(fill):
        return possible[int(np.argmax(fill))]
    position = int(np.argmax(possible[0].days != possible[1].days))
    day_first, month_first = (f"{days[position]:%d %B %Y}" for days in readings.values())
    raise PeriodError(
        f"'{texts[position]}' may be {day_first} or {month_first}, and no other date settles it.",
        position,
        ambiguous=True,
    )


def _fill(periods: pd.PeriodIndex, stamps: Stamps) -> float:
    """One for a calendar without holes in which no two days share a period."""
    distinct = _distinct(periods.astype("int64").to_numpy())
    return float(len(distinct) ** 2 / (np.ptp(distinct) + 1) / len(_distinct(stamps.days)))
