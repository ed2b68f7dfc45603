"""From a survey of the files to the choices of a first study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorcast.data_catalog.proposal import recipe
from factorcast.data_catalog.proposal.diagnostics import (
    Code,
    is_seasonal,
    is_surely_stationary,
    propose_code,
    takes_log,
    without_seasons,
)
from factorcast.data_catalog.proposal.groups import groups
from factorcast.data_catalog.proposal.recipe import Choice
from factorcast.data_catalog.proposal.survey import Candidate, Survey
from factorcast.data_catalog.study import Gates

# All in months.
_TRAINING, _LONGEST_TRAINING, _LONGEST_EVALUATION = 60, 360, 120
_SHORTEST_OVERLAP = {"monthly": 24, "quarterly": 36}
_TESTED = 60
_SEASONAL_HISTORY = 42  # seasonal adjustment needs three years


@dataclass(frozen=True)
class Entry:
    candidate: Candidate
    code: Code
    seasonal: bool
    group: str


@dataclass(frozen=True)
class Design:
    """The targets are the first of the `entries`."""

    survey: Survey
    entries: tuple[Entry, ...]
    window_start: pd.Period
    evaluation_start: pd.Period
    models: tuple[Choice, ...]
    gates: tuple[Choice, ...]

    @property
    def ensemble(self) -> Choice:
        return recipe.ensemble(self.models)


def design(survey: Survey) -> Design:
    windows, starts = zip(*(_calendar(survey, target) for target in survey.targets), strict=True)
    window, start = min(windows), max(starts)
    candidates = (*survey.targets, *survey.predictors)
    entries = tuple(
        Entry(one, *_treatment(one, window, start, place < len(survey.targets)), group)
        for place, (one, group) in enumerate(zip(candidates, groups(candidates), strict=True))
    )
    models = _models(
        survey, entries, min(_known(one, window, start).count() for one in survey.targets)
    )
    return Design(survey, entries, window, start, models, _gates(survey, window, start))


def _calendar(survey: Survey, target: Candidate) -> tuple[pd.Period, pd.Period]:
    """The first month of the window, and the first origin.

    Of the span that the target shares with half of the predictors, the first half and if
    possible five years are for fitting alone. At most ten years are evaluated.
    """
    end = survey.origin - target.behind
    monthly = [one for one in survey.predictors if one.frequency == "monthly"]
    firsts = sorted(one.first_month for one in monthly or survey.predictors)
    shortest = _SHORTEST_OVERLAP[target.frequency]
    firsts = [first for first in firsts if first <= end - shortest] or [target.first_month]
    begin = max(target.first_month, firsts[(len(firsts) - 1) // 2])
    span = (end - begin).n + 1
    start = begin + max(span // 2, min(_TRAINING, 3 * span // 4)) + target.lag
    start = min(max(start, pd.Period(f"{(end - _LONGEST_EVALUATION).year + 1}-01", "M")), end)
    window = max(target.first_month, firsts[0], start - _LONGEST_TRAINING)
    return window.asfreq("Q").asfreq("M", how="S"), start


def _treatment(
    candidate: Candidate, window: pd.Period, start: pd.Period, target: bool
) -> tuple[Code, bool]:
    """Its code, and whether it is seasonal.

    The tests see only the years before the evaluation, or a late series' first five.
    """
    per_year = 12 // candidate.months
    known = _known(candidate, window, start)
    sample = known if known.count() >= _TESTED // candidate.months else _early(candidate)
    own = candidate.found.code
    logged = own in (4, 5, 6) and sample.min() > 0 if own else takes_log(sample, candidate.levels)
    tested = pd.Series(np.log(sample)) if logged else sample
    history = (start - candidate.lag - max(window, candidate.first_month)).n
    late = candidate.first_month > window  # it joins once it has enough years
    seasonal = (late or history >= _SEASONAL_HISTORY) and is_seasonal(tested, per_year)
    if own:
        return Code(own, "the file's own code"), seasonal
    adjusted = without_seasons(tested, per_year) if seasonal else tested
    strict = target and not is_surely_stationary(adjusted, logged, per_year)
    return propose_code(adjusted, logged, never_level=strict), seasonal


def _known(candidate: Candidate, window: pd.Period, origin: pd.Period) -> pd.Series:
    """The periods that end in the window, and are out at `origin`."""
    first, months = candidate.first_month.ordinal, candidate.months
    stop = max(origin.ordinal - candidate.lag + 1 - first, 0) // months
    return candidate.levels.iloc[max(window.ordinal - first, 0) // months : stop]


def _early(candidate: Candidate) -> pd.Series:
    return candidate.levels.head(_TESTED // candidate.months)


def _models(survey: Survey, entries: Sequence[Entry], known: int) -> tuple[Choice, ...]:
    """`known` counts the shortest target's values at the first origin."""
    others = (*survey.targets[1:], *survey.predictors)
    alive = [one for one in others if not one.ends_early] or others
    monthly = sum(one.frequency == "monthly" for one in alive)
    quarterly = len(alive) - monthly
    if not monthly and survey.targets[0].frequency == "monthly":
        quarterly = 0
    by_month = sorted({each.group for each in entries if each.candidate.frequency == "monthly"})
    return tuple(recipe.models(monthly, quarterly, known, by_month))


def _gates(survey: Survey, window: pd.Period, start: pd.Period) -> tuple[Choice, ...]:
    """The thresholds that must differ from the defaults for this data to run."""
    usual, targets, gates = Gates(), survey.targets, []

    def years(candidate: Candidate) -> float:
        return float(_known(candidate, window, start).count() * candidate.months / 12)

    # The targets must pass, and so must the longest predictor if it has a year to give.
    longest = sorted(span for span in map(years, survey.predictors) if span >= 1)[-1:]
    least = min(usual.min_years, int(2 * min([*map(years, targets), *longest])) / 2)
    if least < usual.min_years:
        reason = "The data has little history at the first origin."
        gates.append(Choice("min_years", {"min_years": least}, reason))
    if (overdue := max(_longest_wait(one, start) for one in targets)) > usual.max_months_overdue:
        reason = f"A target has a gap, or ends early: it is up to {overdue} months overdue."
        gates.append(Choice("max_months_overdue", {"max_months_overdue": overdue}, reason))
    doubtful = sum(one.ends_early or years(one) < least for one in survey.predictors)
    if 2 * doubtful > len(survey.predictors):
        reason = f"{doubtful} predictor(s) start late or end early, and are set aside at times."
        gates.append(Choice("max_share_set_aside", {"max_share_set_aside": 1.0}, reason))
    return tuple(gates)


def _longest_wait(target: Candidate, start: pd.Period) -> int:
    """The most months by which the target is overdue at any origin from `start` on."""
    ends = pd.PeriodIndex(target.levels.dropna().index).asfreq("M", how="E")
    waits = np.diff(ends.astype("int64")) - target.months
    inside = waits[ends[1:] + target.lag > start]
    return int(max(inside.max(initial=0), target.behind - target.lag))
