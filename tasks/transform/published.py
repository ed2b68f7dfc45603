"""From a value as the models see it back to the value that would be published."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from factorcast.data_catalog.panel import Panel
from factorcast.data_catalog.study import Study
from factorcast.data_catalog.transforms import DIFFERENCES, LOGGED
from factorcast.models.forecasters import InformationSet
from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.models.preparation.weeks import is_fine
from factorcast.tasks.know.origins import Origin
from factorcast.tasks.transform.assumed import Value, information_with

_MOST_STEPS = 8
_TOLERANCE = 1e-5  # as a share of a series' usual change


class NextValues:
    """The values of some series' next `periods`, as arrays in that order.

    The way back is found by trial through `information_with`, so it undoes whatever that does:
    a code, seasonal adjustment, or a month's estimate from its weeks. Each series goes through by
    itself, so one trial serves them all.
    """

    def __init__(
        self, origin: Origin, info: InformationSet, study: Study, periods: Mapping[str, pd.Period]
    ) -> None:
        self._info, self._study, self.periods = info, study, periods
        self.seen_in = {
            name: period.asfreq("M", how="E")
            if is_fine(period.freqstr) and name not in study.targets
            else period
            for name, period in periods.items()
        }
        self.within_month = np.array([self.seen_in[name] != periods[name] for name in periods])
        self._logged = np.array([info.series[name].code in LOGGED for name in periods])
        snapshot, last, usual = origin.snapshot, [], []
        frames = {freq: frame.copy() for freq, frame in snapshot.panel.frames.items()}
        for (name, period), logged in zip(periods.items(), self._logged, strict=True):
            frame = frames[period.freqstr]
            levels = frame.to_numpy()[:, frame.columns.get_loc(name)]
            known = np.flatnonzero(~np.isnan(levels))
            # A change across a gap is missing. An expected level is taken as if it were filled.
            if (np.diff(known[-DIFFERENCES[info.series[name].code] :][-2:]) > 1).any():
                frame[name] = frame[name].interpolate(limit_area="inside")
            recent = np.log(levels[known[-60:]]) if logged else levels[known[-60:]]
            last.append(recent[-1])
            usual.append(np.std(np.diff(recent)) or 1e-3 * (abs(recent[-1]) or 1))
        self._origin = replace(origin, snapshot=replace(snapshot, panel=Panel(frames)))
        self._last, self._usual = np.array(last), np.array(usual)

    def seen(self, published: Floats) -> Floats:
        """The transformed values that `published` makes, in the periods `seen_in`."""
        return self._trial(np.log(published, out=published.copy(), where=self._logged))

    def published(self, seen: Floats) -> Floats:
        """The inverse of `seen`, by secants. NaN where no value would give it."""
        (start, slope), done = self._line, np.isnan(seen)
        guess = self._last + (seen - start) / slope
        before, missed = self._last, start - seen
        # Without seasonal adjustment or weeks the way is a straight line, and the guess is right.
        done |= np.isnan(guess) | self._straight
        for _ in range(_MOST_STEPS):
            if done.all():
                break
            miss = self._trial(np.where(done, np.nan, guess)) - seen
            with np.errstate(divide="ignore", invalid="ignore"):
                step = np.where(done, 0, np.nan_to_num(miss * (guess - before) / (miss - missed)))
            step = step.clip(-3 * self._usual, 3 * self._usual)
            before, missed, guess = guess, miss, guess - step
            done |= np.abs(step) < _TOLERANCE * self._usual
        return self._unlogged(guess)

    def unchanged(self) -> Floats:
        """Each series' last value."""
        return self._unlogged(self._last)

    def raised(self, published: Floats) -> Floats:
        """`published` and one standard deviation of the series' last 60 changes."""
        return np.where(
            self._logged, published * self._unlogged(self._usual), published + self._usual
        )

    @cached_property
    def _straight(self) -> Mask:
        entries = self._origin.snapshot.entries
        adjusted = [entries[name].seasonally_adjust for name in self.periods]
        return np.asarray(~np.logical_or(self.within_month, adjusted))

    @cached_property
    def _line(self) -> tuple[Floats, Floats]:
        start, end = self._trial(self._last), self._trial(self._last + self._usual)
        return start, np.where(end == start, np.nan, end - start) / self._usual

    def _unlogged(self, values: Floats) -> Floats:
        return np.exp(values, out=values.copy(), where=self._logged)

    def _trial(self, guesses: Floats) -> Floats:
        """Logged series are tried in logs. Only those with a guess are transformed."""
        every = zip(self.periods.items(), self._unlogged(guesses).tolist(), strict=True)
        values = [Value(name, period, value) for (name, period), value in every if value == value]
        names, found = {each.series for each in values}, np.full(len(guesses), np.nan)
        if not values:
            return found
        tried = replace(self._info, series={name: self._info.series[name] for name in names})
        frames = information_with(self._origin, tried, values, self._study).transformed
        for place, (name, period) in enumerate(self.seen_in.items()):
            if name in names:
                found[place] = frames[period.freqstr].at[period, name]
        return found
