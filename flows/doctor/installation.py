"""Whether Python, the dependencies and the compiler are as factorcast needs them."""

import platform
import sys
from collections.abc import Iterator
from importlib.metadata import PackageNotFoundError, metadata, requires, version

from factorcast.flows.doctor.findings import Finding

_EXTRAS = {"sample": "--sample", "dask": "--dask", "sklearn": "scikit-learn's models"}


def python() -> Iterator[Finding]:
    from packaging.specifiers import SpecifierSet

    needed, present = metadata("factorcast")["Requires-Python"], platform.python_version()
    text = f"{present} on {platform.platform()}, with factorcast {version('factorcast')}."
    if SpecifierSet(needed).contains(".".join(map(str, sys.version_info[:3]))):
        yield Finding("Python", "ok", text)
    else:
        yield Finding("Python", "FAILED", f"{text} Install it under Python {needed}.")


def dependencies() -> Iterator[Finding]:
    needed = _requirements("")
    for requirement, present, fits in needed:
        if not fits:
            yield Finding("Dependencies", "FAILED", _remedy(requirement, present))
    yield Finding("Dependencies", "ok", ", ".join(present for _, present, fits in needed if fits))


def extras() -> Iterator[Finding]:
    for extra, use in _EXTRAS.items():
        needed, subject = _requirements(extra), f"Extra {extra}"
        unmet = [(requirement, present) for requirement, present, fits in needed if not fits]
        if unmet:
            remedies = " ".join(_remedy(*each) for each in unmet)
            yield Finding(subject, "note", f"It is needed only for {use}. {remedies}")
        elif needed:
            yield Finding(subject, "ok", ", ".join(present for _, present, _ in needed))


def kernels() -> Iterator[Finding]:
    """Importing a kernel fails unless numba finds a folder that it can write to."""
    from numba import njit

    from factorcast.models.numerics.dense import solve_lyapunov

    if stats := getattr(solve_lyapunov, "stats", None):
        njit(lambda x: x + 1)(1)
        yield Finding("Kernels", "ok", f"They compile, and are kept in {stats.cache_path}.")
    else:
        yield Finding("Kernels", "FAILED", "They are not compiled. Unset NUMBA_DISABLE_JIT.")


def _requirements(extra: str) -> list[tuple[str, str, bool]]:
    """What an extra adds, or else the base: each requirement, what is installed, and if it fits."""
    from packaging.requirements import Requirement

    def needed_for(one: Requirement, name: str) -> bool:
        return one.marker is None or one.marker.evaluate({"extra": name})

    found = []
    for one in map(Requirement, requires("factorcast") or ()):
        if needed_for(one, extra) and not (extra and needed_for(one, "")):
            try:
                number = version(one.name)
            except PackageNotFoundError:
                number = ""
            fits = bool(number) and one.specifier.contains(number, prereleases=True)
            found.append((f"{one.name}{one.specifier}", number and f"{one.name} {number}", fits))
    return found


def _remedy(requirement: str, present: str) -> str:
    fault = f"{present} does not meet {requirement}" if present else f"{requirement} is missing"
    return f'{fault}. Run `pip install "{requirement}"`.'
