"""Finding the class behind a model's `method`: a built-in one, or the user's own."""

import sys
from hashlib import sha256
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from pkgutil import resolve_name

import cloudpickle

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.schema import choices
from factorcast.models.forecasters import Forecaster
from factorcast.models.registry import METHODS, registered


def method_named(name: str, folder: Path, where: str) -> type[Forecaster]:
    if name in METHODS:
        return registered(name)
    source, _, class_name = name.rpartition(":")
    if not source:
        raise InputError(
            f"{where}: there is no method '{name}'. {choices(name, METHODS)} "
            'For a class of your own, write method = "file.py:Class".'
        )
    try:
        module = _import_file(folder / source) if source.endswith(".py") else source
        found = resolve_name(f"{module}:{class_name}")
    except Exception as error:  # importing runs the user's code
        raise InputError(
            f"{where}: cannot load '{name}' ({type(error).__name__}: {error}). "
            "Check the path, which is relative to the study, and the class's name."
        ) from error
    if not (isinstance(found, type) and issubclass(found, Forecaster)) or found.__abstractmethods__:
        raise InputError(
            f"{where}: '{name}' must subclass factorcast.models.forecasters.Forecaster "
            "and define `forecast`."
        )
    return found


def _import_file(path: Path) -> str:
    """Import a user's file under a name that its content fixes, and return that name."""
    name = f"_factorcast_{sha256(path.read_bytes()).hexdigest()[:16]}"
    spec = spec_from_file_location(name, path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    cloudpickle.register_pickle_by_value(module)  # a cluster's workers do not have the file
    return name
