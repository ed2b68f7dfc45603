"""The one period parser: each label is read by itself, and then all of them together."""

from collections.abc import Iterable

import pandas as pd

from factorcast.data_catalog.periods.decimals import DECIMAL_YEAR, decimal_years
from factorcast.data_catalog.periods.labels import EXAMPLES, read_label
from factorcast.data_catalog.periods.stamps import DateOrder, PeriodError, Stamps, read_stamps
from factorcast.data_catalog.periods.zones import ZoneError, local_days

__all__ = [
    "DECIMAL_YEAR",
    "EXAMPLES",
    "DateOrder",
    "PeriodError",
    "Stamps",
    "ZoneError",
    "decimal_years",
    "local_days",
    "parse_periods",
    "period_labels",
    "read_label",
    "read_stamps",
]


def parse_periods(labels: Iterable[str]) -> pd.PeriodIndex:
    """The periods of one series, in the order of its labels.

    The frequency is that of the labels or of the spacing of the dates. Weeks end on the dates'
    own weekday.
    """
    texts = list(labels)
    stamps = read_stamps(texts)
    if (position := stamps.odd_one_out()) is not None:
        raise PeriodError(
            f"'{texts[position]}' is of another frequency than the other periods. "
            "Give one frequency at a time.",
            position,
        )
    return stamps.periods(stamps.freq())


def period_labels(periods: pd.Index) -> list[str]:
    """2020, 2020Q1, 2020-01 or 2020-01-31. A week is written as its last day."""
    index = pd.PeriodIndex(periods)
    return (index.asfreq("D") if index.freqstr.startswith("W") else index).astype(str).tolist()
