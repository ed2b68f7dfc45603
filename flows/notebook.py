"""A study and its backtest from Python, with no server: `propose` and `backtest`."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.proposal.draft import Proposal, proposal_for
from factorcast.data_catalog.readers.frames import Data, frame_vintages, sort_data
from factorcast.data_catalog.readers.options import DETECT
from factorcast.flows.stages import evaluate
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.execution import Executor
from factorcast.tasks.load.inputs import load
from factorcast.tasks.plan.plan import make_plan, plan_of
from factorcast.tasks.plan.span import span_of
from factorcast.tasks.publish.outputs import publish
from factorcast.tasks.report.page import report
from factorcast.tasks.report.summary import summary_html, summary_text


class Backtest:
    """What `backtest` returns. Its frames are those of the output files."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        return self._results.forecasts.copy()

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self._results.scores.table.copy()

    @cached_property
    def scores_by_week(self) -> pd.DataFrame | None:
        """None where the origins are month-ends."""
        weekly = self._results.weekly
        return None if weekly is None else weekly.table.copy()

    @cached_property
    def contributions(self) -> pd.DataFrame | None:
        """None unless a model builds its target from parts."""
        parts = self._results.contributions
        return None if parts is None else parts.copy()

    @cached_property
    def outlook(self) -> pd.DataFrame:
        return self._results.outlook.table.copy()

    @cached_property
    def annual_scores(self) -> pd.DataFrame | None:
        """None if no origin forecast an annual average."""
        scores = self._results.annual_scores
        return None if scores is None else scores.copy()

    @property
    def warnings(self) -> list[str]:
        return [*self._results.warnings, *filter(None, [self._results.left_out])]

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write all output files, as `factorcast backfill` does. Returns the report's path."""
        out = Path(folder).expanduser()
        publish(self._results, report(self._results), out, "backfill")
        return out / "report.html"

    def __repr__(self) -> str:
        return summary_text(self._results, self.warnings)

    def _repr_html_(self) -> str:
        return summary_html(self._results, self.warnings)


def propose(data: Data | Sequence[Data], target: str | Sequence[str]) -> Proposal:
    """A first study of one `target` or several, as `factorcast init` would write it.

    `data` holds series in levels: frames or series dated by their index or by a column, or paths.
    """
    return proposal_for(*sort_data(data), [target] if isinstance(target, str) else target, DETECT)


def backtest(
    study: Proposal | str | PathLike[str],
    data: Data | Sequence[Data] = (),
    start: str | date | pd.Period | None = None,
    end: str | date | pd.Period | None = None,
    models: str | Sequence[str] = (),
    *,
    every: str | None = None,
    competitors: Sequence[str | PathLike[str]] = (),
    assume: str | Sequence[str] = (),
    sample: bool = False,
    workers: int | None = None,
) -> Backtest:
    """Forecast from every origin in a span, and score the results. Nothing is recorded.

    study: what `propose` returned, a built-in name or a path.
    data: frames or paths, in place of the study's own files and services.
    start, end: months or days. The defaults are those of the study's evaluation.
    models: only these. The benchmark is always run.
    every: "month", "week" or "release", in place of the study's own.
    competitors: files of outside forecasts to score.
    assume: coming values for the scenario "assumed", each as "SERIES:PERIOD=VALUE".
    sample: use the bundled US sample.
    workers: how many models are fitted at a time. The default is one for each core.
    """
    paths, frames = sort_data(data)
    if sample and (paths or frames):
        raise InputError("sample=True and data exclude each other. Give one of them.")
    if workers is not None and workers < 1:
        raise InputError(f"workers={workers} is not possible. Give 1 or more.")
    only = [name.strip() for name in models.split(",")] if isinstance(models, str) else models
    assume = [assume] if isinstance(assume, str) else assume
    if isinstance(study, Proposal):
        plan = plan_of(study.study, study.catalog, study.path, only, every, assume)
        if not (paths or frames or sample):
            paths, frames = study.data
    else:
        plan = make_plan(Path(study), only, every, assume)
    executor, evaluation = Executor(workers), plan.study.evaluation
    inputs = load(
        plan,
        executor,
        sample=sample,
        data=paths,
        frames=[each for name, frame in frames.items() for each in frame_vintages(frame, name)],
        competitors=[Path(each).expanduser() for each in competitors],
    )
    span = None
    if start is not None or end is not None:
        span = span_of(start or evaluation.start, end or evaluation.end or inputs.dataset.today)
    return Backtest(evaluate(inputs, span, executor))
