"""How the catalog's codes pair monthly series with quarterly ones."""

from collections.abc import Sequence

import numpy as np

from factorcast.models.forecasters.base import Request
from factorcast.models.forecasters.information import InformationSet, SeriesInfo
from factorcast.models.numerics.arrays import Floats
from factorcast.models.preparation.aggregation import Aggregation, quarterly_weights
from factorcast.models.preparation.frames import ordinals

# A monthly series is the target's own if it leaves less than this share of the variance of its
# changes, over so many of the latest quarters.
_UNEXPLAINED = 0.01
_FEWEST_QUARTERS, _MOST_QUARTERS = 12, 40
_WILDEST = 3


def aggregations(info: InformationSet) -> dict[str, Aggregation]:
    """Of each quarterly series."""
    return {name: _own(info.series[name]) for name in info.quarterly.columns.tolist()}


def target_weights(target: SeriesInfo) -> Floats:
    """How a quarterly target sums the months of its own monthly counterpart."""
    return quarterly_weights(_own(target))


def indicator_weights(target: SeriesInfo, differences: int) -> Floats:
    """How the months of an indicator with so many differences make a regressor for a quarter.

    A level stays a level. A change is summed as the target's changes are: the second difference of
    stocks is the change of a flow, and enters growth like any other change.
    """
    return quarterly_weights((_own(target)[0], min(differences, max(target.differences, 1))))


def mismatches(info: InformationSet, requests: Sequence[Request]) -> list[str]:
    """A note for each quarterly target that is an aggregate of a monthly series, if the catalog
    hides that by a different code or another aggregation.

    Codes alone cannot tell: the level of a survey is the right partner of GDP's growth.
    """
    notes = []
    for target in dict.fromkeys(request.target for request in requests):
        if found := counterpart(info, target):
            (name, rule), own = found, info.series[target]
            word = "last value" if rule == "last" else "mean"
            said = f"{target} is the quarterly {word} of {name}"
            other = info.series[name]
            if (other.differences, other.relative) != (own.differences, own.relative):
                notes.append(f"{said}, but their codes differ: give {name} code {own.code}")
            if (rule == "last") != (own.aggregation == "last"):
                notes.append(f'{said}: give {target} aggregation = "{rule}"')
    return notes


def unused_counterparts(info: InformationSet, requests: Sequence[Request]) -> list[str]:
    """The notes of a model that cannot sum months as a quarterly target does."""
    return [
        f"{target} is the quarterly aggregate of {found[0]}, which a bridge or a dynamic factor "
        "model would follow exactly"
        for target in dict.fromkeys(request.target for request in requests)
        if (found := counterpart(info, target))
    ]


def counterpart(info: InformationSet, target: str) -> tuple[str, str] | None:
    """The monthly series of which a quarterly target is the "mean" or the "last" value, if any."""
    if "M" not in info.levels or target not in info.levels.get("Q-DEC", ()):
        return None
    monthly, quarterly = info.levels["M"], info.levels["Q-DEC"][target]
    ends = 3 * ordinals(quarterly.index) + 2 - ordinals(monthly.index)[0]
    usable = ~np.isnan(quarterly.to_numpy()) & (ends >= 2) & (ends < len(monthly))
    quarters = np.flatnonzero(usable)[-_MOST_QUARTERS:]
    if len(quarters) < _FEWEST_QUARTERS + _WILDEST:
        return None
    months = monthly.to_numpy()[ends[quarters, None] - np.arange(3)]
    levels = np.hstack([quarterly.to_numpy()[quarters, None], months.mean(axis=1), months[:, 0]])
    own = info.series[target]
    with np.errstate(divide="ignore", invalid="ignore"):
        changes = np.diff(np.log(levels) if own.relative else levels, max(own.differences, 1), 0)
        seen = np.isfinite(changes) & np.isfinite(changes[:, :1])
        # A few quarters like those of 2020 would make many series look alike.
        seen[np.argsort(-np.abs(changes[:, 0] - np.median(changes[:, 0])))[:_WILDEST]] = False
        count = seen.sum(axis=0)
        x, y = (np.where(seen, each, 0) for each in (changes, changes[:, :1]))
        x, y = (seen * (each - each.sum(axis=0) / count) for each in (x, y))
        explained = (x * y).sum(axis=0) ** 2 / ((x * x).sum(axis=0) * (y * y).sum(axis=0))
    explained = np.nan_to_num(explained * (count >= _FEWEST_QUARTERS))[1:]
    if 1 - explained.max() > _UNEXPLAINED:
        return None
    last, column = divmod(int(explained.argmax()), monthly.shape[1])
    return str(monthly.columns[column]), "last" if last else "mean"


def _own(series: SeriesInfo) -> Aggregation:
    return series.aggregation or "mean", series.differences
