"""What a failure costs: a series, a past origin, or the run."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import pandas as pd

from factorcast.data_catalog.errors import GateError
from factorcast.data_catalog.study import Study
from factorcast.tasks.gates.suite import Finding, GateResult

_NOT_PUBLISHED = "Nothing was published."


@dataclass(frozen=True)
class DataGates:
    """The results of the two gates on data, fetched first.

    A predictor that fails is set aside. A target that fails is not forecast at that origin, and
    none is where too many series fail.
    """

    results: Sequence[GateResult]
    study: Study

    def set_aside(self, day: date) -> frozenset[str]:
        return frozenset[str]().union(*(result.failing(day) for result in self.results))

    def failed(self, day: date) -> frozenset[str]:
        """The series that no model sees on `day`."""
        targets = self.study.targets if str(day) in self._too_many else ()
        return self.set_aside(day).union(targets)

    def left_out(self, day: date) -> frozenset[str]:
        """The targets that are not forecast on `day`."""
        return self.failed(day).intersection(self.study.targets)

    def findings(self, days: Collection[date]) -> Iterator[Finding]:
        for finding in (each for result in self.results for each in result.findings(days)):
            of_target = finding.subject in self.study.targets
            yield replace(finding, action="left out") if of_target else finding
        if len(shares := self._too_many.reindex([*map(str, days)]).dropna()):
            message = f"the gates set aside up to {shares.max():.0%} of the series"
            span = shares.index[0], shares.index[-1], len(shares)
            remedy = "Mend the data, or raise gates.max_share_set_aside."
            gate = self.results[0].gate
            yield Finding(gate, "set aside", "all series", "left out", message, *span, remedy)

    def require(self, days: Sequence[date], latest: date | None) -> None:
        """Raise `GateError` if the `latest` origin lacks a target, or all of `days` lack one."""
        if latest and (targets := self.left_out(latest)):
            raise self._error(latest, targets)
        if targets := frozenset.intersection(*map(self.left_out, days)):
            raise self._error(days[-1], targets)

    @cached_property
    def _too_many(self) -> pd.Series:
        """The share of the series that is set aside, by day, where it is too large."""
        failures = pd.concat(result.failures for result in self.results)
        # A series that has not started yet is no part of the panel.
        unborn = (failures["check"] == "observations") & (failures["value"] == 0)
        panel = self.results[0].subjects.sub(failures[unborn].groupby("as_of").size(), fill_value=0)
        share = failures[~unborn].groupby("as_of").size() / panel
        return share[share > self.study.gates.max_share_set_aside]

    def _error(self, day: date, targets: Collection[str]) -> GateError:
        findings = [each for result in self.results for each in result.findings([day])]
        for each in findings:
            if each.subject in targets:
                return GateError(
                    f"The target {each.subject} failed the gate on {each.gate} data as of {day}: "
                    f"{each.message}. {each.remedy} {_NOT_PUBLISHED}"
                )
        examples = "; ".join(f"{each.subject}: {each.message}" for each in findings[:3])
        return GateError(
            f"As of {day} the gates set aside {self._too_many[str(day)]:.0%} of the series "
            f"({examples}). Mend the data, or raise gates.max_share_set_aside. {_NOT_PUBLISHED}"
        )


def require_forecasts(forecasts: pd.DataFrame) -> None:
    """Raise `GateError` if a target has no forecast at all."""
    for target, status in forecasts.groupby("target")["status"]:
        if not (status == "ok").any():
            reason = status.mode().iloc[0].removeprefix("failed: ")
            raise GateError(f"Every forecast of {target} failed: {reason} {_NOT_PUBLISHED}")
