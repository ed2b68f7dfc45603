"""`factorcast list`."""

import tomllib
from collections.abc import Mapping

from factorcast.data_catalog.home import built_in
from factorcast.models.registry import METHODS
from factorcast.models.simulation.registry import TITLES


def show() -> None:
    """List the built-in studies, catalogs, methods and experiments.

    Example: factorcast list
    """
    _print("Studies (factorcast run NAME)", _titles("studies"))
    _print("Catalogs (factorcast fetch NAME)", _titles("catalogs"))
    _print(
        "Methods (a study's [models.NAME])", {name: title for name, (_, title) in METHODS.items()}
    )
    _print("Experiments (factorcast simulate NAME)", TITLES)


def _titles(folder: str) -> dict[str, str]:
    files = built_in(folder).items()
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in files}


def _print(heading: str, items: Mapping[str, str]) -> None:
    width = max(map(len, items))
    print(heading, *(f"  {name:{width}}  {title}" for name, title in items.items()), "", sep="\n")
