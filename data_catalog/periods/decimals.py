"""Years with decimals, which only a whole column can explain: 2020.1, 2020.10 and 2020.25."""

import re
from collections.abc import Sequence

DECIMAL_YEAR = re.compile(r"(1[7-9]\d\d|20\d\d)(?:[.,](\d+))?")


def decimal_years(texts: Sequence[str]) -> list[str] | None:
    """The labels as months or quarters, if exactly one way of counting fits them all."""
    parts = [match.groups("") for text in texts if (match := DECIMAL_YEAR.fullmatch(text))]
    tails = {tail for _, tail in parts}
    if len(parts) < len(texts) or len(tails) < 2:
        return None
    fitting = [
        names for count in (_quarters, _months, _fractions) if (names := count(tails)) is not None
    ]
    return [year + fitting[0][tail] for year, tail in parts] if len(fitting) == 1 else None


def _quarters(tails: set[str]) -> dict[str, str] | None:
    """2020.1 to 2020.4."""
    return {tail: f"Q{tail}" for tail in tails} if tails <= set("1234") and "4" in tails else None


def _months(tails: set[str]) -> dict[str, str] | None:
    """2020.01 to 2020.12, of which a spreadsheet makes October 2020.1. Or 2020.1 to 2020.12."""
    padded = any(tail.startswith("0") for tail in tails) or tails <= {"1", "11", "12"}
    months = {tail: int(tail.ljust(2, "0") if padded else tail or 0) for tail in tails}
    if not all(1 <= month <= 12 for month in months.values()) or tails <= set("1234"):
        return None
    return {tail: f"-{month:02}" for tail, month in months.items()}


def _fractions(tails: set[str]) -> dict[str, str] | None:
    """The share of the year that has passed when the period starts, as R writes it."""
    passed = {tail: 12 * float(f"0.{tail}") for tail in tails}
    months = {tail: round(count) for tail, count in passed.items()}
    if any(abs(passed[tail] - month) > 0.07 or month > 11 for tail, month in months.items()):
        return None
    if all(month % 6 == 0 for month in months.values()):
        return None
    if all(month % 3 == 0 for month in months.values()):
        return {tail: f"Q{month // 3 + 1}" for tail, month in months.items()}
    return {tail: f"-{month + 1:02}" for tail, month in months.items()}
