"""What reproduces a run: its study, a hash of its data, and the versions of its code."""

import platform
from datetime import UTC, datetime
from hashlib import sha256
from importlib.metadata import version
from typing import Any

from factorcast.data_catalog.panel import UNDATED
from factorcast.tasks.forecast.unit import NUMERICS, code_version
from factorcast.tasks.load import Loaded
from factorcast.tasks.plan import Plan
from factorcast.tasks.results import Results

FORMAT = 1


def data_hash(loaded: Loaded) -> str:
    """A hash of the latest origin and of all that it knows."""
    snapshot = loaded.dataset.known_at(loaded.dataset.latest_origin)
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


def fingerprint(loaded: Loaded) -> str:
    """Equal for two runs that would issue the same forecasts with the same warnings."""
    parts = (
        data_hash(loaded),
        settings_hash(loaded.plan),
        loaded.source,
        loaded.warnings,
        loaded.competitors.to_csv(),
    )
    return sha256(repr(parts).encode()).hexdigest()[:32]


def manifest(results: Results, command: str) -> dict[str, Any]:
    loaded, wanted = results.loaded, results.origins.wanted
    packages = ("factorcast", *NUMERICS, "prefect", "great-expectations")
    return {
        "format": FORMAT,
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "fingerprint": fingerprint(loaded),
        "name": results.plan.name,
        "models": list(results.plan.wanted),
        "origins": {"first": str(wanted[0]), "last": str(wanted[-1]), "count": len(wanted)},
        "units": {"total": len(results.work.units), "computed": results.work.computed},
        "seed": 0,  # of every random draw in estimation and scoring
        "versions": {"python": platform.python_version(), "code": code_version()}
        | {name: version(name) for name in packages},
        "data": {
            "source": loaded.source,
            "as_of": loaded.dataset.until and str(loaded.dataset.until),
            "hash": data_hash(loaded),
            "hash_by_year": dict(results.work.digests),
            "publications": [
                {"name": each.name, "vintages": [str(day) for day in each.panels if day != UNDATED]}
                for each in loaded.dataset.publications
            ],
        },
        "study": results.study.model_dump(mode="json"),
        "catalog": results.plan.catalog.model_dump(mode="json", exclude_defaults=True),
    }
