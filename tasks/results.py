"""All that a run has worked out, as the outputs and the report read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.study import Study
from factorcast.tasks.forecast.fan_out import Work
from factorcast.tasks.gates.suite import Finding, Verdict
from factorcast.tasks.load import Loaded
from factorcast.tasks.origins import Origins
from factorcast.tasks.plan import Plan
from factorcast.tasks.prepare import Occasion, observe, occasion
from factorcast.tasks.score import Scores


@dataclass(frozen=True)
class Results:
    """`table` has every row that was computed, `forecasts` those that were asked for."""

    loaded: Loaded
    origins: Origins
    data_verdicts: Sequence[Verdict]
    forecast_verdicts: Sequence[Verdict]
    work: Work
    table: pd.DataFrame
    scores: Scores

    @property
    def plan(self) -> Plan:
        return self.loaded.plan

    @property
    def study(self) -> Study:
        return self.plan.study

    @property
    def origin(self) -> pd.Period:
        return self.origins.wanted[-1]

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        return self._of_wanted_models(self.origins.select(self.table))

    @cached_property
    def score_table(self) -> pd.DataFrame:
        return self._of_wanted_models(self.scores.table)

    @cached_property
    def latest(self) -> pd.DataFrame:
        return self.forecasts[self.forecasts["origin"] == str(self.origin)]

    @cached_property
    def snapshot(self) -> Snapshot:
        return observe(self.loaded.dataset, self.study, self.origin)

    @cached_property
    def findings(self) -> list[Finding]:
        wanted = self.origins.wanted
        return [
            *(found for verdict in self.data_verdicts for found in verdict.findings(wanted)),
            *(f for v in self.forecast_verdicts for f in v.findings(wanted, "marked as failed")),
            *(note for verdict in self.data_verdicts for note in verdict.notes),
        ]

    @cached_property
    def warnings(self) -> list[str]:
        """What a reader of the latest forecasts must be told."""
        warnings = list(self.loaded.warnings)
        if aside := sorted(set().union(*(v.failing(self.origin) for v in self.data_verdicts))):
            rest = f" and {len(aside) - 8} more" if len(aside) > 8 else ""
            warnings.append(f"The gates set aside {', '.join(aside[:8])}{rest}.")
        failed = self.latest[self.latest["status"] != "ok"]
        models = failed["model"].str.partition(":")[0] if len(failed) else failed["model"]
        for model, status in failed["status"].groupby(models, sort=False).first().items():
            warnings.append(f"{model} {status}")
        return warnings

    def occasion(self, origin: pd.Period) -> Occasion:
        aside = set().union(*(verdict.failing(origin) for verdict in self.data_verdicts))
        return occasion(self.loaded.dataset, self.study, origin, aside)

    def title(self, series: str) -> str:
        entry = self.snapshot.entries.get(series) or self.plan.catalog.series.get(series)
        return (entry and entry.title) or series

    def _of_wanted_models(self, table: pd.DataFrame) -> pd.DataFrame:
        unasked = {*self.study.models, *self.study.combinations} - set(self.plan.wanted)
        dropped = [name for name in table["model"].unique() if name.partition(":")[0] in unasked]
        return table[~table["model"].isin(dropped)].reset_index(drop=True)
