"""Hashes that tell whether a run has anything new."""

from hashlib import sha256
from importlib.metadata import version

from factorcast.tasks.forecast.unit import code_version
from factorcast.tasks.load.inputs import Inputs
from factorcast.tasks.plan.plan import Plan


def data_hash(inputs: Inputs) -> str:
    """A hash of the latest origin and of all that it knows."""
    snapshot = inputs.dataset.known_at(inputs.dataset.latest_origin)
    digest = sha256(str(snapshot.origin).encode())
    for frame in snapshot.panel.frames.values():
        digest.update(repr((frame.index[0], list(frame.columns))).encode())
        digest.update(frame.to_numpy().tobytes())
    return digest.hexdigest()[:32]


def settings_hash(plan: Plan) -> str:
    """A hash of the study, the catalog, the chosen models and the code."""
    settings = (plan.study.model_dump_json(), plan.catalog.model_dump_json(), plan.wanted)
    code = (version("factorcast"), code_version(), [model.own_code() for model in plan.models])
    return sha256(repr((settings, code)).encode()).hexdigest()[:32]


def fingerprint(inputs: Inputs) -> str:
    """Equal for two runs that would issue the same forecasts with the same warnings."""
    parts = (
        data_hash(inputs),
        settings_hash(inputs.plan),
        inputs.source,
        inputs.warnings,
        inputs.competitors.to_csv(),
    )
    return sha256(repr(parts).encode()).hexdigest()[:32]
