"""The heat map: how far each indicator has lately been from its usual, by group."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from factorcast.models.forecasters import InformationSet
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.report.blocks import Block, Fold, Heat

_MONTHS, _SMOOTHED, _MOST_UNGROUPED = 15, 3, 16
_NORMAL_IQR = 1.349
# A series is turned over only on a clear rank correlation with the target, over enough periods.
_AGAINST, _FEWEST = -0.15, 12


def heat_map(results: Results) -> Iterator[Block]:
    """A row for each series, or with many a row for each group and its series folded below."""
    info = results.log.recent[results.as_of].round.info
    if (scores := standardised(info)).empty:
        return
    target = next((name for name in results.study.targets if name in scores), None)
    turned = against(scores, target) if target else []
    scores[turned] *= -1
    groups = pd.Series({name: info.series[name].group or "Other" for name in scores.columns})
    rows = scores.tail(_MONTHS).T

    def named(part: pd.DataFrame) -> pd.DataFrame:
        return part.rename(lambda name: results.title(name) + " (inverted)" * (name in turned))

    caption = (
        "Distance from the series' median in robust standard deviations: blue is above and orange "
        "below. Monthly changes are averaged over three months. An empty cell is not published."
    )
    if target and turned:
        caption += f" Series that move against {results.title(target)} are inverted."
    title = "The indicators and their ragged edge"
    if len(rows) <= _MOST_UNGROUPED or groups.nunique() == 1:
        block = Heat(title, named(rows.loc[groups.sort_values(kind="stable").index]), caption)
        yield block if len(rows) <= 2 * _MOST_UNGROUPED else Fold(title, [block])
        return
    by_group = rows.groupby(groups)
    # A series that has ended is no part of the edge.
    partial = by_group.count().lt(rows.notna().any(axis=1).groupby(groups).sum(), axis=0)
    caption += " A group is the mean of its series, in brackets or dotted if some are missing."
    yield Heat(title, by_group.mean(), caption, partial)
    each = [Heat(str(group), named(part)) for group, part in by_group]
    yield Fold(f"Each of the {len(rows)} series", [*each])


def standardised(info: InformationSet) -> pd.DataFrame:
    """Monthly and quarterly series by month, about their medians. A quarter fills its months."""
    parts = []
    for freq in sorted(info.transformed.keys() & {"M", "Q-DEC"}):
        frame = info.transformed[freq]
        if freq == "M":
            smooth = frame.rolling(_SMOOTHED, min_periods=1).mean().where(frame.notna())
            changes = [info.series[name].differenced for name in frame.columns]
            frame = pd.DataFrame(np.where(changes, smooth, frame), frame.index, frame.columns)
        low, median, high = frame.quantile([0.25, 0.5, 0.75]).to_numpy()
        # A series that mostly stands still has no interquartile range.
        frame = (frame - median) / np.where(high > low, (high - low) / _NORMAL_IQR, frame.std())
        months = pd.period_range(frame.index[0].asfreq("M", how="S"), info.origin)
        parts.append(frame.reindex(months.asfreq(freq)).set_axis(months))
    return pd.concat(parts, axis=1).sort_index() if parts else pd.DataFrame()


def against(scores: pd.DataFrame, target: str) -> list[str]:
    """The series that tend to be high when `target` is low, as unemployment is against output."""
    ranks = scores[scores[target].notna()].rank()
    ranks = ranks.loc[:, (ranks.count() >= _FEWEST) & (ranks.std() > 0)]
    if target not in ranks:
        return []
    return list(ranks.columns[ranks.corrwith(ranks[target]) < _AGAINST])
