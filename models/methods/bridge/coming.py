"""What a model without a smoother expects of coming values, and what each would change."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from factorcast.models.methods.bridge.blocks import Months
from factorcast.models.methods.bridge.news import FixedForecast
from factorcast.models.methods.dfm.coming import Expectation
from factorcast.models.numerics.arrays import Floats

# Slopes are taken over this share of a series' usual change.
_NUDGE = 0.01


def stepwise_expectations(
    fixed: FixedForecast, months: Mapping[str, int]
) -> dict[str, Expectation]:
    """In the units of its panel. Each value is put in as expected, and then a little higher."""
    if not (months := {name: month for name, month in months.items() if name in fixed.panel.names}):
        return {}
    # To the end of a quarter, since a tracker's accounts are of whole ones.
    panel = fixed.panel.spanning(fixed.panel.start, max(months.values()) // 3 * 3 + 2)
    expected, found = fixed.expected(panel.values), {}
    for name, month in months.items():
        cell, values = (month - panel.start, panel.names.index(name)), panel.values.copy(order="K")
        nudge = _NUDGE * np.std(np.diff(values[~np.isnan(values[:, cell[1]]), cell[1]]))
        values[cell] = expected[cell]
        before = fixed.mean(values)
        values[cell] += nudge
        found[name] = Expectation(expected[cell], np.nan, (fixed.mean(values) - before) / nudge)
    return found


def surprised(months: Months, row: int, column: int) -> tuple[Months, float]:
    """A VAR's months if one value comes a standard deviation above its mean, and that deviation.

    Each other value that is not out moves by its covariance with that one, over the deviation.
    """
    var, path = months.block.var, months.path
    published, end = path.published, len(path.published.values)
    load = np.zeros(path.values.shape)
    load[row, column] = 1
    exposure, impulses = var.exposures(load, end), np.zeros(load.shape)
    impulses[:end][published.unknown] = published.covariance @ exposure[:end][published.unknown]
    impulses[end:] = exposure[end:] @ var.shock_cov
    covariance = var.propagated(impulses, end)
    sd = float(np.sqrt(covariance[row, column]))
    move: Floats = covariance / sd
    moved = replace(
        months,
        path=replace(path, values=path.values + move),
        in_full=months.in_full + move * months.volatility[:, None],
    )
    return moved, sd * months.volatility[row] * months.block.damping.scaling.spread[column]
