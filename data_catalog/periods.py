"""The one period parser: from labels such as 2020M01*, 2020:Q1 or 31.1.2020 to periods.

A label is first read by itself (`read_label`). What one label cannot settle, the order of day
and month and the frequency behind plain dates, is then settled by all of them (`Stamps`).
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import PANDAS_FREQ, Frequency

DateOrder = Literal["day-first", "month-first"]

YEARS = range(1700, 2101)
EXAMPLES = "2020-01, 2020Q1, Jan 2020 or 2020-01-31"

_EXCEL_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = date(1970, 1, 1).toordinal()
_WEEKDAYS = ("THU", "FRI", "SAT", "SUN", "MON", "TUE", "WED")  # from 1 January 1970
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "januari februari mars april maj juni juli augusti september oktober november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta "
    "syyskuuta lokakuuta marraskuuta joulukuuta",
)
# Every abbreviation of three letters or more. Where two languages clash, the earlier one wins.
_MONTHS = {"mrz": 3} | {
    name[:length]: month
    for names in reversed(_MONTH_NAMES)
    for month, name in enumerate(names.split(), 1)
    for length in range(3, len(name) + 1)
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}

_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"(?P<year>\d{4}|\d\d)"
_MONTH, _DAY, _NAME = r"(?P<month>\d\d?)", r"(?P<day>\d\d?)", r"(?P<name>[^\W\d]{3,})"
_QUARTER, _GAP = r"(?P<quarter>[1-4])", r"[-/.:,_' ]*"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}",
        rf"(?P<first>\d\d?)/(?P<second>\d\d?)/{_ANY_YEAR}",
        rf"(?P<first>\d\d?)-(?P<second>\d\d?)-{_YEAR}",
        rf"{_DAY}\. ?{_MONTH}\. ?{_ANY_YEAR}",
        rf"{_YEAR}(?:[-/:_ ]|{_GAP}m){_MONTH}",
        rf"{_YEAR}\.?(?P<month>\d\d)",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_YEAR}(?:\.0+)?",
        r"(?P<serial>\d{4,5})(?:\.0+)?",
        rf"m?{_MONTH}[-/. ]{_YEAR}",
        rf"{_ANY_YEAR}{_GAP}(?:[qkt]|quarter) ?0?{_QUARTER}",
        rf"(?:[qkt]|quarter ){_QUARTER}{_GAP}{_ANY_YEAR}",
        rf"{_QUARTER}(?:[qt]|(?:st|nd|rd|th) quarter){_GAP}{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}(?P<roman>i{{1,3}}|iv)",
        rf"(?P<roman>i{{1,3}}|iv){_GAP}{_YEAR}",
        rf"{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}[.]?[-/']?(?P<year>\d\d)",
        rf"{_YEAR}{_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_DAY}(?:st|nd|rd|th)?{_GAP}{_NAME}{_GAP}{_ANY_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}(?:st|nd|rd|th)?[-/, ]+{_ANY_YEAR}",
        rf"{_YEAR}{_GAP}w(?P<week>\d\d?)",
        rf"{_YEAR}[m年]{_MONTH}[d月](?:{_DAY}日?)?",
        rf"\d{{4}}-\d\d-\d\d/{_YEAR}-{_MONTH}-{_DAY}",  # a week, as pandas writes it
    )
]
# A weekday before the date; a time of day or a mark for "preliminary" after it.
_TRIMMINGS = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? "
    r"|[t ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?$"
    r"| ?(?:\*+|\([pre]\)|\[[pre]\]|(?<=[\d ])[pr])$"
)


class PeriodError(InputError):
    """The label at `position` cannot be read. If it is `ambiguous`, a date order settles it."""

    def __init__(self, message: str, position: int = 0, ambiguous: bool = False) -> None:
        super().__init__(message)
        self.position = position
        self.ambiguous = ambiguous


class Label(NamedTuple):
    """A day ("D"), or the week, month, quarter or year ("W", "M", "Q", "Y") that holds it."""

    unit: str
    day_first: date | None
    month_first: date | None
    short_year: bool = False


@lru_cache(maxsize=1 << 16)
def read_label(text: str) -> Label | None:
    """What one label can mean, or None if it is no period."""
    if len(text) > 60:
        return None
    plain = " ".join(unicodedata.normalize("NFKC", text).lower().replace("\u2013", "-").split())
    plain = _TRIMMINGS.sub("", plain)
    for form in _FORMS:
        if (match := form.fullmatch(plain)) and (label := _label(match.groupdict())):
            return label
    return None


def _label(parts: dict[str, str]) -> Label | None:
    if "serial" in parts:
        serial = _EXCEL_EPOCH + timedelta(int(parts["serial"]))
        plausible = int(parts["serial"]) > YEARS[-1] and serial.year in YEARS
        return Label("D", serial, serial) if plausible else None
    year, short = int(parts["year"]), len(parts["year"]) == 2
    if short:
        year += 2000 if 2000 + year <= date.today().year + 1 else 1900
    if year not in YEARS:
        return None
    if "first" in parts:
        first, second = int(parts["first"]), int(parts["second"])
        readings = _date(year, second, first), _date(year, first, second)
        return Label("D", *readings, short) if any(readings) else None
    if "week" in parts:
        week, last = int(parts["week"]), date(year, 12, 28).isocalendar().week
        unit, day = "W", date.fromisocalendar(year, week, 7) if 1 <= week <= last else None
    elif "quarter" in parts or "roman" in parts:
        quarter = int(parts.get("quarter") or _ROMAN[parts["roman"]])
        unit, day = "Q", _date(year, 3 * quarter - 2, 1)
    elif "month" in parts or "name" in parts:
        month = int(parts.get("month") or _MONTHS.get(parts["name"], 0))
        unit, day = "D" if parts.get("day") else "M", _date(year, month, int(parts.get("day") or 1))
    else:
        unit, day = "Y", _date(year, 1, 1)
    return Label(unit, day, day, short) if day else None


def _date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None


@dataclass(frozen=True)
class Stamps:
    """Labels that were read together: a day of each (from 1970) and the unit that it names."""

    days: NDArray[np.int64]
    units: NDArray[np.str_]

    def __getitem__(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(self.days[chosen], self.units[chosen])

    def freq(self, frequency: Frequency | None = None) -> str:
        """The pandas frequency: the one given, or the one that labels and spacing show."""
        days = np.unique(self.days)
        unit = min(set(self.units.tolist()) - {"D"} or {"D"}, key="WMQYD".index)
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
        return self.periods(freq).nunique() == len(np.unique(self.days))

    def odd_one_out(self) -> int | None:
        """The position of, say, a year among months. A plain date goes with any unit."""
        units, counts = np.unique(self.units[self.units != "D"], return_counts=True)
        return int(np.argmax(self.units == units[counts.argmin()])) if len(units) > 1 else None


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
        if np.diff(np.unique(stamps.days)).max() > 20 * 365:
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
    distinct = np.unique(periods.astype("int64"))
    return float(len(distinct) ** 2 / (np.ptp(distinct) + 1) / len(np.unique(stamps.days)))


def parse_periods(labels: Iterable[str], frequency: Frequency | None = None) -> pd.PeriodIndex:
    """The periods of one series, in the order of its labels.

    Unless it is given, the frequency is that of the labels or of the spacing of the dates.
    Weeks end on the dates' own weekday.
    """
    texts = list(labels)
    stamps = read_stamps(texts, frequency)
    if (position := stamps.odd_one_out()) is not None:
        raise PeriodError(
            f"'{texts[position]}' is of another frequency than the other periods. "
            "Give one frequency at a time.",
            position,
        )
    return stamps.periods(stamps.freq(frequency))


def parse_period(label: str) -> pd.Period:
    """The period that a label names. A date is a day."""
    period: pd.Period = parse_periods([label])[0]
    return period


def period_labels(periods: pd.Index) -> list[str]:
    """2020, 2020Q1, 2020-01 or 2020-01-31. A week is written as its last day."""
    index = pd.PeriodIndex(periods)
    return (index.asfreq("D") if index.freqstr.startswith("W") else index).astype(str).tolist()
