"""The scores of a study's forecasts, and the comparisons that its report draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from factorcast.data_catalog.study import Study, Subsample
from factorcast.models.evaluation.comparison import diebold_mariano
from factorcast.models.evaluation.record import Record, last_month, records
from factorcast.models.evaluation.scores import Comparison
from factorcast.models.numerics.arrays import Mask
from factorcast.tasks.evaluate.combine import picked_again
from factorcast.tasks.plan.combinations import combinations

COLUMNS = (
    *("model", "target", "horizon", "sample", "n", "rmse", "mae", "relative_mse"),
    *("dm_stat", "dm_pvalue", "bias", "cw_stat", "cw_pvalue", "mcs_pvalue"),
    *("coverage_68", "coverage_90", "crps", "failures", "common", "hindsight", "note"),
)


@dataclass(frozen=True)
class Scores:
    """`table` is scores.csv. The methods take a target, horizon and sample that it holds."""

    table: pd.DataFrame
    study: Study
    records: Mapping[tuple[str, int], Record]

    def cumulative_loss(self, target: str, horizon: int, sample: str = "full") -> pd.DataFrame:
        """The running sum of squared errors less the benchmark's, by origin and model.

        A falling line beats the benchmark. The frame is empty where the benchmark is absent.
        """
        errors = self._errors(target, horizon, sample).dropna(how="all")
        benchmark = self.study.evaluation.benchmark
        if benchmark not in errors:
            return errors.iloc[:0, :0]
        losses = errors**2
        return losses.drop(columns=benchmark).sub(losses[benchmark], axis=0).cumsum()

    def dm_matrix(
        self, target: str, horizon: int, sample: str = "full", models: Sequence[str] | None = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Diebold-Mariano statistics and p-values of all pairs; negative where the row wins."""
        errors = self._errors(target, horizon, sample)
        if models is not None:
            errors = errors[[model for model in models if model in errors]]
        values, lag = errors.to_numpy(), self.records[target, horizon].overlap
        tests = np.full((2, values.shape[1], values.shape[1]), np.nan)
        for column, rival in enumerate(values.T):
            test = diebold_mariano(values, rival, lag)
            tests[:, :, column] = test.statistic, test.pvalue
            tests[:, column, column] = np.nan
        statistic, pvalue = (pd.DataFrame(part, errors.columns, errors.columns) for part in tests)
        return statistic, pvalue

    def last_origin(self, target: str, sample: str) -> pd.Period:
        """The last origin that is scored at any horizon."""
        months = [
            record.month[_in_sample(record, self.study, sample) & ~np.isnan(record.actual)]
            for (name, _), record in self.records.items()
            if name == target
        ]
        return pd.Period(ordinal=int(np.concatenate(months).max()), freq="M")

    def _errors(self, target: str, horizon: int, sample: str) -> pd.DataFrame:
        record = self.records[target, horizon]
        origins = pd.PeriodIndex.from_ordinals(record.month.tolist(), freq="M", name="origin")
        comparison, _ = _comparison(record, self.study, sample)
        return pd.DataFrame(comparison.errors, origins, list(record.models)).dropna(
            axis=1, how="all"
        )


def score(forecasts: pd.DataFrame, study: Study, by: str = "horizon") -> Scores:
    """Score every row of `forecasts`, by target, sample and the column `by`.

    A sample with no outcome yet has no rows in the table.
    """
    by_cell = records(forecasts, by)
    position = {target: place for place, target in enumerate(study.targets)}
    parts = []
    for target, horizon in sorted(by_cell, key=lambda cell: (position[cell[0]], cell[1])):
        for sample in ("full", *study.evaluation.subsamples):
            comparison, picks = _comparison(by_cell[target, horizon], study, sample)
            if np.isnan(comparison.record.actual[comparison.chosen]).all():
                continue
            scores = comparison.scores(study.evaluation.benchmark, picks)
            parts.append(scores.assign(target=target, horizon=horizon, sample=sample))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(COLUMNS))
    hindsight = [rule.id for rule in combinations(study).each if rule.hindsight]
    table["hindsight"] = table["model"].isin(hindsight)
    return Scores(table[list(COLUMNS)].rename(columns={"horizon": by}), study, by_cell)


def _comparison(record: Record, study: Study, sample: str) -> tuple[Comparison, dict[str, str]]:
    """The comparison of one sample, and what each hindsight rule picks in it."""
    chosen = _in_sample(record, study, sample)
    picks = {}
    for rule in combinations(study).each:
        present = rule.id in record.models and rule.members_among(record.models)
        if rule.settings.rule == "hindsight" and present:
            record, picks[rule.id] = picked_again(record, rule, chosen)
    own = {*study.models, *study.combinations}
    outside = {model for model in record.models if model.partition(":")[0] not in own}
    return Comparison.within(record, chosen, outside), picks


def _in_sample(record: Record, study: Study, name: str) -> Mask:
    sample = Subsample() if name == "full" else study.evaluation.subsamples[name]
    month = record.period_end
    chosen = ~np.isin(1970 + month // 12, sample.without_years)
    if sample.start:
        chosen &= month >= last_month(sample.start)
    if sample.end:
        chosen &= month <= last_month(sample.end)
    return chosen
