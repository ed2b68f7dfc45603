"""The `[combinations.ID]` tables of a study: forecasts made from other forecasts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt, model_validator

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.schema import Schema, choices, validate
from factorcast.data_catalog.study import Study
from factorcast.models.evaluation import pooling
from factorcast.models.evaluation.record import BOUNDS, Record, last_month, records
from factorcast.models.numerics.arrays import Floats, Mask
from factorcast.tasks.publish.formats import abridged

_KEYS_OF_RULE = {
    "mean": {"calibrate"},
    "median": {"calibrate"},
    "inverse-mse": {"calibrate", "memory", "discount", "min_errors"},
    "best": {"calibrate", "memory", "discount", "min_errors", "top"},
    "hindsight": {"top"},
}


class Settings(Schema):
    """A `[combinations.ID]` table."""

    rule: Literal["mean", "median", "inverse-mse", "best", "hindsight"] = "mean"
    # `ID` with all its variants, `ID:VARIANT`, `ID:PATTERN*`, or an earlier combination.
    members: tuple[str, ...] = Field(min_length=1)
    # Errors count for this many months after their origin, times `discount` for each month.
    memory: PositiveInt = 120
    discount: float = Field(default=1, gt=0, le=1)
    # A member needs this many known errors to be weighed.
    min_errors: PositiveInt = 4
    # How many of the best members are averaged.
    top: PositiveInt = 1
    # Stretch the intervals to fit the combination's own known errors.
    calibrate: bool = False

    @model_validator(mode="after")
    def _no_idle_keys(self) -> Self:
        used = {"rule", "members", *_KEYS_OF_RULE[self.rule]}
        if idle := sorted(self.model_fields_set - used - ({"memory"} if self.calibrate else set())):
            rules = [rule for rule, keys in _KEYS_OF_RULE.items() if idle[0] in keys]
            raise ValueError(
                f"the rule '{self.rule}' does not use '{idle[0]}'. Remove that key, or choose "
                f"one of the rules {', '.join(rules)}"
            )
        return self


@dataclass(frozen=True)
class Combination:
    """A combination and what it needs.

    models: the ids of the `[models]` behind it, also through other combinations.
    history: how many months of earlier origins its forecast at an origin depends on.
    hindsight: whether it, or a member, is chosen on outcomes that its origins did not know.
    """

    id: str
    settings: Settings
    models: tuple[str, ...]
    history: int
    hindsight: bool

    def members_among(self, names: Sequence[str]) -> list[str]:
        """In the order listed, and variants by name: ties must not depend on the order of rows."""
        found = (_matches(pattern, names) for pattern in self.settings.members)
        return list(dict.fromkeys(name for matches in found for name in sorted(matches)))


@dataclass(frozen=True)
class Combinations:
    """The combinations of a run, each after those that it builds on."""

    each: tuple[Combination, ...]

    @property
    def models(self) -> frozenset[str]:
        """The ids of the `[models]` that they need."""
        return frozenset(model for combination in self.each for model in combination.models)

    def history(self, model: str) -> int:
        """How many months of earlier origins they need of a model."""
        return max((each.history for each in self.each if model in each.models), default=0)


def combinations(study: Study, wanted_ids: Collection[str] | None = None) -> Combinations:
    """The wanted combinations (all by default) and those they build on, in the study's order."""
    found: dict[str, Combination] = {}
    for id_, table in study.combinations.items():
        found[id_] = _resolve(id_, validate(Settings, table, f"[combinations.{id_}]"), found, study)
    needed = set(found if wanted_ids is None else wanted_ids)
    for combination in reversed(found.values()):
        if combination.id in needed:
            needed.update(combination.settings.members)
    return Combinations(tuple(each for each in found.values() if each.id in needed))


def combine(forecasts: pd.DataFrame, combinations: Combinations, study: Study) -> pd.DataFrame:
    """The combinations' rows, with the columns of `forecasts`, wherever a member has a row."""
    if not combinations.each or forecasts.empty:
        return forecasts.iloc[:0]
    by_cell = records(forecasts)
    names = list(forecasts["model"].unique())
    parts = []
    for combination in combinations.each:
        _check_variants(combination, names)
        members = combination.members_among(names)
        names.append(combination.id)
        for cell, record in by_cell.items():
            team = record.of(members)
            if not team.models:
                continue
            forecast, bounds, notes = _pooled(team, combination.settings, study)
            rows = team.rows.max(axis=1)  # any member's row holds the dates and the outcome
            by_cell[cell] = record.plus(combination.id, forecast, bounds, rows)
            part = pd.DataFrame(bounds, index=rows, columns=list(BOUNDS)).assign(
                model=combination.id,
                forecast=forecast,
                status=np.where(np.isnan(forecast), "failed: every member failed", "ok"),
                note=notes,
            )
            parts.append(part[rows >= 0])
    made = pd.concat(parts)
    copied: pd.DataFrame = forecasts.iloc[made.index].reset_index(drop=True)
    return copied.assign(**{name: made[name].to_numpy() for name in made.columns})


def picked_again(record: Record, combination: Combination, chosen: Mask) -> tuple[Record, str]:
    """`record` with a hindsight pick made on the `chosen` origins alone, and what it picked.

    Papers report the winner of each subsample, which no single series of forecasts can hold.
    """
    team = record.of(combination.members_among(record.models))
    mse = pooling.hindsight_mse(team, chosen)
    weights = pooling.best_weights(mse, combination.settings.top)
    picked = f"picked {_named(team, weights[chosen].sum(axis=0) > 0)}" if weights.any() else ""
    return record.replacing(combination.id, *pooling.pool(team, weights)), picked


def _resolve(
    id_: str, settings: Settings, earlier: dict[str, Combination], study: Study
) -> Combination:
    models: list[str] = []
    inner: list[Combination] = []
    for member in settings.members:
        if member in earlier:
            inner.append(earlier[member])
            models += earlier[member].models
        elif (model := member.partition(":")[0]) in study.models:
            models.append(model)
        else:
            raise InputError(
                f"[combinations.{id_}]: the member '{member}' is neither a model nor a "
                f"combination listed above it. {choices(member, [*study.models, *earlier])}"
            )
    # Calibration looks back at forecasts whose weights looked back in their turn.
    looks_back = (settings.rule in ("inverse-mse", "best")) + settings.calibrate
    return Combination(
        id=id_,
        settings=settings,
        models=tuple(dict.fromkeys(models)),
        history=looks_back * settings.memory + max((part.history for part in inner), default=0),
        hindsight=settings.rule == "hindsight" or any(part.hindsight for part in inner),
    )


def _matches(pattern: str, names: Sequence[str]) -> list[str]:
    return [
        name
        for name in names
        if pattern in (name, name.partition(":")[0]) or fnmatchcase(name, pattern)
    ]


def _check_variants(combination: Combination, names: Sequence[str]) -> None:
    for pattern in combination.settings.members:
        if not _matches(pattern, names):
            raise InputError(
                f"[combinations.{combination.id}]: no model or variant matches the member "
                f"'{pattern}'. {choices(pattern, names)}"
            )


def _pooled(team: Record, settings: Settings, study: Study) -> tuple[Floats, Floats, list[str]]:
    known = pooling.known_errors(team, last_month(study.evaluation.start), settings.memory)
    weights = _weights(team, known, settings)
    unranked = ~weights.any(axis=1) & team.answered.any(axis=1)
    weights[unranked] = team.answered[unranked]
    forecast, bounds = pooling.pool(team, weights)
    if settings.calibrate:
        bounds = pooling.calibrated(forecast, bounds, team.first_release, known)

    notes: list[list[str]] = [[] for _ in forecast]
    for row in np.flatnonzero(unranked):
        notes[row].append("equal weights until enough errors are known")
    if settings.rule in ("best", "hindsight"):
        for row in np.flatnonzero(~unranked & weights.any(axis=1)):
            notes[row].append(f"picked {_named(team, weights[row] > 0)}")
    failed = team.failed
    for row in np.flatnonzero(failed.any(axis=1) & weights.any(axis=1)):
        notes[row].append(f"left out {_named(team, failed[row])}, which failed")
    return forecast, bounds, ["; ".join(note) for note in notes]


def _weights(team: Record, known: Mask, settings: Settings) -> Floats:
    if settings.rule == "mean":
        return team.answered.astype(float)
    if settings.rule == "median":
        return pooling.median_weights(team.forecast)
    if settings.rule == "hindsight":
        mse = pooling.hindsight_mse(team, np.ones(len(team.origin), dtype=bool))
    else:
        mse = pooling.past_mse(team, known, settings.discount, settings.min_errors)
    if settings.rule == "inverse-mse":
        return pooling.inverse_weights(mse)
    return pooling.best_weights(mse, settings.top)


def _named(team: Record, chosen: Mask) -> str:
    return abridged([team.models[column] for column in np.flatnonzero(chosen)], 3)
