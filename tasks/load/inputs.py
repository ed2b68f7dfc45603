"""A run's data: from the sample, from the user's files, or from the services."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Literal

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.panel import Vintages
from factorcast.data_catalog.readers import read_sample, read_vintages
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.data_catalog.study import Target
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


@task(name="load", cache_policy=NO_CACHE)
def load(
    plan: Plan, sample: bool, data: Sequence[Path], competitors: Sequence[Path], as_of: date | None
) -> Inputs:
    """`--sample` or `--data` take the place of the catalog's own files and services."""
    data, outside = split_data(data, plan.study)
    rivals = read_competitors(plan.study, plan.path.parent, [*outside, *competitors])
    warnings: tuple[str, ...] = ()
    source: Source = "sample" if sample else "files"
    publications: list[Vintages] = [read_sample()] if sample else []
    # A file that the catalog lists keeps its reading options when it is named again.
    options = {file.path.resolve(): file for file in plan.catalog.files}
    for path in data or ([] if sample else options):
        listed = options.get(path.resolve())
        publications += read_vintages(path, listed) if listed else read_vintages(path)
    if not (sample or data):
        fetched = fetch(plan.catalog, as_of)  # with no sources, it has only what was imported
        publications += fetched.vintages
        warnings = fetched.warnings
        if any(entry.source for entry in plan.catalog.series.values()):
            # Today is the origin, so that data which stops coming goes stale.
            source, as_of = "services", as_of or date.today()
    if not publications:
        raise InputError(
            f"The catalog of {plan.name} names no files and no services. Give the data with --data."
        )
    dataset = Dataset(plan.catalog, publications, as_of, plan.study.window.lag)
    targets, absent = _targets(plan, dataset)
    study = plan.study.model_copy(update={"targets": targets})
    return Inputs(replace(plan, study=study), dataset, rivals, source, (*warnings, *absent))


def _targets(plan: Plan, dataset: Dataset) -> tuple[dict[str, Target], list[str]]:
    origin = dataset.latest_origin
    held = dataset.known_at(origin).entries
    unused = dataset.unused_at(origin)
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
