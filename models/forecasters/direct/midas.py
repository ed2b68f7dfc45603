"""MIDAS regressions on monthly, weekly and daily indicators, pooled."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveInt

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import WITHOUT, Exhibit, Outcome, Prediction, Request
from factorcast.models.forecasters.direct.edge import MONTHLY
from factorcast.models.forecasters.direct.first_differences import once_differenced, restated
from factorcast.models.forecasters.direct.standalone import Standalone
from factorcast.models.forecasters.direct.tamed import TamedPanel, tamed_target
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.direct.midas import almon_basis, pool
from factorcast.models.methods.direct.specification import Specification
from factorcast.models.methods.direct.target import DirectTarget
from factorcast.models.numerics.arrays import Floats, Ints, zero_filled
from factorcast.models.preparation.differences import differenced
from factorcast.models.preparation.frames import months_in
from factorcast.models.preparation.weeks import DAYS_CLOSED, is_fine, last_days, same_day_before

_PER_MONTH = {"M": 1, "W": 13 / 3, "D": 365 / 12}
_SHOWN = 15


class MIDAS(Standalone):
    """One regression for each indicator, on its own weeks, days or months, and their pool.

    indicators: by default, all monthly, weekly and daily series but the target.
    weights: "almon" puts the lags' weights on a polynomial of `degree`; "unrestricted" frees them.
    months: how far back the lags reach. By default 6 for a quarterly target and 3 for a monthly.
    lags: the target's own lags, or "bic" to choose up to `max_lags`.
    years: how many of the latest years enter estimation.
    """

    quick_to_refit = True
    indicators: tuple[str, ...] = ()
    weights: Literal["almon", "unrestricted"] = "almon"
    degree: PositiveInt = 2
    months: PositiveInt | None = None
    lags: NonNegativeInt | Literal["bic"] = "bic"
    max_lags: NonNegativeInt = 4
    years: PositiveInt = 30

    def named_series(self) -> tuple[str, ...]:
        return self.indicators

    def forecast(
        self, info: InformationSet, requests: Sequence[Request], state: Any = None
    ) -> Outcome:
        once, own = once_differenced(info), Specification(lags=self.lags, max_lags=self.max_lags)
        terms_of = cache(lambda stride, n_rows: dict(self._terms(once, stride, n_rows)))
        shares: dict[str, pd.Series] = {}
        unused: set[str] = set()

        def answer(request: Request, target: DirectTarget, freq: str) -> Iterable[Prediction]:
            stride = months_in(request.period)
            known, weights = restated(request, info, once, target.weights)
            target = tamed_target(replace(target, weights=weights), 12 * self.years // stride)
            terms = dict(terms_of(stride, len(target.history)))
            if request.target not in self.indicators:
                terms.pop(request.target, None)
            if not terms:
                raise ModelError(
                    f"'{request.target}' has no monthly, weekly or daily indicator with recent "
                    "values. Check `indicators`, or add such a series to the study."
                )
            found = pool(target, own, list(terms.values()))
            if request.target not in shares:
                shares[request.target] = pd.Series(found.weights, list(terms))
            unused.update(set(self.indicators).difference(np.array([*terms])[found.used]))
            yield Prediction(request, known + found.mean, found.sd)

        outcome = self.answer_each(once, requests, answer)
        notes = [f"{WITHOUT} {name} (too short, stopped or quarterly)" for name in sorted(unused)]
        details = {"weights": pd.DataFrame(shares)}
        return replace(outcome, notes=[*outcome.notes, *notes], details=details)

    def exhibits(self, details: Mapping[pd.Period, Mapping[str, pd.DataFrame]]) -> list[Exhibit]:
        found = [each["weights"] for each in details.values() if "weights" in each]
        caption = "At the latest origin and the nearest horizon."
        return [
            Exhibit(f"Largest weights in the pool for {name}", "bars", top.to_frame(), caption)
            for name in (found[-1] if found else ())
            if len(top := found[-1][name].dropna().nlargest(_SHOWN)) > 1
        ]

    def _terms(
        self, info: InformationSet, stride: int, n_rows: int
    ) -> Iterator[tuple[str, Floats]]:
        """Each current indicator's regressors in `n_rows` periods of `stride` months."""
        back = stride * np.arange(n_rows)[::-1]
        for freq, panel, rows in _anchored(info, back):
            n_lags = round((self.months or 3 + 3 * (stride > 1)) * _PER_MONTH[freq[0]])
            basis = almon_basis(n_lags, self.degree) if self.weights == "almon" else np.eye(n_lags)
            for name, terms in zip(panel.names, _weighted_lags(panel, rows, basis), strict=True):
                if name in (self.indicators or (name,)) and not np.isnan(terms[-1, 0]):
                    yield name, terms


def _anchored(info: InformationSet, back: Ints) -> Iterator[tuple[str, TamedPanel, Ints]]:
    """Panels, each with the rows that were its newest so many months `back`."""
    if MONTHLY in info.screened:
        panel = TamedPanel.realigned(info, MONTHLY)
        yield MONTHLY, panel, len(panel.history) - 1 - back
    for freq in filter(is_fine, info.screened):
        days = last_days(info.screened[freq].index)
        for name in info.screened[freq]:
            published, screened = _fine_series(info, freq, str(name))
            panel = TamedPanel.of(screened, published.to_numpy(), 1)
            if panel.names:
                last = np.flatnonzero(published.notna())[-1]
                if days[-1] - days[last] <= 3 * 31:
                    anchors = same_day_before(int(days[last]), back)
                    yield freq, panel, np.searchsorted(days, anchors, side="right") - 1


def _fine_series(info: InformationSet, freq: str, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """As published and as screened. A daily level stands still while its market is closed."""
    if freq != "D":
        return info.transformed[freq][[name]], info.screened[freq][[name]]
    series = info.series[name]
    levels = info.levels[freq][name].ffill(limit=DAYS_CLOSED, limit_area="inside")
    values = differenced(levels.to_numpy(), series.code, series.differences)
    published = pd.DataFrame({name: values}, levels.index)
    return published, info.screening.apply(published, [name])


def _weighted_lags(panel: TamedPanel, rows: Ints, basis: Floats) -> Floats:
    """Series by row by term. A gap counts as the series' mean, unless half the lags are missing."""
    lags = rows[:, None] - np.arange(len(basis))
    windows = panel.history.T[:, np.maximum(lags, 0)]
    windows[:, -1] = panel.latest.T[:, np.maximum(lags[-1], 0)]
    windows[:, lags < 0] = np.nan
    windows -= np.nanmean(panel.history, axis=0)[:, None, None]
    terms = zero_filled(windows) @ basis
    terms[2 * np.isnan(windows).sum(axis=2) >= len(basis)] = np.nan
    return terms
