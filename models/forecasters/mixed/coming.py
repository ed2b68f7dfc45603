"""What a forecaster expects of coming releases, and how far each would move its forecasts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from factorcast.models.forecasters.base import Forecaster, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.forecasters.mixed.bvar import BVARForecaster
from factorcast.models.forecasters.mixed.joint_bridge import JointBridge
from factorcast.models.forecasters.mixed.news import StepwiseNewsForecaster
from factorcast.models.forecasters.mixed.pc_bridge import FactorEquation, PCBridge
from factorcast.models.forecasters.mixed.state_space import StateSpaceForecaster
from factorcast.models.forecasters.mixed.tracker import Tracker
from factorcast.models.methods.bridge.blocks import Months
from factorcast.models.methods.bridge.coming import stepwise_expectations, surprised
from factorcast.models.methods.bridge.news import FixedForecast
from factorcast.models.methods.bvar import BVARResult
from factorcast.models.methods.dfm.coming import Expectation, dfm_expectations
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.frames import last_months

Expectations = dict[str, Expectation]


def expectations(
    forecaster: Forecaster,
    info: InformationSet,
    state: Any,
    periods: Mapping[str, pd.Period],
    requests: Sequence[Request],
) -> list[Expectations]:
    """For each request, of each transformed series in the month or quarter that `periods` gives.

    They are at the parameters of the fit on `info`. A series is absent if the model has no view.
    """
    periods = {name: period for name, period in periods.items() if name in info.series}
    months = {name: int(last_months(period, 1)[0]) for name, period in periods.items()}
    if not months:
        return [{} for _ in requests]
    if isinstance(forecaster, StateSpaceForecaster):
        fit = forecaster.applied(state, info)
        found = [dfm_expectations(fit, months, r.target, r.period, r.weights) for r in requests]
    elif isinstance(forecaster, BVARForecaster):
        found = _of_bvar(forecaster.fitted(info, requests), months, requests)
    elif isinstance(forecaster, PCBridge):
        found = [dict(_of_pc_bridge(forecaster, info, periods, request)) for request in requests]
    elif isinstance(forecaster, StepwiseNewsForecaster):
        found = [dict(_of_bridge(forecaster, info, months, request)) for request in requests]
    else:
        return [{} for _ in requests]
    # A tracker bridges gaps in the levels. To the others, a change across a gap is missing.
    for name, period in () if isinstance(forecaster, Tracker) else periods.items():
        if np.isnan(_levels_before(info, name, period)).any():
            for each in (each for each in found if name in each):
                each[name] = each[name]._replace(weight=0.0)
    return found


def _levels_before(info: InformationSet, name: str, period: pd.Period) -> Floats:
    """Those that the transformed value of `period` draws on. A weekly series has none."""
    frame = info.levels.get(period.freqstr)
    if frame is None or name not in frame.columns:
        return np.empty(0)
    end = period.ordinal - frame.index[0].ordinal
    levels: Floats = frame.to_numpy()[:end, frame.columns.get_loc(name)]
    return levels[end - info.series[name].differences :]


def _of_bridge(
    forecaster: StepwiseNewsForecaster,
    info: InformationSet,
    months: Mapping[str, int],
    request: Request,
) -> Iterator[tuple[str, Expectation]]:
    """From the units of the model's own panel to those of the transformed series."""
    fixed = forecaster.fixed(info, request)
    for name, (mean, sd, weight) in stepwise_expectations(fixed, months).items():
        if name in fixed.levels:
            past, series = fixed.panel.column(name), info.series[name]
            past = past[: months[name] - fixed.panel.start]
            levels = np.append(past[~np.isnan(past)][-2:], mean)
            if series.code == 7:
                growth = np.exp(np.diff(levels))
                mean, weight = growth[1] - growth[0], weight / growth[1]
            else:
                mean = np.diff(levels, series.differences)[-1]
        elif isinstance(forecaster, JointBridge) and name in forecaster.difference:
            mean += info.monthly[name].iloc[months[name] - 1 - info.monthly.index[0].ordinal]
        yield name, Expectation(mean, sd, weight)


def _of_pc_bridge(
    forecaster: PCBridge, info: InformationSet, periods: Mapping[str, pd.Period], request: Request
) -> Iterator[tuple[str, Expectation]]:
    """A value in a well covered month moves its factors. A later one tells of their shocks."""
    fit, var = forecaster.fitted(info)
    names = [name for name in fit.loadings.index if name in periods]
    covered = {name: periods[name].ordinal for name in names if periods[name] in fit.factors.index}
    projected = stepwise_expectations(forecaster.fixed(info, request), covered)
    target = FactorEquation.fit(info, request, fit).on_shocks(request, var)
    for name in names:
        value = Request(name, periods[name], 0)
        equation = FactorEquation.fit(info, value, fit)
        mean, sd = equation.moments(value, var)
        if name in projected:
            weight = projected[name].weight
        else:
            own = equation.on_shocks(value, var)
            weight = float(own[: len(target)] @ target[: len(own)] / (own @ own + equation.noise))
        yield name, Expectation(mean, sd, weight)


def _of_bvar(
    fit: BVARResult, months: Mapping[str, int], requests: Sequence[Request]
) -> list[Expectations]:
    """Monthly values that are not out all follow from one completion of the panel."""
    located = [fit.locate(each.target, each.period, len(each.weights)) for each in requests]
    panel = fit.modelled(max(*months.values(), *(wanted[-1] for _, wanted in located)))
    values, n = panel.values, fit.n_monthly
    (given, quarters), expected = fit.paths_given(values), fit.expected(values)

    def sums(filled: Floats) -> Floats:
        parts = zip(located, requests, strict=True)
        return np.array([filled[at - panel.start, c] @ r.weights for (c, at), r in parts])

    def means(months: Months) -> Floats:
        filled = values.copy(order="K")
        filled[:, :n] = months.block.damping.undo(months.path.values, months.volatility)
        if quarters and any(column >= n for column, _ in located):
            ends, own = quarters.ends, values[quarters.ends, n:]
            after = quarters.block.given(own, ends, months, own)
            filled[ends, n:] = after.block.damping.undo(after.path.values, after.volatility)
        return sums(np.where(np.isnan(values), filled, values))

    found: list[Expectations] = [{} for _ in requests]
    unknown, now, others = given.path.published.unknown, means(given), {}
    for column, name in enumerate(fit.names):
        if name not in months:
            continue
        row = months[name] - panel.start
        if column < n and (row >= len(unknown) or unknown[row, column]):
            moved, sd = surprised(given, row, column)
            for each, move in zip(found, means(moved) - now, strict=True):
                each[name] = Expectation(expected[row, column], sd, move / sd)
        else:
            others[name] = months[name]
    for place, each in enumerate(found):

        def mean(values: Floats, place: int = place) -> float:
            return float(sums(fit.expected(values))[place])

        each |= stepwise_expectations(FixedForecast(panel, mean, fit.expected), others)
    return found
