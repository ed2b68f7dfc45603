"""The value of a coming release that would leave the headline as it is, and a surprise's impact."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorcast.models.errors import ModelError
from factorcast.models.forecasters import Request
from factorcast.models.forecasters.mixed.coming import Expectations, expectations
from factorcast.models.methods.dfm.coming import Expectation
from factorcast.models.numerics.arrays import Floats, zero_filled
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.record.issues import issue_at
from factorcast.tasks.report.changes import _shares
from factorcast.tasks.targets import in_units
from factorcast.tasks.transform.published import NextValues

_NO_VIEW = Expectation(np.nan, np.nan, np.nan)
_FREQUENCIES = ("M", "Q-DEC")
_NUDGE = 1e-6


@dataclass(frozen=True)
class _Member:
    """A model behind the headline. `forecast` is in the units of the transformed target."""

    share: float
    forecast: float
    expects: Expectations
    failure: str


def surprises(
    results: Results, periods: Mapping[str, pd.Period], requests: Sequence[Request]
) -> Iterator[pd.DataFrame]:
    """For each request, by series: `expected`, `surprise`, `impact`, and a `note` on any lack."""
    recent = results.log.recent[results.as_of]
    values = NextValues(recent.origin, recent.round.info, results.study, periods)
    for request, members in zip(requests, _members(results, values, requests), strict=True):
        headline = _Headline(results, request, members, list(periods))
        neutral, sd = headline.neutral(), headline.sd()
        # A week's value is one of several in its month, whose standard deviation is not its own.
        weekly = np.array([values.seen_in[name] != period for name, period in periods.items()])
        expected = values.published(neutral)
        expected = np.where(
            weekly & headline.viewed & np.isnan(expected), values.unchanged(), expected
        )
        higher = values.published(np.where(weekly, np.nan, neutral + sd))
        plain = np.isnan(higher) & ~np.isnan(expected)
        higher[plain] = values.raised(expected)[plain]
        seen = np.where(plain, values.seen(np.where(plain, higher, np.nan)), neutral + sd)
        # After a negative level, code 7 falls as the level rises.
        seen = np.where(higher < expected, 2 * neutral - seen, seen)
        impact = zero_filled(headline.move(seen) - headline.move(neutral))
        failures = "; ".join(dict.fromkeys(each.failure for each in members if each.failure))
        lacking = f"{results.plan.headline} does not forecast this series"
        yield pd.DataFrame(
            {
                "expected": expected,
                "surprise": np.abs(higher - expected),
                "impact": np.where(np.isnan(expected), np.nan, impact),
                "note": failures or np.where(np.isnan(expected), lacking, ""),
            },
            list(periods),
        )


class _Headline:
    """The members' views, member by series. A member without one is taken to stand still."""

    def __init__(
        self, results: Results, request: Request, members: Sequence[_Member], names: Sequence[str]
    ) -> None:
        self._target, self._request = results.study.targets[request.target], request
        views = np.array([[each.expects.get(name, _NO_VIEW) for name in names] for each in members])
        self._means, self._sds, self._weights = np.moveaxis(views, 2, 0)
        self._shares = np.array([each.share for each in members])
        self._forecasts = np.array([[each.forecast] for each in members])
        self.viewed = ~np.isnan(self._means).all(axis=0)

    def move(self, values: Floats) -> Floats:
        """In the target's units, if each series alone came out at its value."""
        after = self._forecasts + zero_filled(self._weights * (values - self._means))
        return np.asarray(self._shares @ (self._in_units(after) - self._in_units(self._forecasts)))

    def neutral(self) -> Floats:
        """Where the members' moves cancel, or the nearest value within their expectations.

        They cancel within it unless the members would move in opposite directions.
        """
        values, nudge = self._mean(self._means), _NUDGE * np.fmax.reduce(np.abs(self._means))
        lowest, highest = np.fmin.reduce(self._means), np.fmax.reduce(self._means)
        for _ in range(3):  # Newton's steps, since compounding is not linear
            move = self.move(values)
            rise = self.move(values + nudge) - move
            step = np.divide(move * nudge, rise, out=np.zeros(len(move)), where=rise != 0)
            values = (values - step).clip(lowest, highest)
        return values

    def sd(self) -> Floats:
        return self._mean(self._sds)

    def _mean(self, values: Floats) -> Floats:
        total = self._shares @ ~np.isnan(values)
        return np.asarray(self._shares @ zero_filled(values) / np.where(total > 0, total, np.nan))

    def _in_units(self, values: Floats) -> Floats:
        request = self._request
        return in_units(values, self._target, months_in(request.period), len(request.weights))


def _members(
    results: Results, values: NextValues, requests: Sequence[Request]
) -> list[list[_Member]]:
    """For each request. Each model is asked once for all of them."""
    issue, info = issue_at(results, results.as_of), results.log.recent[results.as_of].round.info
    shares = {request: _shares(results, issue, request) for request in requests}
    periods = {name: each for name, each in values.seen_in.items() if each.freqstr in _FREQUENCIES}
    members: dict[Request, list[_Member]] = {request: [] for request in requests}
    for model in results.plan.models:
        ids = {model.output_id(variant): variant for variant in model.forecaster.variants()}
        if not (own := [request for request in requests if shares[request].keys() & ids]):
            continue
        state, failure = results.fitted.states[model.id].get(results.as_of), ""
        try:
            views = expectations(model.forecaster, model.sees(info), state, periods, own)
        except ModelError as error:
            views, failure = [{} for _ in own], f"without {model.id}: {error}"
        rows = results.fitted.rows[model.id][results.log.asked[results.as_of].news.year]
        rows = rows[rows["as_of"] == str(results.as_of)]
        answers = rows.set_index(["variant", "target", "horizon"])[["mean", "sd"]].to_dict("index")
        for request, view in zip(own, views, strict=True):
            for name in sorted(shares[request].keys() & ids):
                mean, sd = answers[ids[name], request.target, request.horizon].values()
                # Every model expects a value of what it forecasts, and the release settles it.
                settled = values.seen_in.get(request.target) == request.period
                itself = {request.target: Expectation(mean, sd, 1.0)} if settled else {}
                member = _Member(shares[request][name], mean, view | itself, failure)
                members[request].append(member)
    return list(members.values())
