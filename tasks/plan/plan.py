"""A study, checked and resolved into the models to run, before any data is touched."""

import inspect
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from factorcast.data_catalog.catalog import Catalog, load_catalog
from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.home import home
from factorcast.data_catalog.namesakes import StoredName
from factorcast.data_catalog.schema import choices, validate
from factorcast.data_catalog.study import Evaluation, ModelEntry, Study, Target, load_study
from factorcast.models.forecasters import Forecaster, InformationSet
from factorcast.models.preparation.screening import Screening
from factorcast.tasks.plan.combinations import Combinations, combinations
from factorcast.tasks.plan.methods import method_named
from factorcast.tasks.plan.scenarios import Assumptions, scenarios


@dataclass(frozen=True)
class Model:
    """A `[models.ID]` table, resolved."""

    id: str
    forecaster: Forecaster
    screening: Screening
    series: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()

    def output_id(self, variant: str) -> str:
        return f"{self.id}:{variant}" if variant else self.id

    def own_code(self) -> list[str]:
        """A hash of each file in which the user defines the method's class or its bases."""
        return [
            sha256(Path(inspect.getfile(base)).read_bytes()).hexdigest()
            for base in type(self.forecaster).__mro__
            if issubclass(base, Forecaster) and not base.__module__.startswith("factorcast.")
        ]

    def settings(self) -> str:
        """All that sets the model apart, but for factorcast's own code."""
        method = type(self.forecaster)
        given = (self.forecaster.model_dump_json(), self.screening, self.series, self.groups)
        return repr((method.__module__, method.__qualname__, given, self.own_code()))

    def sees(self, info: InformationSet) -> InformationSet:
        named = {*self.series, *self.forecaster.named_series()}
        names = [
            name
            for name, series in info.series.items()
            if name in named or series.group in self.groups or not (self.series or self.groups)
        ]
        return info.view(names, self.screening, info.targets)


@dataclass(frozen=True)
class Plan:
    path: Path
    study: Study
    catalog: Catalog
    screening: Screening
    models: tuple[Model, ...]
    combinations: Combinations
    # What the outputs hold. Combinations' members and the benchmark are run in any case.
    wanted: tuple[str, ...]
    scenarios: tuple[Assumptions, ...] = ()

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def recorded_as(self) -> StoredName:
        return record_name(self.study, self.path)

    @property
    def headline(self) -> str:
        """The study's headline if it is wanted, or else the last model that is."""
        chosen = self.study.headline
        if chosen and chosen.partition(":")[0] in self.wanted:
            return chosen
        first_ids = {
            model.id: model.output_id(model.forecaster.variants()[0]) for model in self.models
        }
        honest = [each.id for each in self.combinations.each if not each.hindsight] + list(
            first_ids
        )
        last = next((id_ for id_ in reversed(self.wanted) if id_ in honest), self.wanted[-1])
        return first_ids.get(last, last)

    @property
    def headline_models(self) -> tuple[str, ...]:
        """The ids of the models that the headline is made of."""
        members = {each.id: each.models for each in self.combinations.each}
        return members.get(self.headline, (self.headline.partition(":")[0],))


def make_plan(
    name: str | Path, only: Sequence[str] = (), every: str | None = None, assume: Sequence[str] = ()
) -> Plan:
    """Resolve the study `name`, for the models in `only` or else for all."""
    study, path = load_study(name)
    return plan_of(study, load_catalog(study.catalog, path.parent), path, only, every, assume)


def plan_of(
    study: Study,
    catalog: Catalog,
    path: Path,
    only: Sequence[str],
    every: str | None,
    assume: Sequence[str] = (),
) -> Plan:
    """`every` takes the place of the study's own, and `assume` adds a scenario."""
    _check_accepted(study, catalog, path)
    if every is not None:
        given = study.evaluation.model_dump() | {"every": every}
        study = study.model_copy(update={"evaluation": validate(Evaluation, given, path.stem)})
    ids = [*study.models, *study.combinations]
    for id_ in only:
        if id_ not in ids:
            raise InputError(f"The study {path.stem} has no model '{id_}'. {choices(id_, ids)}")
    wanted = tuple(id_ for id_ in ids if id_ in only or not only)
    targets = {name: _target(name, study, catalog, path) for name in study.targets}
    study = study.model_copy(update={"targets": targets})
    screening = validate(Screening, study.screening, f"{path} [screening]")
    models = [_model(id_, entry, study, catalog, path) for id_, entry in study.models.items()]
    _check_variants(study, models, path)
    scored = {*wanted, study.evaluation.benchmark.partition(":")[0]}
    combined = combinations(study, scored)
    needed = scored | combined.models
    return Plan(
        path,
        study,
        catalog,
        screening,
        tuple(model for model in models if model.id in needed),
        combined,
        wanted,
        scenarios(study, catalog, path, assume),
    )


def record_name(study: Study, path: Path) -> StoredName:
    owner = None if study.record else path
    return StoredName(home() / "record", study.record or path.stem, owner, "record")


def _check_accepted(study: Study, catalog: Catalog, path: Path) -> None:
    for label in set(study.gates.accept) - {"*"}:
        series = label.rpartition(":")[0]
        if not series or not (series in catalog.series or catalog.adopt):
            raise InputError(
                f"{path}: gates.accept has '{label}'. Write SERIES:PERIOD, as the gate's message "
                f"does. {choices(series or label, catalog.series)}"
            )


def _target(target: str, study: Study, catalog: Catalog, path: Path) -> Target:
    """The target with its code fixed, since a file's own codes can change between vintages."""
    if target not in catalog.series:
        raise InputError(
            f"{path}: the target '{target}' is not in the catalog. "
            + choices(target, catalog.series)
        )
    frequency = catalog.series[target].frequency
    if frequency not in ("monthly", "quarterly"):
        raise InputError(
            f"{path}: the target '{target}' is {frequency}, and a target must be monthly or "
            "quarterly. Set its `frequency` and `aggregation` in the catalog."
        )
    if frequency == "quarterly" and study.kind == "direct" and any(h % 3 for h in study.horizons):
        raise InputError(
            f"{path}: horizons count months, so for the quarterly target '{target}' use 3, 6, 9..."
        )
    given = study.targets[target]
    return given.model_copy(update={"code": given.code or catalog.series[target].code})


def _model(id_: str, entry: ModelEntry, study: Study, catalog: Catalog, path: Path) -> Model:
    where = f"{path} [models.{id_}]"
    method = method_named(entry.method or id_, path.parent, where)
    forecaster = validate(method, entry.model_extra or {}, where)
    groups = {series.group for series in catalog.series.values()} - {""}
    for names, known, word in (
        ((*entry.series, *forecaster.named_series()), catalog.series, "series"),
        (entry.groups, groups, "group"),
    ):
        for name in names:
            if name not in known:
                raise InputError(
                    f"{where}: the catalog has no {word} '{name}'. {choices(name, sorted(known))}"
                )
    return Model(
        id_,
        forecaster,
        validate(Screening, study.screening | entry.screening, f"{where} screening"),
        entry.series,
        entry.groups,
    )


def _check_variants(study: Study, models: Sequence[Model], path: Path) -> None:
    reported = [model.output_id(each) for model in models for each in model.forecaster.variants()]
    reported += study.combinations
    for key, name in (
        ("evaluation.benchmark", study.evaluation.benchmark),
        ("headline", study.headline),
    ):
        if name is not None and name not in reported:
            raise InputError(f"{path}: {key} = '{name}' is not a model. {choices(name, reported)}")
