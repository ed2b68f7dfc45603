"""Reading forecasts made elsewhere, in the study's targets and units."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.outside import GDPNOW, GDPNOW_FINAL, US_GDP, read_outside
from factorcast.data_catalog.schema import choices
from factorcast.data_catalog.study import Competitor, Study, Target
from factorcast.models.evaluation.record import BOUNDS
from factorcast.tasks.targets import in_units

KEY = ["target", "as_of", "period"]
COLUMNS = ["model", *KEY, "forecast", *BOUNDS]

_PUBLISHED_NAME = re.compile(
    r"(median|mean).*growth|gdpnow|nyfed.nowcast|new.york.fed.staff.nowcast", re.IGNORECASE
)


def split_data(data: Sequence[Path], study: Study) -> tuple[list[Path], list[Path]]:
    """The paths that hold data, and those named like the files of published forecasts."""
    outside = [
        path for path in data if US_GDP in study.targets and _PUBLISHED_NAME.match(path.name)
    ]
    return [path for path in data if path not in outside], outside


def read_competitors(study: Study, beside: Path, files: Sequence[Path] = ()) -> pd.DataFrame:
    """The forecasts of the study's `[competitors]` and of `files`, in the targets' units.

    Paths in the study are relative to `beside`.
    """
    listed = [
        (id_, entry.model_copy(update={"path": beside / entry.path.expanduser()}))
        for id_, entry in study.competitors.items()
    ]
    seen = {entry.path.resolve() for _, entry in listed}
    extra = {path.resolve(): Competitor(path=path) for path in files if path.resolve() not in seen}
    parts = [_read(id_, entry, study) for id_, entry in listed]
    parts += [_read(None, entry, study) for entry in extra.values()]
    if not parts:
        return pd.DataFrame()
    rows = pd.concat(parts, ignore_index=True)
    if not (rows["model"] == GDPNOW).any():  # its last estimates give way to its whole path
        rows["model"] = rows["model"].replace(GDPNOW_FINAL, GDPNOW)
    return once_each(rows)


def once_each(outside: pd.DataFrame) -> pd.DataFrame:
    if len(twice := outside[outside.duplicated(["model", *KEY])]):
        row = twice.iloc[0]
        raise InputError(
            f"The competitor {row['model']} has two forecasts of {row['target']} in "
            f"{row['period']} from {row['as_of']}. Keep the last, or give each its own id."
        )
    return outside


def _read(id_: str | None, entry: Competitor, study: Study) -> pd.DataFrame:
    found = read_outside(entry, entry.horizons)
    rows = found.rows.copy()
    if "model" not in rows:
        rows["model"] = id_ or found.name
    elif id_:
        rows["model"] = f"{id_}:" + rows["model"]
    if "target" not in rows or (entry.target and found.compounded):
        if not entry.target and len(study.targets) > 1:
            raise InputError(
                f"{entry.path} does not say which target it forecasts. Add a column `target`, or "
                f"the key `target` to its [competitors] table. {choices('', study.targets)}"
            )
        rows["target"] = entry.target or next(iter(study.targets))
    elif entry.target:
        raise InputError(f"{entry.path} has a column `target`. Remove that key from the study.")
    for target in rows["target"].unique():
        if target not in study.targets:
            raise InputError(
                f"{entry.path} forecasts '{target}', which is not a target of the study. Name the "
                f"target in the file or in a [competitors] table. {choices(target, study.targets)}"
            )
    for model in rows["model"].unique():
        if model.partition(":")[0] in {*study.models, *study.combinations}:
            raise InputError(
                f"{entry.path}: the study has its own model '{model}'. Rename the competitor, "
                "or list the file in a [competitors.ID] table with a new id."
            )
    if found.compounded:
        rows["forecast"] = _rescaled(rows["forecast"], study.targets[rows["target"].iloc[0]], study)
    return rows.reindex(columns=COLUMNS)


def _rescaled(growth: pd.Series, target: Target, study: Study) -> pd.Series:
    """Compounded annual rates of a quarter's growth, on the scale of `target`."""
    if study.kind == "direct" or target.code not in (None, 5):
        raise InputError(
            "The published forecasts are of one quarter's growth. Score them in a study with "
            'kind = "nowcast" whose target has code 5.'
        )
    if target.scale == "compounded":
        return growth
    change = np.log1p(growth.to_numpy() / 100) / 4
    return pd.Series(in_units(change, target, np.array(3.0), np.array(1.0)), growth.index)
