"""A balanced monthly panel of one vintage, cut at each origin as the papers do."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from factorcast.data_catalog.readers import ReadOptions, read_panel
from factorcast.data_catalog.transforms import DIFFERENCES, transform
from factorcast.models.forecasters import InformationSet, Request, SeriesInfo
from factorcast.models.preparation.screening import Screening

ANNUALISED = 1200


@dataclass(frozen=True)
class BalancedPanel:
    """The series of a file that are complete over a span, under the file's transformation codes."""

    levels: pd.DataFrame
    transformed: pd.DataFrame
    codes: Mapping[str, int]

    @classmethod
    def read(cls, path: Path, start: str, end: str) -> Self:
        panel = read_panel(path, ReadOptions())
        if not panel.codes:
            raise SystemExit(f"{path} has no transformation codes. Give the file as published.")
        levels = panel.frames["M"][list(panel.codes)]
        span = pd.period_range(start, end, freq="M")
        transformed = transform(levels, panel.codes).reindex(span).dropna(axis="columns")
        if transformed.empty:
            raise SystemExit(f"No series of {path} covers {start} to {end}. Give a longer vintage.")
        codes = {name: panel.codes[name] for name in transformed}
        return cls(levels.loc[span, list(codes)], transformed, codes)

    def known(self, origin: pd.Period, screening: Screening) -> InformationSet:
        transformed = self.transformed.loc[:origin]
        return InformationSet(
            origin=origin,
            series={name: SeriesInfo(code) for name, code in self.codes.items()},
            levels={"M": self.levels.loc[:origin]},
            transformed={"M": transformed},
            screened={"M": screening.apply(transformed)},
            screening=screening,
        )

    def request(self, target: str, origin: pd.Period, horizon: int) -> Request:
        """Mean growth over the horizon, less the last month's if the target is I(2)."""
        twice = DIFFERENCES[self.codes[target]] == 2
        weights = np.arange(horizon, 0, -1) if twice else np.ones(horizon)
        return Request(target, origin + horizon, horizon, tuple(weights / horizon))

    def outcome(self, request: Request) -> float:
        stop = self.transformed.index.get_loc(request.period) + 1
        values = self.transformed[request.target].to_numpy()
        return float(values[stop - len(request.weights) : stop] @ request.weights)
