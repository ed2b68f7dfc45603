"""The frequencies that a series can have, and how people spell them."""

from typing import Annotated, Literal

import pandas as pd
from pydantic import BeforeValidator

Frequency = Literal["daily", "weekly", "monthly", "quarterly", "annual"]

PERIODS_PER_YEAR: dict[Frequency, int] = {
    "daily": 365,
    "weekly": 52,
    "monthly": 12,
    "quarterly": 4,
    "annual": 1,
}
PANDAS_FREQ: dict[Frequency, str] = {
    "daily": "D",
    "weekly": "W-SUN",
    "monthly": "M",
    "quarterly": "Q-DEC",
    "annual": "Y-DEC",
}

_BY_INITIAL = {freq[0]: name for name, freq in PANDAS_FREQ.items()}
_SPELLINGS = {"y": "annual", "yearly": "annual"} | {name[0]: name for name in PANDAS_FREQ}


def frequency_of(index: pd.Index) -> Frequency:
    """The frequency of a PeriodIndex. Weeks may end on any day."""
    return _BY_INITIAL[pd.PeriodIndex(index).freqstr[0]]


def _spelled_out(text: object) -> object:
    if not isinstance(text, str):
        return text
    word = text.strip().lower()
    return _SPELLINGS.get(word, word)


TypedFrequency = Annotated[Frequency, BeforeValidator(_spelled_out)]
"""A schema field that takes `q`, `Q` or `quarterly` alike."""
