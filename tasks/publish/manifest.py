"""What reproduces a run: its study, a hash of its data, and the versions of its code."""

import platform
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from factorcast.data_catalog.panel import UNDATED
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.forecast.unit import NUMERICS, code_version
from factorcast.tasks.record.fingerprint import data_hash, fingerprint, issue_id

FORMAT = 1


def manifest(results: Results, command: str) -> dict[str, Any]:
    inputs, wanted = results.inputs, results.origins
    packages = ("factorcast", *NUMERICS, "prefect", "great-expectations")
    return {
        "format": FORMAT,
        "command": command,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "fingerprint": fingerprint(inputs),
        "issue": issue_id(results),
        "name": results.plan.name,
        "models": list(results.plan.wanted),
        "origins": {
            "first": f"{wanted[0]:%Y-%m}",
            "last": f"{wanted[-1]:%Y-%m}",
            "count": len(wanted),
            "first_as_of": str(wanted[0]),
            "last_as_of": str(wanted[-1]),
        },
        "units": {"total": results.fitted.units, "computed": results.fitted.computed},
        "seed": 0,  # of every random draw in estimation and scoring
        "versions": {"python": platform.python_version(), "code": code_version()}
        | {name: version(name) for name in packages},
        "data": {
            "source": inputs.source,
            "as_of": inputs.dataset.until and str(inputs.dataset.until),
            "hash": data_hash(inputs),
            "hash_by_year": dict(results.log.digests),
            "publications": [
                {"name": each.name, "vintages": [str(day) for day in each.panels if day != UNDATED]}
                for each in inputs.dataset.publications
            ],
        },
        "study": results.study.model_dump(mode="json"),
        "catalog": results.plan.catalog.model_dump(mode="json", exclude_defaults=True),
    }
