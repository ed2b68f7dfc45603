"""Times in UTC that stand for a local day. East of Greenwich it starts on the day before."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from factorcast.data_catalog.periods.stamps import PeriodError

_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|[-+]\d\d:?\d\d)?")
# The hours in UTC at which a day begins in the first zone, and in Moscow.
_FIRST_MIDNIGHT, _EUROPEAN_MIDNIGHT = 10, 21
_DAY = timedelta(days=1)


class ZoneError(PeriodError):
    """The time at `position` may belong to either of two days, and a time zone settles it."""


def local_days(texts: Sequence[str], zone: str | None = None) -> list[str]:
    """The labels, with each time in UTC replaced by its local day where that is another."""
    times = {text: time for text in dict.fromkeys(texts) if (time := _time(text))}
    if zone:
        times = {text: t.astimezone(ZoneInfo(zone)) for text, t in times.items() if t.tzinfo}
        return [f"{times[text]:%Y-%m-%d}" if text in times else text for text in texts]
    late = {text: time for text, time in times.items() if time.hour >= _FIRST_MIDNIGHT}
    midnights = all(
        not (time.utcoffset() or time.minute % 15 or time.second)
        and (text in late or not time.hour)
        for text, time in times.items()
    )
    if not late or not midnights:
        return list(texts)
    ends = [(time + _DAY).day == 1 for time in late.values()]
    hours = {time.hour or 24 for time in times.values()}
    # Only summer time moves the last evening of every month back and forth by an hour.
    if all(ends) and max(hours) - min(hours) == 1:
        return [f"{late[text] + _DAY:%Y-%m-%d}" if text in late else text for text in texts]
    days = sorted(times.values(), key=datetime.toordinal)
    within_months = len({(day.year, day.month) for day in days}) < len(days)
    doubtful = all(ends) or (min(hours) >= _EUROPEAN_MIDNIGHT and (within_months or any(ends)))
    text, time = next(iter(late.items()))
    if doubtful and time.tzinfo == UTC:
        raise ZoneError(
            f"'{text}' may be on that day, or the midnight that starts the next one further east.",
            texts.index(text),
        )
    return list(texts)


def _time(text: str) -> datetime | None:
    if not _TIME.fullmatch(text):
        return None
    try:
        return datetime.fromisoformat(re.sub(r" ?(UTC|Z)$", "Z", text).replace(" +", "+"))
    except ValueError:  # no such time, which the reading of the label will say
        return None
