"""Hashes that tell whether a run has anything new."""

from hashlib import sha256
from importlib.metadata import version

from factorcast.data_catalog.periods.releases import month_of
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.forecast.unit import code_version
from factorcast.tasks.load.inputs import Inputs


def data_hash(inputs: Inputs) -> str:
    """Of all that the latest origin knows, and of its month."""
    snapshot = inputs.dataset.known_at(inputs.dataset.latest)
    return _hash(snapshot.month, snapshot.digest)


def issue_id(results: Results) -> str:
    """Equal for two runs that issue the same forecasts."""
    return _hash(_substance(results.inputs), sorted(results.data_gates.set_aside(results.as_of)))


def fingerprint(inputs: Inputs) -> str:
    """Equal for two runs that would publish the same. Each month, staleness is judged anew."""
    month = month_of(inputs.judged_on(inputs.dataset.latest))
    unused = sorted(inputs.dataset.unused())
    shown = inputs.warnings, inputs.competitors.to_csv(), inputs.plan.scenarios
    return _hash(_substance(inputs), month, unused, shown)


def _substance(inputs: Inputs) -> str:
    """Of the data, the study, the catalog, the chosen models and the code."""
    plan = inputs.plan
    study = plan.study.model_dump_json(exclude={"scenarios"})
    settings = (study, plan.catalog.model_dump_json(), plan.wanted)
    code = (version("factorcast"), code_version(), [model.own_code() for model in plan.models])
    return _hash(data_hash(inputs), inputs.source, settings, code)


def _hash(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:32]
