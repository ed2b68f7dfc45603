"""Checks, what they find, and running them through Great Expectations."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from threading import Lock
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from factorcast.models.numerics.arrays import Ints
from factorcast.tasks.cache import cached

Action = Literal["set aside", "left out", "marked as failed", "noted"]
# A context that threads use together gives wrong counts without an error.
_ONE_VALIDATION = Lock()
_VALIDATION = version("great-expectations"), sha256(Path(__file__).read_bytes()).hexdigest()


@dataclass(frozen=True)
class Check:
    """A bound on the summary column `name`. A missing value means that the check does not apply.

    `problem` is formatted with the `value` that broke the bound.
    """

    name: str
    problem: str
    remedy: str
    least: float | None = None
    most: float | None = None


@dataclass(frozen=True)
class Figures:
    """What an origin knew of some series: under a check's name, a value for each of them.

    `details` has, by check and series, words for the check's `problem` and `remedy`.
    """

    subjects: Sequence[str]
    values: Mapping[str, ArrayLike]
    details: Mapping[tuple[str, str], Mapping[str, str]] = field(default_factory=dict)


def stacked(parts: Sequence[tuple[date, Figures]], names: Iterable[str]) -> pd.DataFrame:
    """The summary that `examine` takes. A figure that a part lacks is missing."""
    sizes = [len(part.subjects) for _, part in parts]
    columns = {name: np.full(sum(sizes), np.nan) for name in names}
    for (_, part), size, end in zip(parts, sizes, np.cumsum(sizes), strict=True):
        for name in columns.keys() & part.values.keys():
            columns[name][end - size : end] = part.values[name]
    labels = {
        "as_of": pd.array([str(day) for day, _ in parts], "str").repeat(sizes),
        "subject": pd.array([name for _, part in parts for name in part.subjects], "str"),
    }
    return pd.DataFrame(labels | columns)


@dataclass(frozen=True)
class Finding:
    """One check's result for one series or model, over the origins at which it holds."""

    gate: str
    check: str
    subject: str
    action: Action
    message: str
    first_as_of: str
    last_as_of: str
    origins: int = 1
    remedy: str = ""


@dataclass(frozen=True)
class GateResult:
    """`subjects` counts the rows checked at each origin. `failures` has those that broke a
    bound, as (as_of, subject, check, value, message, remedy). `notable` has the figures of some
    that a reader should hear of, in the shape that `stacked` gives."""

    gate: str
    action: Action
    checks: tuple[Check, ...]
    subjects: pd.Series
    failures: pd.DataFrame
    notable: pd.DataFrame = field(default_factory=pd.DataFrame)

    def failing(self, day: date) -> frozenset[str]:
        return self._by_day.get(str(day), frozenset())

    @cached_property
    def _by_day(self) -> dict[Hashable, frozenset[str]]:
        return {key: frozenset(each) for key, each in self.failures.groupby("as_of")["subject"]}

    def counts(self, days: Collection[date]) -> dict[str, int]:
        names = [str(day) for day in days]
        checked, failed = self.subjects.reindex(names), self.failures["as_of"].isin(names)
        return {"checked": int(checked.sum()), "failed": int(failed.sum())}

    def findings(self, days: Collection[date]) -> Iterator[Finding]:
        """The failures on `days`, one for each subject and check."""
        chosen = self.failures[self.failures["as_of"].isin([str(day) for day in days])]
        for (subject, check), rows in chosen.groupby(["subject", "check"], sort=True):
            when, last = rows["as_of"], rows.iloc[-1]
            span = (when.min(), when.max(), when.nunique())
            about = (self.gate, str(check), str(subject), self.action)
            yield Finding(*about, last["message"], *span, last["remedy"])


def by_gate(results: Iterable[GateResult]) -> list[GateResult]:
    """One result for each gate, out of those of its batches."""
    batches: dict[str, list[GateResult]] = defaultdict(list)
    for result in results:
        batches[result.gate].append(result)
    return [
        replace(
            each[0],
            subjects=pd.concat(one.subjects for one in each).groupby(level=0).sum(),
            failures=pd.concat(one.failures for one in each),
            notable=pd.concat(one.notable for one in each),
        )
        for each in batches.values()
    ]


def check_figures(
    gate: str, parts: Sequence[tuple[date, Figures]], checks: Sequence[Check]
) -> GateResult:
    details = {
        (str(day), *key): words for day, part in parts for key, words in part.details.items()
    }
    summary = stacked(parts, (check.name for check in checks))
    return examine(gate, summary, checks, "set aside", details)


def examine(
    gate: str,
    summary: pd.DataFrame,
    checks: Sequence[Check],
    action: Action,
    details: Mapping[tuple[str, str, str], Mapping[str, str]] | None = None,
) -> GateResult:
    """Validate `summary`, which has `as_of` and `subject` as text and a column for each check.

    A row is held to its first failure only, since the later ones mostly follow from it.
    """
    summary = summary.reset_index(drop=True)
    values = summary[[check.name for check in checks]].to_numpy(dtype=float)
    rows, columns = np.nonzero(~np.isnan(values))
    least, most = np.array([(check.least, check.most) for check in checks], dtype=float)[columns].T
    figures = pd.DataFrame({"least": least, "value": values[rows, columns], "most": most})
    # Most of a run's figures are those of the last run.
    about = sha256(figures.to_numpy().tobytes()).hexdigest(), _VALIDATION
    broken = cached("(all studies)", "gates", about, lambda: _out_of_bounds(gate, figures))
    broken = broken[np.unique(rows[broken], return_index=True)[1]]
    first = summary.loc[rows[broken], ["as_of", "subject"]].assign(
        value=figures["value"].to_numpy()[broken],
        check=pd.array([checks[column].name for column in columns[broken]], "str"),
    )
    by_name, worded = {check.name: check for check in checks}, []
    for day, subject, value, name in first[["as_of", "subject", "value", "check"]].to_numpy():
        check, words = by_name[name], (details or {}).get((day, name, subject), {})
        worded.append((check.problem.format(value=value, **words), check.remedy.format(**words)))
    texts = pd.DataFrame(worded, first.index, ["message", "remedy"], dtype="str")
    checked = summary.groupby("as_of").size()
    return GateResult(gate, action, tuple(checks), checked, first.join(texts))


def _out_of_bounds(gate: str, figures: pd.DataFrame) -> Ints:
    """The rows whose `value` is not from `least` to `most`, in order.

    Each expectation has a fixed cost, so a single one checks both bounds of all figures.
    """
    from great_expectations.data_context.data_context.context_factory import set_context
    from great_expectations.expectations.core import (
        expect_column_pair_values_a_to_be_greater_than_b as pairs,
    )

    sides = (["value", "least"], ["most", "value"])
    bounded = pd.concat(
        figures.loc[figures[bound].notna(), side].set_axis(["above", "below"], axis=1)
        for bound, side in zip(("least", "most"), sides, strict=True)
    )
    expectation = pairs.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="above", column_B="below", or_equal=True
    )
    with _ONE_VALIDATION:
        context, definition = _batch_definition()
        set_context(context)  # the user's own script may have made another
        batch = definition.get_batch({"dataframe": bounded.reset_index(drop=True)})
        result = batch.validate(expectation, result_format="COMPLETE")
    if "unexpected_count" not in result.result:
        raise RuntimeError(f"The {gate} gate could not be evaluated: {result.exception_info}")
    return np.unique(bounded.index.to_numpy()[result.result.get("unexpected_index_list", [])])


@cache
def _batch_definition() -> tuple[Any, Any]:
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("gates").add_dataframe_asset("figures")
    return context, asset.add_batch_definition_whole_dataframe("all")
