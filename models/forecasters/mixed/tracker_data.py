"""What a tracker can use of an origin's data, and what it must do without."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from factorcast.models.errors import ModelError
from factorcast.models.forecasters.base import WITHOUT, Request
from factorcast.models.forecasters.information import InformationSet
from factorcast.models.methods.bridge.joint import EDGE_MONTHS, MAX_INDICATORS
from factorcast.models.methods.dfm.sample import MixedPanel
from factorcast.models.methods.tracker.accounts import Accounts
from factorcast.models.methods.tracker.parts import Indicator, Part
from factorcast.models.numerics.arrays import Floats, Ints
from factorcast.models.preparation.frames import last_months, ordinals

_FEWEST_PERIODS = 20
_STEPS = {"M": 1, "Q-DEC": 3}
_WORDS = {1: "monthly", 3: "quarterly"}


@dataclass(frozen=True)
class TrackerData:
    panel: MixedPanel
    accounts: Accounts
    notes: Sequence[str]

    @classmethod
    def of(
        cls,
        info: InformationSet,
        total: str,
        nominal_total: str | None,
        parts: Mapping[str, Part],
        informed_by: Sequence[str],
        last: int,
    ) -> Self:
        """The panel reaches at least the month with the ordinal `last`."""
        indicators = [each for part in parts.values() for each in part.indicators]
        monthly = [*(name for each in indicators for name in each.names), *informed_by]
        own = [part.series for part in parts.values()]
        nominal = [part.weight for part in parts.values() if isinstance(part.weight, str)]
        nominal += filter(None, [nominal_total])
        read = _Levels(info, [total, *own, *nominal, *monthly], last)
        step = read.check(total, parts, monthly, nominal)

        lacking = read.lacking(monthly, step) | read.lacking([total, *own, *nominal], step)
        if total in lacking:
            raise ModelError(f"{total} is {lacking[total]}. Use a longer window.")
        usable = {name: _usable(part, lacking, nominal_total) for name, part in parts.items()}
        kept = {name: part for name, part in usable.items() if part.series not in lacking}
        monthly = [name for name in dict.fromkeys(monthly) if name not in lacking]
        if not (kept and monthly):
            why = "; ".join(f"{name} is {reason}" for name, reason in lacking.items())
            raise ModelError(
                f"A tracker needs a part and a monthly indicator: {why or 'it names none'}. "
                "Add them to the data and to its parts."
            )
        if len(monthly) > MAX_INDICATORS:
            raise ModelError(
                f"A tracker takes up to {MAX_INDICATORS} monthly series, and was given "
                f"{len(monthly)}. Shorten `informed_by`, or the parts' indicators."
            )
        inherited = (each for name in parts if name not in kept for each in usable[name].indicators)
        panel = read.panel([name for name in read.values if name not in lacking], step)
        series = {name: info.series[name] for name in panel.names}
        accounts = Accounts(
            total,
            nominal_total,
            kept,
            tuple(dict.fromkeys(inherited)),
            step,
            panel.names,
            tuple(monthly),
            logged={name for name, each in series.items() if each.relative},
            differenced={
                name for name, each in series.items() if each.relative or each.differenced
            },
            at_end={name for name, each in series.items() if each.aggregation == "last"},
        )
        role = {part.series: f"the part {name}, " for name, part in parts.items()}
        notes = [f"{WITHOUT} {name} ({role.get(name, '')}{why})" for name, why in lacking.items()]
        return cls(panel, accounts, notes)

    def values_in(self, given: InformationSet) -> Floats:
        """The panel's series and months, as later data has them."""
        names, months = self.panel.names, len(self.panel.values)
        read = _Levels(given, names, self.panel.start + months - 1)
        return np.column_stack([read.values[name][:months] for name in names])

    def periods(self, request: Request) -> Ints:
        """The rows of its periods, in the accounts."""
        months = last_months(request.period, len(request.weights)) - self.panel.start
        return months // self.accounts.step


class _Levels:
    """The named series on a calendar of whole quarters, in logs if relative, and without gaps."""

    def __init__(self, info: InformationSet, names: Sequence[str], last: int) -> None:
        self.info = info
        frames = {_STEPS[freq]: each for freq, each in info.levels.items() if freq in _STEPS}
        ends = {step: step * (ordinals(each.index) + 1) - 1 for step, each in frames.items()}
        self.start = min(int(each[0]) for each in ends.values()) // 3 * 3
        self._last = last - self.start
        length = (max(last, *(int(each[-1]) for each in ends.values())) - self.start) // 3 * 3 + 3
        self.values: dict[str, Floats] = {}
        self.steps: dict[str, int] = {}
        self.known: dict[str, Ints] = {}
        for step, frame in sorted(frames.items()):
            columns = dict(zip(frame.columns.tolist(), frame.to_numpy().T, strict=True))
            for name in (name for name in dict.fromkeys(names) if name in columns):
                rows, given = ends[step] - self.start, columns[name]
                known = self.known[name] = rows[~np.isnan(given)]
                self.values[name], self.steps[name] = np.full(length, np.nan), step
                if len(known):
                    level = given[~np.isnan(given)]
                    level = np.log(level) if info.series[name].relative else level
                    self.values[name][rows] = np.interp(rows, known, level, np.nan, np.nan)

    def check(
        self, total: str, parts: Mapping[str, Part], monthly: Sequence[str], nominal: Sequence[str]
    ) -> int:
        """The months in the total's period. Raises `ModelError` for a series unfit for its role."""
        series = self.info.series
        if series[total].code not in (2, 5):
            raise ModelError(
                f"A tracker adds up growth or changes, and {total} has code {series[total].code}. "
                "Give it code 5 or 2."
            )
        step = self.steps[total]
        own = [part.series for part in parts.values()]
        for names, wanted, role in ([*own, *nominal], step, total), (monthly, 1, "an indicator"):
            for name in names:
                if name in series and self.steps.get(name) != wanted:
                    raise ModelError(
                        f"{name} must be {_WORDS[wanted]}, as {role} is. Set its `frequency` and "
                        "`aggregation` in the catalog."
                    )
        for name in total, *(part.series for part in parts.values() if not part.change):
            if name in self.values and not series[name].relative and (self.values[name] <= 0).any():
                remedy = "Choose another method" if name == total else "Give its part change = true"
                raise ModelError(f"{name} is not always positive, so it has no growth. {remedy}.")
        for each in (each for part in parts.values() for each in part.indicators if each.deflator):
            if plain := [
                name for name in each.names if name in series and not series[name].relative
            ]:
                raise ModelError(
                    f"{each.series} is divided by {each.deflator}, so {plain[0]} needs a code that "
                    "takes logs, such as 5."
                )
        return step

    def lacking(self, names: Sequence[str], step: int) -> dict[str, str]:
        """Why any of these series cannot be used. A stale one is far behind the latest of them."""
        known = {name: self.known[name] for name in names if len(self.known.get(name, ()))}
        latest = max((rows[-1] for rows in known.values()), default=0)
        found = {}
        for name in names:
            if name not in known:
                found[name] = "missing"
            elif latest - known[name][-1] > EDGE_MONTHS:
                found[name] = "stale"
            elif len(known[name]) * self.steps[name] < _FEWEST_PERIODS * step:
                found[name] = "too short"
            elif np.ptp(self.values[name][known[name]]) == 0:
                found[name] = "constant"
        return found

    def panel(self, names: Sequence[str], step: int) -> MixedPanel:
        """It ends with the period that is asked for or has the last value, whichever is later."""
        last = max(self._last, *(self.known[name][-1] for name in names))
        values = np.column_stack([self.values[name] for name in names])[: (last // step + 1) * step]
        n_monthly = sum(self.steps[name] == 1 for name in names)
        return MixedPanel(values, tuple(names), n_monthly, self.start, self.info.origin)


def _usable(part: Part, lacking: Mapping[str, str], nominal_total: str | None) -> Part:
    """Without its deflator an indicator stays nominal. Without a nominal share the real holds."""
    if not {*part.names, nominal_total} & lacking.keys():
        return part
    indicators = [
        Indicator(series=each.series, lags=each.lags) if each.deflator in lacking else each
        for each in part.indicators
        if each.series not in lacking
    ]
    lost = isinstance(part.weight, str) and {part.weight, nominal_total} & lacking.keys()
    weight = None if lost else part.weight
    return part.model_copy(update={"indicators": tuple(indicators), "weight": weight})
