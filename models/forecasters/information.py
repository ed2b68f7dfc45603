"""All that a model may know at an origin."""

from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import pandas as pd

from factorcast.models.preparation.scaling import Scale
from factorcast.models.preparation.screening import Screening


@dataclass(frozen=True)
class SeriesInfo:
    """What the catalog says of a series."""

    code: int = 1
    group: str = ""
    aggregation: Literal["mean", "sum", "last"] | None = None

    @property
    def logged(self) -> bool:
        return self.code in (4, 5, 6)

    @property
    def differenced(self) -> bool:
        return self.differences > 0

    @property
    def differences(self) -> int:
        return 0 if self.code in (1, 4) else 1 if self.code in (2, 5) else 2

    @property
    def relative(self) -> bool:
        """Whether its changes are shares of its level."""
        return self.logged or self.code == 7


@dataclass(frozen=True)
class InformationSet:
    """The data that had been published by some day of the month `origin`.

    Each mapping holds one frame per frequency, keyed by its `freqstr` ("D", "W-SAT", "M",
    "Q-DEC"). Frames start with the study's window and end with the last period that ends in
    that month, so the ragged edge is NaN.

    levels: as published, and seasonally adjusted where the catalog asks for it.
    transformed: the levels under their transformation codes.
    screened: the transformed series after `screening`. Models estimate on these, and
        standardise them by the rule `scale`.
    targets: those of the study, whether or not this origin asks for each.
    unfinished: a note on each series whose newest month is only partly out in weeks or days. Where
        that part tells enough, the month holds an estimate of its whole. A target's never does.

    A weekly or daily predictor is also among the transformed and screened monthly series.
    """

    origin: pd.Period
    series: Mapping[str, SeriesInfo]
    levels: Mapping[str, pd.DataFrame]
    transformed: Mapping[str, pd.DataFrame]
    screened: Mapping[str, pd.DataFrame]
    screening: Screening = field(default_factory=lambda: Screening(rule="none"))
    targets: frozenset[str] = frozenset()
    unfinished: Mapping[str, str] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).copy().items() if name != "_screenings"}

    @property
    def scale(self) -> Scale:
        return self.screening.scale

    @property
    def monthly(self) -> pd.DataFrame:
        """The screened monthly series. The frame has no columns if there are none."""
        return self._frame("M")

    @property
    def quarterly(self) -> pd.DataFrame:
        """The screened quarterly series. The frame has no columns if there are none."""
        return self._frame("Q-DEC")

    def view(self, names: Collection[str], screening: Screening, targets: Collection[str]) -> Self:
        """What one model receives: the named series and the targets, screened by its rule."""
        wanted = {*names, *targets}
        transformed = only(self.transformed, wanted)
        key = frozenset(wanted), screening, frozenset(targets)
        if key not in self._screenings:
            self._screenings[key] = {
                freq: screening.apply(frame, targets) for freq, frame in transformed.items()
            }
        return replace(
            self,
            series={name: info for name, info in self.series.items() if name in wanted},
            levels=only(self.levels, wanted),
            transformed=transformed,
            screened={freq: each.copy(deep=False) for freq, each in self._screenings[key].items()},
            screening=screening,
            targets=frozenset(targets),
        )

    def screened_as(self, earlier: "InformationSet") -> Self:
        """With the outliers that `earlier` found, and no others: a later value counts in full."""
        if earlier is self:
            return self
        screened = {}
        for freq, kept in earlier.screened.items():
            frame, published = self.transformed[freq][kept.columns], earlier.transformed[freq]
            outliers = kept.ne(published[kept.columns]) & published[kept.columns].notna()
            screened[freq] = frame.mask(
                outliers.reindex(frame.index, fill_value=False), kept.reindex(frame.index)
            )
        return replace(self, screened=screened)

    def beyond(self, earlier: "InformationSet", name: str) -> pd.Series:
        """The transformed values of a series that `earlier` does not have, or only estimates."""
        freq = next(freq for freq, frame in self.transformed.items() if name in frame)
        values = self.transformed[freq][name]
        had = earlier.transformed[freq][name].dropna()
        if name in earlier.unfinished and (values[had.index[-1:]] != had.iloc[-1:]).any():
            had = had.iloc[:-1]
        return values.drop(had.index).dropna()

    @cached_property
    def _screenings(self) -> dict[Hashable, dict[str, pd.DataFrame]]:
        """Most models of a study see the same series under the same rule."""
        return {}

    def _frame(self, freq: str) -> pd.DataFrame:
        if freq in self.screened:
            return self.screened[freq]
        return pd.DataFrame(index=pd.PeriodIndex([], freq=freq))


def only(frames: Mapping[str, pd.DataFrame], names: Collection[str]) -> dict[str, pd.DataFrame]:
    """The frames with only the named columns, and without those that then have none."""
    kept = {}
    for freq, frame in frames.items():
        chosen = [place for place, name in enumerate(frame.columns.tolist()) if name in names]
        if chosen:
            whole = len(chosen) == frame.shape[1]
            kept[freq] = frame.copy(deep=False) if whole else frame.take(chosen, axis=1)
    return kept
