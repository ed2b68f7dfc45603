"""What one label can mean: 2020M01*, 2020:Q1, 31.1.2020, or either reading of 1/2/2020."""

import re
import unicodedata
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

EXAMPLES = "2020-01, 2020Q1, Jan 2020 or 2020-01-31"

_YEARS = range(1700, 2101)
_EXCEL_EPOCH = date(1899, 12, 30)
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
_QUARTER_WORD = r"(?:quarter|quartal|kvartal|trimestre)"
_NTH_QUARTER = rf"(?:st|nd|rd|th|er|e|\.) ?(?:qtr|{_QUARTER_WORD})"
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
        rf"{_ANY_YEAR}{_GAP}(?:[qkt]|qtr|{_QUARTER_WORD}) ?0?{_QUARTER}",
        rf"(?:[qkt]|quarter ){_QUARTER}{_GAP}{_ANY_YEAR}",
        rf"{_QUARTER}(?:[qt]|{_NTH_QUARTER}){_GAP}{_ANY_YEAR}",
        rf"{_YEAR}[-/ ]{_QUARTER}(?:[qt]|{_NTH_QUARTER})",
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
    r"| ?(?:\*+|\([pre]\)|\[(?:[pre]|yr\d{4}\w*)\]|(?<=[\d ])[pr])$"
)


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
        plausible = int(parts["serial"]) > _YEARS[-1] and serial.year in _YEARS
        return Label("D", serial, serial) if plausible else None
    year, short = int(parts["year"]), len(parts["year"]) == 2
    if short:
        year += 2000 if 2000 + year <= date.today().year + 1 else 1900
    if year not in _YEARS:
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
