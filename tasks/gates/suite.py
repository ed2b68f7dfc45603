"""Checks, what they find, and running them through Great Expectations."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Action = Literal["set aside", "marked as failed", "noted"]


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
    """What one origin knew of some series: under a check's name, a value for each of them."""

    origin: pd.Period
    subjects: Sequence[str]
    values: Mapping[str, ArrayLike]


def stacked(parts: Sequence[Figures], names: Iterable[str]) -> pd.DataFrame:
    """The summary that `examine` takes. A figure that a part lacks is missing."""
    sizes = [len(part.subjects) for part in parts]
    columns = {name: np.full(sum(sizes), np.nan) for name in names}
    for part, size, end in zip(parts, sizes, np.cumsum(sizes), strict=True):
        for name in columns.keys() & part.values.keys():
            columns[name][end - size : end] = part.values[name]
    labels = {
        "origin": pd.array([str(part.origin) for part in parts], "str").repeat(sizes),
        "subject": pd.array([name for part in parts for name in part.subjects], "str"),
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
    first_origin: str
    last_origin: str
    origins: int = 1
    remedy: str = ""


@dataclass(frozen=True)
class GateResult:
    """`subjects` counts the rows checked at each origin. `failures` has those that broke a
    bound, as (origin, subject, check, value)."""

    gate: str
    action: Action
    checks: tuple[Check, ...]
    subjects: pd.Series
    failures: pd.DataFrame
    notes: tuple[Finding, ...] = ()

    def failing(self, origin: pd.Period) -> frozenset[str]:
        return self._by_origin.get(str(origin), frozenset())

    @cached_property
    def _by_origin(self) -> dict[Hashable, frozenset[str]]:
        return {key: frozenset(each) for key, each in self.failures.groupby("origin")["subject"]}

    def counts(self, origins: Collection[pd.Period]) -> dict[str, int]:
        names = [str(origin) for origin in origins]
        checked, failed = self.subjects.reindex(names), self.failures["origin"].isin(names)
        return {"checked": int(checked.sum()), "failed": int(failed.sum())}

    def findings(self, origins: Collection[pd.Period]) -> Iterator[Finding]:
        """The failures at `origins`, one for each subject and check."""
        checks = {check.name: check for check in self.checks}
        chosen = self.failures[self.failures["origin"].isin([str(origin) for origin in origins])]
        for (subject, name), rows in chosen.groupby(["subject", "check"], sort=True):
            check, when = checks[str(name)], rows["origin"]
            message = check.problem.format(value=rows["value"].iloc[-1])
            span = (when.min(), when.max(), when.nunique())
            yield Finding(
                self.gate, check.name, str(subject), self.action, message, *span, check.remedy
            )


def set_aside(gates: Iterable[GateResult], origin: pd.Period) -> frozenset[str]:
    """The series that no model sees at `origin`."""
    failing = (result.failing(origin) for result in gates if result.action == "set aside")
    return frozenset().union(*failing)


def examine(
    gate: str, summary: pd.DataFrame, checks: Sequence[Check], action: Action = "set aside"
) -> GateResult:
    """Validate `summary`, which has `origin` and `subject` as text and a column for each check.

    A row is held to its first failure only, since the later ones mostly follow from it.
    """
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig
    from great_expectations.expectations.core.expect_column_values_to_be_between import (
        ExpectColumnValuesToBeBetween,
    )

    # A context of its own: one shared between threads gives wrong counts without an error.
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    suite = gx.ExpectationSuite(
        name=gate,
        expectations=[
            ExpectColumnValuesToBeBetween(column=c.name, min_value=c.least, max_value=c.most)
            for c in checks
        ],
    )
    summary = summary.reset_index(drop=True)
    asset = context.data_sources.add_pandas(gate).add_dataframe_asset("summary")
    values = summary[[check.name for check in checks]].astype(float)
    batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": values})
    broken = {}
    for result in batch.validate(suite, result_format="COMPLETE").results:
        if "unexpected_count" not in result.result or result.expectation_config is None:
            raise RuntimeError(f"The {gate} gate could not be evaluated: {result.exception_info}")
        rows = result.result.get("unexpected_index_list", [])
        broken[result.expectation_config.kwargs["column"]] = np.array(rows, dtype=int)
    failures = pd.concat(
        summary.loc[broken[check.name], ["origin", "subject", check.name]]
        .rename(columns={check.name: "value"})
        .assign(check=check.name)
        for check in checks
    )
    first = failures[~failures.index.duplicated()].sort_index()
    return GateResult(gate, action, tuple(checks), summary.groupby("origin").size(), first)
