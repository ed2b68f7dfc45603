"""The report's names for series, periods and causes, for a reader who knows no code or model."""

import re
from collections.abc import Sequence
from datetime import date

import pandas as pd

from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.formats import shown, shown_beside


def titled(results: Results, text: str) -> str:
    """With titles in place of codes. An id that is a plain word may be meant as that word."""
    return re.sub(
        r"\w+",
        lambda word: word[0] if word[0].isalpha() and word[0].islower() else results.title(word[0]),
        text,
    )


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def period_name(period: object) -> str:
    """A month by its name. Quarters and years are as they are written everywhere."""
    text = str(period)
    return pd.Period(text).strftime("%b %Y") if re.fullmatch(r"\d{4}-\d\d", text) else text


def sample_name(results: Results, sample: str) -> str:
    """A sample of the scores by what it holds, since its id may say nothing."""
    if not (held := results.study.evaluation.subsamples.get(sample)):
        return "all periods"
    words = [f"from {period_name(held.start)}"] * bool(held.start)
    words += [f"to {period_name(held.end)}"] * bool(held.end)
    if held.without_years:
        words.append(f"without {listed([*map(str, held.without_years)])}")
    return " ".join(words) or "all periods"


def day_name(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def figure(value: float) -> str:
    """A large level needs no decimals."""
    return f"{value:,.0f}" if abs(value) >= 1000 else shown(value)


def signed(value: float, whole: float) -> str:
    """A part of `whole`, with a plus if it shows as more than zero."""
    text = shown_beside(value, whole)
    return f"+{text}" if value > 0 and text.strip("0.") else text
