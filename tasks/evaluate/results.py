"""All that a run has worked out, as the outputs and the report read it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property

import pandas as pd

from factorcast.data_catalog.periods.releases import month_of
from factorcast.data_catalog.realtime.dataset import Snapshot
from factorcast.data_catalog.study import Study
from factorcast.models.forecasters.base import WITHOUT
from factorcast.tasks.columns import COLUMNS, COMPONENTS, CONTRIBUTIONS
from factorcast.tasks.evaluate.competitors import enter
from factorcast.tasks.evaluate.score import Scores, score
from factorcast.tasks.evaluate.standing import defeat
from factorcast.tasks.evaluate.weeks import WEEKS, by_month, by_week
from factorcast.tasks.forecast.fan_out import Fitted
from factorcast.tasks.forecast.log import RunLog
from factorcast.tasks.formats import abridged
from factorcast.tasks.gates.cautions import Caution, set_aside
from factorcast.tasks.gates.notes import notes
from factorcast.tasks.gates.policy import DataGates
from factorcast.tasks.gates.suite import Finding, GateResult
from factorcast.tasks.know.outcomes import Outcomes
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.outlook.annual import annual_forecasts
from factorcast.tasks.outlook.latest import Outlook
from factorcast.tasks.plan.plan import Plan
from factorcast.tasks.targets import horizon_of


@dataclass(frozen=True, repr=False)
class Run:
    """What the stages up to the combinations leave. `table` has every row that was computed."""

    inputs: Inputs
    log: RunLog
    outcomes: Outcomes
    fitted: Fitted
    data_gates: DataGates
    forecast_gate: GateResult
    table: pd.DataFrame

    @property
    def plan(self) -> Plan:
        return self.inputs.plan

    @property
    def study(self) -> Study:
        return self.plan.study

    @cached_property
    def origins(self) -> list[date]:
        """The wanted origins at which the gates left a target to forecast."""
        targets, left_out = self.study.targets.keys(), self.data_gates.left_out
        return [day for day in self.log.wanted if targets - left_out(day)]

    @property
    def as_of(self) -> date:
        return self.origins[-1]

    @property
    def origin(self) -> pd.Period:
        return month_of(self.as_of)


@dataclass(frozen=True, repr=False)
class Results(Run):
    """`forecasts` has the rows that were asked for, and the outside forecasts.

    `weekly` is None where the origins are month-ends, and the annual frames are None where no
    origin forecast an annual average.
    """

    forecasts: pd.DataFrame
    scores: Scores
    weekly: Scores | None
    scoring_warnings: tuple[str, ...]
    outlook: Outlook
    annual_forecasts: pd.DataFrame | None
    annual_scores: pd.DataFrame | None

    @cached_property
    def latest(self) -> pd.DataFrame:
        rows = self.forecasts
        return rows[(rows["as_of"] == str(self.as_of)) & (rows["basis"] != "outside")]

    @cached_property
    def contributions(self) -> pd.DataFrame | None:
        """Of the wanted origins. None unless a model builds its target from parts."""
        table = self.table
        rows = table[table["as_of"].isin([*map(str, self.log.wanted)]) & (table["status"] == "ok")]
        keys = rows[CONTRIBUTIONS[:4]].to_numpy()
        found = [
            (*key, *component)
            for key, components in zip(keys, rows[COMPONENTS], strict=True)
            for component in components
        ]
        return pd.DataFrame(found, columns=CONTRIBUTIONS) if found else None

    @property
    def snapshot(self) -> Snapshot:
        return self.log.recent[self.as_of].origin.snapshot

    @property
    def gates(self) -> Sequence[GateResult]:
        return *self.data_gates.results, self.forecast_gate

    @cached_property
    def findings(self) -> list[Finding]:
        wanted, last = self.log.wanted, self.log.recent[self.as_of]
        failures = *self.data_gates.findings(wanted), *self.forecast_gate.findings(wanted)
        return [*failures, *notes(last.origin, last.round.info, self.inputs, self.data_gates)]

    @cached_property
    def left_out(self) -> str:
        """A sentence on the past origins that failed a gate, if any did."""
        days = [str(day) for day in self.log.wanted if self.data_gates.left_out(day)]
        return f"Left out by the gates: the origins {abridged(days, 4)}." if days else ""

    @property
    def warnings(self) -> list[str]:
        return [each.full for each in self.cautions]

    @cached_property
    def cautions(self) -> list[Caution]:
        """What a reader of the latest forecasts must be told."""
        outside = "An outside forecast is left out, since it has none to compare with this run's."
        return [
            *self._defeats(),
            *map(Caution, self.inputs.warnings),
            *(Caution(each, outside) for each in self.scoring_warnings),
            *self._unforecast(),
            *set_aside(self.data_gates.findings([self.as_of]), self.title),
            *self._failures(),
            *self._gone_without(),
            *(Caution(each, each) for each in self.outlook.warnings),
        ]

    def title(self, series: str) -> str:
        entry = self.snapshot.entries.get(series) or self.plan.catalog.series.get(series)
        return entry.title or series if entry else series

    def _defeats(self) -> Iterator[Caution]:
        scores, headline = self.scores.table, self.plan.headline
        for target in self.study.targets:
            nearest = min(self.latest["horizon"][self.latest["target"] == target], default=None)
            own = scores[scores["target"] == target]
            if lost := defeat(own, headline, self.study.evaluation.benchmark, nearest):
                title, figures = self.title(target), lost.partition(". ")[2]
                plain = f"The forecast of {title} has not beaten the benchmark. {figures}"
                yield Caution(f"{title}: {lost}", plain)

    def _role(self, model: str) -> str:
        """A model without its name."""
        id_, members = model.partition(":")[0], self.plan.headline_models
        if id_ == self.plan.headline or members == (id_,):
            return "The forecasting model"
        return "A model behind the forecast" if id_ in members else "A model kept for comparison"

    def _failures(self) -> Iterator[Caution]:
        failed = self.latest[self.latest["status"] != "ok"]
        reasons = {
            model.partition(":")[0]: why for model, why in failed[["model", "status"]].to_numpy()
        }
        for model, why in reasons.items():
            yield Caution(f"{model} {why}", f"{self._role(model)} failed. The appendix says why.")
        lead = self.latest["note"][self.latest["model"] == self.plan.headline]
        if lead.str.contains("not converge").any():
            plain = "The estimation stopped before it had settled, so the forecast is less sure."
            yield Caution(f"{self.plan.headline}: {lead.iloc[0]}.", plain)

    def _gone_without(self) -> Iterator[Caution]:
        rows = self.table[self.table["as_of"] == str(self.as_of)].drop_duplicates("model")
        for model, notes_ in rows[["model", "note"]].to_numpy():
            lacking = [note for note in notes_.split("; ") if note.startswith(WITHOUT)]
            if names := [note.removeprefix(f"{WITHOUT} ") for note in lacking]:
                titles = [self.title(name.rpartition(" (")[0] or name) for name in names]
                yield Caution(
                    f"{model} {WITHOUT} {', '.join(names)}.",
                    f"{self._role(model)} {WITHOUT} {abridged(titles, 6)}.",
                )

    def _unforecast(self) -> Iterator[Caution]:
        lowest = min(self.study.horizons)
        for target in self.study.targets:
            last = target in self.snapshot.entries and self.snapshot.panel.last_period(target)
            if last and self.study.kind == "nowcast" and lowest >= 0:
                horizon = horizon_of(last + 1, self.origin)
                if horizon < lowest:
                    gap = f"is not yet published for {last + 1}, which is not forecast."
                    remedy = f"To forecast it, add {horizon} to the study's horizons."
                    yield Caution(f"{target} {gap} {remedy}", f"{self.title(target)} {gap}")
            if target not in set(self.latest["target"]):
                none = "No period of {} at the study's horizons is left to forecast."
                yield Caution(none.format(target), none.format(self.title(target)))


def wanted_rows(table: pd.DataFrame, log: RunLog) -> pd.DataFrame:
    return table.loc[table["as_of"].isin([*map(str, log.wanted)]), COLUMNS]


def scored(run: Run, outlook: Outlook) -> Results:
    """Only the models that were asked for are reported, though the benchmark is always scored."""
    plan, study = run.inputs.plan, run.inputs.plan.study
    own = wanted_rows(run.table, run.log)
    outside, warnings = enter(run.inputs.competitors, own)
    forecasts = pd.concat([own, outside], ignore_index=True)
    unasked = {*study.models, *study.combinations} - set(plan.wanted)
    hidden = [name for name in own["model"].unique() if name.partition(":")[0] in unasked]

    def reported(rows: pd.DataFrame) -> pd.DataFrame:
        return rows[~rows["model"].isin(hidden)].reset_index(drop=True)

    def scores(rows: pd.DataFrame, by: str) -> Scores:
        found = score(rows, study, by)
        return replace(found, table=reported(found.table))

    annual = annual_forecasts(plan, run.log, run.fitted, run.outcomes, run.table)
    finer = study.evaluation.every != "month"
    return Results(
        **{field.name: getattr(run, field.name) for field in fields(run)},
        forecasts=reported(forecasts),
        scores=scores(by_month(forecasts, study.horizons), "horizon"),
        weekly=scores(by_week(forecasts, run.log.wanted, run.log.calendar), WEEKS)
        if finer
        else None,
        scoring_warnings=tuple(warnings),
        outlook=outlook,
        annual_forecasts=reported(annual).drop(columns="status") if len(annual) else None,
        annual_scores=scores(annual, "horizon").table if len(annual) else None,
    )
