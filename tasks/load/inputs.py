"""A run's data: from the sample, from the user's files, or from the services."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import Vintages
from factorcast.data_catalog.readers import read_sample, read_vintages
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.sources.kept import file_history
from factorcast.data_catalog.study import Target
from factorcast.tasks.execution import Executor
from factorcast.tasks.formats import abridged
from factorcast.tasks.load.columns import column_warnings
from factorcast.tasks.load.competitors import read_competitors, split_data
from factorcast.tasks.load.fetch import fetch
from factorcast.tasks.plan.plan import Plan

Source = Literal["sample", "files", "services"]


@dataclass(frozen=True)
class Inputs:
    """`plan` is narrowed to the targets that the data has."""

    plan: Plan
    dataset: Dataset
    competitors: pd.DataFrame
    source: Source
    warnings: tuple[str, ...]

    def judged_on(self, origin: date) -> date:
        """The day by which an origin's series must not be stale.

        For the latest origin of data that is being kept up, that is today, so that data which
        stops coming goes stale.
        """
        dataset = self.dataset
        if origin != dataset.latest:
            return origin
        kept_up = any(each.kept and len(each.panels) > 1 for each in dataset.publications)
        live = kept_up or self.source == "services"
        return min(dataset.until or (dataset.today if live else origin), dataset.today)


def load(
    plan: Plan,
    executor: Executor,
    *,
    sample: bool = False,
    data: Sequence[Path] = (),
    frames: Sequence[Vintages] = (),
    competitors: Sequence[Path] = (),
    as_of: date | None = None,
    record: bool | None = None,
) -> Inputs:
    """The sample, `data` or `frames` take the place of the catalog's own files and services.

    A run with `record` stores the catalog's files as today's vintages, and one without it stores
    nothing. A backfill, for which it is None, stores only what it downloads.
    """
    catalog = plan.catalog
    data, outside = split_data(data, plan.study)
    rivals = read_competitors(plan.study, plan.path.parent, [*outside, *competitors])
    own = not (sample or data or frames)
    named = {path.resolve(): path for path in data}
    # A file that the catalog lists keeps its reading options and its past when it is named again.
    files = [file for file in catalog.files if own or file.path.resolve() in named]
    warnings = [*(catalog.stored_as.warnings if files else ())]
    warnings += plan.recorded_as.warnings if record else ()

    publications: list[Vintages] = [read_sample()] if sample else [*frames]
    publications += [each for file in files for each in file_history(catalog, file, bool(record))]
    listed = {file.path.resolve() for file in files}
    publications += [
        v for key, path in named.items() if key not in listed for v in read_vintages(path)
    ]
    given = [] if sample else [*publications]
    source: Source = "sample" if sample else "files"
    if own:
        # With no sources, it has only what was imported.
        fetched = fetch(catalog, executor, as_of, keep=record is not False)
        publications += fetched.vintages
        warnings += fetched.warnings
        if any(entry.source for entry in catalog.series.values()):
            source = "services"
    if not publications:
        raise InputError(
            f"The catalog of {plan.name} names no files and no services. Give the data with --data."
        )
    dataset = Dataset(catalog, publications, as_of, plan.study.window.lag)
    targets, absent = _targets(plan, dataset)
    if early := dataset.early():
        absent.append(
            f"Values for periods that end after this month are not used: {abridged(early, 8)}."
        )
    warnings += column_warnings(given, dataset)
    study = plan.study.model_copy(update={"targets": targets})
    return Inputs(replace(plan, study=study), dataset, rivals, source, (*warnings, *absent))


def _targets(plan: Plan, dataset: Dataset) -> tuple[dict[str, Target], list[str]]:
    held, unused = dataset.known_at(dataset.latest).entries, dataset.unused()
    absent = {
        name: f"it is {unused[name]}" if name in unused else "the data lacks it"
        for name in plan.study.targets
        if name not in held
    }
    if len(absent) == len(plan.study.targets):
        reasons = "; ".join(f"{name}: {reason}" for name, reason in absent.items())
        raise InputError(
            f"No target of {plan.name} can be forecast ({reasons}). Add a file that holds it with "
            "--data, and see what a file holds with `factorcast inspect FILE`."
        )
    present = {name: target for name, target in plan.study.targets.items() if name in held}
    return present, [f"The target {name} is left out: {reason}." for name, reason in absent.items()]
