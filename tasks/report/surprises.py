"""The value of a coming release that would leave the headline as it is, and a surprise's impact."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import InformationSet, Request
from factorcast.models.forecasters.mixed.coming import Expectations, expectations
from factorcast.models.methods.dfm.coming import Expectation
from factorcast.models.numerics.arrays import Floats, zero_filled
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.plan.plan import Model
from factorcast.tasks.record.issues import issue_at
from factorcast.tasks.report.changes import shares_in
from factorcast.tasks.targets import in_units
from factorcast.tasks.transform.assumed import Value, information_with
from factorcast.tasks.transform.published import NextValues

_NO_VIEW = Expectation(np.nan, np.nan, np.nan)
_FREQUENCIES = ("M", "Q-DEC")
_NUDGE = 1e-6
# In a larger panel refits would take seconds, and one series moves such a model little.
_MOST_REFITTED = 24


@dataclass(frozen=True)
class _Member:
    """A model behind the headline. `forecast` is in the units of the transformed target."""

    model: Model
    variant: str
    share: float
    forecast: float
    expects: Expectations
    failures: list[str]
    # For a series that it has no view of: the value that leaves it still, and the weight.
    lines: Expectations = field(default_factory=dict)

    @property
    def refitted(self) -> bool:
        return self.model.forecaster.quick_to_refit

    def given(self, info: InformationSet, given: InformationSet, request: Request) -> float:
        """NaN if it gives no forecast."""
        model = self.model
        outcome = model.forecaster.conditional(model.sees(info), None, model.sees(given), [request])
        return next((p.mean for p in outcome.predictions if p.variant == self.variant), np.nan)


def surprises(
    results: Results, periods: Mapping[str, pd.Period], requests: Sequence[Request]
) -> Iterator[pd.DataFrame]:
    """For each request, by series: `expected`, `surprise`, `impact`, and a `note` on any lack."""
    recent = results.log.recent[results.as_of]
    values = NextValues(recent.origin, recent.round.info, results.study, periods)
    for request, members in zip(requests, _members(results, values, requests), strict=True):
        headline = _Headline(results, request, members, list(periods))
        expected, higher, seen = _levels(headline, values)
        quick = any(each.refitted for each in members)
        if quick and len(periods) * len(requests) <= _MOST_REFITTED:
            trials = (expected, seen[0]), (higher, seen[1])
            members = _with_refits(results, request, members, values, trials)
            headline = _Headline(results, request, members, list(periods))
            expected, higher, seen = _levels(headline, values)
        left = headline.move(seen[0])
        impact = headline.move(seen[1]) - left
        notes = [
            f"the members' moves do not cancel at this value, and leave {rest:+.2g}"
            if abs(rest) > 0.01 * abs(size)
            else ""
            for rest, size in zip(left.round(9), impact, strict=True)
        ]
        failures = "; ".join(dict.fromkeys(why for each in members for why in each.failures))
        lacking = f"{results.plan.headline} has no expected value for it"
        yield pd.DataFrame(
            {
                "expected": expected,
                "surprise": higher - expected,
                "impact": np.where(np.isnan(expected), np.nan, impact),
                "note": failures or np.where(np.isnan(expected), lacking, notes),
            },
            list(periods),
        )


def _levels(headline: "_Headline", values: NextValues) -> tuple[Floats, Floats, Floats]:
    """The expected values and those a surprise higher, as published. Then both as seen."""
    neutral, sd, weekly = headline.neutral(), headline.sd(), values.within_month
    expected = values.published(neutral)
    unmoving = weekly & headline.viewed & np.isnan(expected)
    expected[unmoving] = values.unchanged()[unmoving]
    # A week is one of several in its month, whose standard deviation is not its own.
    higher = values.published(np.where(weekly, np.nan, neutral + sd))
    plain = np.isnan(higher) & ~np.isnan(expected)
    higher[plain] = values.raised(expected)[plain]
    seen = np.where(plain, values.seen(np.where(plain, higher, np.nan)), neutral + sd)
    # After a negative level, code 7 falls as the level rises.
    seen = np.where(higher < expected, 2 * neutral - seen, seen)
    both = np.array([neutral, np.where(np.isnan(seen), neutral, seen)])
    return expected, expected + np.abs(higher - expected), both


def _with_refits(
    results: Results,
    request: Request,
    members: Sequence[_Member],
    values: NextValues,
    trials: Sequence[tuple[Floats, Floats]],
) -> list[_Member]:
    """A quick model that expects nothing is asked twice for each series, which gives it a line.

    Each of the two `trials` has the values as published and as seen.
    """
    recent = results.log.recent[results.as_of]
    info, found = recent.round.info, [replace(each, lines={}) for each in members]
    for place, (name, period) in enumerate(values.periods.items()):
        low, high = (seen[place] for _, seen in trials)
        asked = [each for each in found if each.refitted and name not in each.expects]
        if not (asked and abs(high - low) > 0):
            continue
        assumed = ([Value(name, period, published[place])] for published, _ in trials)
        given = [information_with(recent.origin, info, each, results.study) for each in assumed]
        for member in asked:
            try:
                first, second = (member.given(info, each, request) for each in given)
            except ModelError as error:
                member.failures.append(f"without {member.model.id}: {error}")
                continue
            if abs(weight := (second - first) / (high - low)) > 0:
                still = low + (member.forecast - first) / weight
                member.lines[name] = Expectation(still, np.nan, weight)
    return found


class _Headline:
    """The members' views, member by series. A member without one is taken to stand still."""

    def __init__(
        self, results: Results, request: Request, members: Sequence[_Member], names: Sequence[str]
    ) -> None:
        self._target, self._request = results.study.targets[request.target], request
        self._means, self._sds, _ = _stacked([each.expects for each in members], names)
        self._still, _, self._weights = _stacked([m.lines | m.expects for m in members], names)
        self._shares = np.array([each.share for each in members])
        self._forecasts = np.array([[each.forecast] for each in members])
        self.viewed = ~np.isnan(self._means).all(axis=0)

    def move(self, values: Floats) -> Floats:
        """In the target's units, if each series alone came out at its value."""
        after = self._forecasts + zero_filled(self._weights * (values - self._still))
        return np.asarray(self._shares @ (self._in_units(after) - self._in_units(self._forecasts)))

    def neutral(self) -> Floats:
        """Where the members' moves cancel.

        If they pull in opposite directions, that can be far from all that they expect. More than a
        standard deviation beyond, the nearest of their expectations stands in.
        """
        lowest, highest = np.fmin.reduce(self._means), np.fmax.reduce(self._means)
        reach, nudge = zero_filled(self.sd()), _NUDGE * np.fmax(abs(lowest), abs(highest))
        values = self._mean(self._means)
        for _ in range(4):  # Newton's steps, since compounding is not linear
            move = self.move(values)
            rise = self.move(values + nudge) - move
            step = np.divide(move * nudge, rise, out=np.zeros(len(move)), where=rise != 0)
            values = (values - step).clip(lowest - reach, highest + reach)
        near = (lowest - reach < values) & (values < highest + reach)
        return np.where(near, values, values.clip(lowest, highest))

    def sd(self) -> Floats:
        return self._mean(self._sds)

    def _mean(self, values: Floats) -> Floats:
        total = self._shares @ ~np.isnan(values)
        return np.asarray(self._shares @ zero_filled(values) / np.where(total > 0, total, np.nan))

    def _in_units(self, values: Floats) -> Floats:
        request = self._request
        return in_units(values, self._target, months_in(request.period), len(request.weights))


def _stacked(views: Sequence[Expectations], names: Sequence[str]) -> Floats:
    """The means, standard deviations and weights, each member by series."""
    rows = [[each.get(name, _NO_VIEW) for name in names] for each in views]
    return np.moveaxis(np.array(rows), 2, 0)


def _members(
    results: Results, values: NextValues, requests: Sequence[Request]
) -> list[list[_Member]]:
    """For each request. Each model is asked once for all of them."""
    issue, info = issue_at(results, results.as_of), results.log.recent[results.as_of].round.info
    shares = {request: shares_in(results, issue, request) for request in requests}
    periods = {name: each for name, each in values.seen_in.items() if each.freqstr in _FREQUENCIES}
    members: dict[Request, list[_Member]] = {request: [] for request in requests}
    for model in results.plan.models:
        ids = {model.output_id(variant): variant for variant in model.forecaster.variants()}
        if not (own := [request for request in requests if shares[request].keys() & ids]):
            continue
        state, failures = results.fitted.states[model.id].get(results.as_of), []
        try:
            views = expectations(model.forecaster, model.sees(info), state, periods, own)
        except ModelError as error:
            views, failures = [{} for _ in own], [f"without {model.id}: {error}"]
        rows = results.fitted.rows[model.id][results.log.asked[results.as_of].news.year]
        rows = rows[rows["as_of"] == str(results.as_of)]
        answers = rows.set_index(["variant", "target", "horizon"])[["mean", "sd"]].to_dict("index")
        for request, view in zip(own, views, strict=True):
            for name in sorted(shares[request].keys() & ids):
                mean, sd = answers[ids[name], request.target, request.horizon].values()
                # Every model expects a value of what it forecasts, and the release settles it.
                settled = values.seen_in.get(request.target) == request.period
                itself = {request.target: Expectation(mean, sd, 1.0)} if settled else {}
                member = _Member(
                    model, ids[name], shares[request][name], mean, view | itself, failures
                )
                members[request].append(member)
    return list(members.values())
