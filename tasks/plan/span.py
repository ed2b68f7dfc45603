"""The days and spans of days that a user can ask for."""

import re
from datetime import date, datetime

import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.periods.releases import month_end

Span = tuple[date, date]


def span_of(start: object, end: object) -> Span:
    first, last = days_of(start, "The first origin")[0], days_of(end, "The last origin")[1]
    if first > last:
        raise InputError(f"The first origin, {start}, is after the last, {end}. Swap them.")
    return first, last


def days_of(given: object, what: str) -> Span:
    """The first and last day of a month or a day."""
    text = str(given.date() if isinstance(given, datetime) else given)
    try:
        if not re.fullmatch(r"[12]\d{3}-\d\d(-\d\d)?", text):
            raise ValueError(text)
        first = date.fromisoformat(f"{text}-01"[:10])
    except ValueError as error:
        raise InputError(
            f"{what} {given} is not a month or a day. Write it as YYYY-MM-DD or YYYY-MM."
        ) from error
    return first, first if text.count("-") == 2 else month_end(pd.Period(text, "M"))
