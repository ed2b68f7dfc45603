"""One target's figures with their intervals, for every model and combination.

A combination's path is its members' at the shares that they have in its issued forecasts. Periods
without such a forecast take the shares of the nearest ones. Its intervals are pooled and
calibrated as those forecasts' are.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from factorcast.models.evaluation.record import LEVELS
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import months_in
from factorcast.tasks.columns import MEMBERS
from factorcast.tasks.forecast.answers import Answers, reconciled, weighted_sums
from factorcast.tasks.measures import GROWTH, NEGATIVE, Measures
from factorcast.tasks.plan.plan import Plan
from factorcast.tasks.targets import from_units, in_units

# The forecast and its bounds, in standard deviations from the mean.
_QUANTILES = ndtri([0.5, *(0.5 + side * level / 200 for level in LEVELS for side in (-1, 1))])
ISSUED = ["model", "period", "lower_68", "upper_68", MEMBERS]


@dataclass(frozen=True)
class Projection:
    """`figures` has the forecast and its four bounds (rows) of each figure, in their units."""

    path: Floats
    figures: Floats


@dataclass(frozen=True)
class Pool:
    """A combination's issued forecasts of one target, by their periods' ordinals.

    `stretch` is what calibration did to the width of each.
    """

    id: str
    members: Sequence[str]
    periods: list[int]
    shares: Floats
    stretch: list[float]

    @classmethod
    def each(cls, plan: Plan, issued: Sequence[Sequence[Any]]) -> list[Self]:
        """From the columns `ISSUED` of the forecasts that one origin made of one target."""
        widths = {(model, period): upper - lower for model, period, lower, upper, _ in issued}
        pools = []
        for id_ in (combination.id for combination in plan.combinations.each):
            own = sorted((row[1], row[-1]) for row in issued if row[0] == id_)
            used = [
                {name: share for name, share in zip(*of, strict=True) if share} for _, of in own
            ]
            members = list(dict.fromkeys(name for each in used for name in each))
            shares = np.array([[each.get(name, 0.0) for name in members] for each in used])
            stretch = [
                widths[id_, period]
                / (sum(share * widths[name, period] for name, share in each.items()) or np.inf)
                for (period, _), each in zip(own, used, strict=True)
            ]
            periods = [pd.Period(period).ordinal for period, _ in own]
            pools += [cls(id_, members, periods, shares, stretch)] * bool(own)
        return pools

    def projection(self, measures: Measures, of: Mapping[str, Projection]) -> Projection:
        paths = np.array([of[name].path for name in self.members])
        figures = np.array([of[name].figures for name in self.members])
        steps, ends = (
            [request.period.ordinal for request in part]
            for part in (measures.path, measures.issued)
        )
        shares, weights = self._at(steps, self.shares), measures.issued_weights

        # Issued forecasts are pooled in the target's units, which need not be linear.
        target = measures.study.targets[measures.name]
        counts = np.array([len(request.weights) for request in measures.issued], dtype=float)
        units = target, months_in(measures.first), counts
        issued = _mean(in_units(weighted_sums(weights, paths), *units), self._at(ends, self.shares))
        path = reconciled(_mean(paths, shares)[None], weights, from_units(issued, *units)[None])
        forecast = measures.in_units(measures.values(path).real)[0]

        # A figure takes the shares and the stretch of the periods that it is made of.
        size = np.abs(measures.gradients)
        size /= np.maximum(size.sum(axis=1, keepdims=True), 1e-300)
        stretch = size @ self._at(steps, np.array(self.stretch)[:, None])[0]
        reach = _mean(figures - figures[:, :1], (shares @ size.T)[:, None])
        return Projection(path[0], forecast + np.where(size.any(axis=1), stretch * reach, 0))

    def _at(self, periods: list[int], values: Floats) -> Floats:
        """The columns of `values` as rows, at other periods."""
        return np.array([np.interp(periods, self.periods, column) for column in values.T])


def projections(
    plan: Plan, measures: Measures, answers: Mapping[str, Answers], pools: Sequence[Pool]
) -> dict[str, Projection]:
    """By the ids of the outputs. `answers` is by the ids of the study's models."""
    models = [model for model in plan.models if model.id in answers]
    if not models:
        return {}
    ids = [model.output_id(each) for model in models for each in model.forecaster.variants()]
    paths = np.vstack([answers[model.id].paths[measures.name] for model in models])
    sd = np.vstack([answers[model.id].sd[measures.name] for model in models])
    figures = measures.quantiles(paths, sd, _QUANTILES)
    found = dict(zip(ids, map(Projection, paths, figures), strict=True))
    for pool in pools:
        found[pool.id] = pool.projection(measures, found)
    return found


def rows(measures: Measures, projection: Projection) -> Iterator[tuple[Any, ...]]:
    """The measure, period, forecast and bounds of each figure that has a forecast."""
    chances = []
    for (measure, period), values in zip(measures.figures, projection.figures.T, strict=True):
        if np.isfinite(values[0]):
            yield measure, str(period), *values.tolist()
        if measure == measures.signed and np.isfinite(values).all():
            x = from_units(values, measures.rate, months_in(period), 1)
            mean, lower, upper = (x if measure == GROWTH else values)[:3]
            sd = (upper - lower) / (2 * _QUANTILES[2])
            chances.append((str(period), float(ndtr(-mean / sd) if sd else mean < 0)))
    yield from ((NEGATIVE, *each, *[np.nan] * 4) for each in chances)


def _mean(values: Floats, shares: Floats) -> Floats:
    """Over the first axis, of the members that have a value."""
    shares = np.where(np.isnan(values), 0, shares)
    total = shares.sum(axis=0)
    return np.asarray((shares * np.nan_to_num(values)).sum(axis=0) / np.where(total, total, np.nan))
