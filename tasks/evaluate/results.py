"""All that a run has worked out, as the outputs and the report read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.study import Study
from factorcast.tasks.evaluate.score import Scores
from factorcast.tasks.forecast.fan_out import Work
from factorcast.tasks.formats import abridged
from factorcast.tasks.gates.suite import Finding, GateResult, set_aside
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.plan.origins import Origins
from factorcast.tasks.plan.plan import Plan
from factorcast.tasks.transform.information import Occasion, observe, occasion


@dataclass(frozen=True, repr=False)
class Results:
    """`table` has every row that was computed. `forecasts` has those that were asked for, and
    the outside forecasts."""

    inputs: Inputs
    origins: Origins
    gates: Sequence[GateResult]
    work: Work
    table: pd.DataFrame
    forecasts: pd.DataFrame
    scores: Scores
    scoring_warnings: tuple[str, ...]

    @property
    def plan(self) -> Plan:
        return self.inputs.plan

    @property
    def study(self) -> Study:
        return self.plan.study

    @property
    def origin(self) -> pd.Period:
        return self.origins.last

    @cached_property
    def latest(self) -> pd.DataFrame:
        rows = self.forecasts
        return rows[(rows["origin"] == str(self.origin)) & (rows["basis"] != "outside")]

    @cached_property
    def snapshot(self) -> Snapshot:
        return observe(self.inputs.dataset, self.study, self.origin)

    @cached_property
    def findings(self) -> list[Finding]:
        failures = [found for each in self.gates for found in each.findings(self.origins.wanted)]
        return [*failures, *(note for each in self.gates for note in each.notes)]

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of the latest forecasts must be told."""
        warnings = [*self.inputs.warnings, *self.scoring_warnings]
        if aside := set_aside(self.gates, self.origin):
            warnings.append(f"The gates set aside {abridged(sorted(aside), 8)}.")
        for target in sorted(self.study.targets.keys() - set(self.latest["target"])):
            warnings.append(f"No period of {target} at the study's horizons is left to forecast.")
        failed = self.latest[self.latest["status"] != "ok"]
        reasons = {
            model.partition(":")[0]: why for model, why in failed[["model", "status"]].to_numpy()
        }
        warnings += [f"{model} {why}" for model, why in reasons.items()]
        lead = self.latest["note"][self.latest["model"] == self.plan.headline]
        if lead.str.contains("not converge").any():
            warnings.append(f"{self.plan.headline}: {lead.iloc[0]}.")
        return warnings

    def occasion(self, origin: pd.Period) -> Occasion:
        return occasion(self.inputs.dataset, self.study, origin, set_aside(self.gates, origin))

    def title(self, series: str) -> str:
        entry = self.snapshot.entries.get(series) or self.plan.catalog.series.get(series)
        return entry.title or series if entry else series
