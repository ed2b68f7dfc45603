"""The panel that subspace factors are taken from, and its blocks of series."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, PositiveInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.direct.edge import MONTHLY, predictors
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.subspace.differencing import difference_by_adf

Differencing = Literal["catalog", "adf"]


class Block(BaseModel):
    """Series with factors of their own: those of some catalog groups, or all if none is named."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    groups: tuple[str, ...] = ()
    n_factors: PositiveInt


def stationary_panel(
    info: InformationSet, freq: str, differencing: Differencing
) -> tuple[pd.DataFrame, list[str]]:
    """The predictors for a target of frequency `freq`, and notes on those left out.

    Under "adf" the catalog decides only on logs, and outliers are screened after differencing.
    """
    if differencing == "adf":
        wanted = [each for each in {MONTHLY, freq} if each in info.levels]
        transformed = {each: _differenced(info, each) for each in wanted}
        screened = {each: info.screening.apply(frame) for each, frame in transformed.items()}
        info = replace(info, transformed=transformed, screened=screened)
    panel = predictors(info, freq)
    notes = []
    if any(
        info.screened[each].shape[1] < info.transformed[each].shape[1] for each in info.screened
    ):
        notes.append("Series with outliers were rejected.")
    # A long gap is filled from the other series, and would then seem perfectly predictable.
    counts = panel.count()
    short = 2 * counts < counts.max()
    if short.any():
        notes.append("Series that cover less than half of the window were left out.")
    if short.all():
        raise ModelError("Screening rejected every series. Raise its k, or change its rule.")
    return panel.loc[:, ~short], notes


def members(
    blocks: Mapping[str, Block], info: InformationSet, names: Collection[str]
) -> tuple[dict[str, list[str]], list[str]]:
    """Which of the series `names` each block has, and notes on what a block lacks."""
    known = {series.group for series in info.series.values()}
    found, notes = {}, []
    for title, block in blocks.items():
        if block.groups and known.isdisjoint(block.groups):
            raise ModelError(
                f"The block '{title}' names the groups {list(block.groups)}, and no series is in "
                f"them. Choose from: {', '.join(sorted(filter(None, known))) or 'none'}."
            )
        notes += [f"No series is in the group '{g}'." for g in block.groups if g not in known]
        found[title] = [
            n for n in names if not block.groups or info.series[n].group in block.groups
        ]
        if len(found[title]) < block.n_factors:
            notes.append(f"The block '{title}' had fewer series than factors, and gave fewer.")
    return found, notes


def _differenced(info: InformationSet, freq: str) -> pd.DataFrame:
    levels = info.levels[freq]
    values = levels.to_numpy(dtype=float, copy=True)
    logged = [info.series[name].logged for name in levels.columns]
    values[:, logged] = np.log(np.where(values[:, logged] > 0, values[:, logged], np.nan))
    return difference_by_adf(pd.DataFrame(values, levels.index, levels.columns))[0]
