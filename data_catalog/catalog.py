"""A catalog: the series of a panel, how each is transformed, and when it is published."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import TypedFrequency
from factorcast.data_catalog.readers.options import DataFile
from factorcast.data_catalog.schema import Schema, locate, read_toml, validate

FORMAT = 1


class Series(Schema):
    """One entry of a catalog."""

    title: str = ""
    frequency: TypedFrequency = "monthly"
    code: int = Field(default=1, ge=1, le=7)
    group: str = ""
    unit: str = ""
    # A period is published `lag` months and `lag_days` days after its last day.
    lag: int = Field(default=1, ge=0)
    lag_days: int = Field(default=0, ge=0)
    # How a period's value arises from shorter periods. Finer data is aggregated this way.
    aggregation: Literal["mean", "sum", "last"] | None = None
    seasonally_adjust: bool = False
    # Other names under which a file may hold the series. Case never matters.
    aliases: tuple[str, ...] = ()
    # A weighted sum of other series, such as a spread: { GS10 = 1, FEDFUNDS = -1 }.
    definition: dict[str, float] = Field(default_factory=dict)
    optional: bool = False


class Catalog(Schema):
    format: int = FORMAT
    title: str = ""
    # Catalogs whose series and files come first. An entry here replaces one of the same id.
    include: tuple[str, ...] = ()
    # Files such as FRED-MD carry their own codes, and their columns change between vintages.
    # At this frequency such a file's codes win, and its unlisted series join the panel.
    adopt: TypedFrequency | None = None
    files: tuple[DataFile, ...] = ()
    series: dict[str, Series] = Field(default_factory=dict)


def load_catalog(name: str | Path, beside: Path = Path()) -> Catalog:
    """Read a built-in catalog or a file, with its includes merged and its paths absolute."""
    return _load(locate(name, "catalogs", beside), ())


def _load(path: Path, includers: tuple[Path, ...]) -> Catalog:
    if path.resolve() in includers:
        raise InputError(f"{path} includes itself. Take it out of `include`.")
    own = validate(Catalog, read_toml(path, FORMAT), path)
    parts = [
        _load(locate(name, "catalogs", path.parent), (*includers, path.resolve()))
        for name in own.include
    ]
    files = [file.model_copy(update={"path": path.parent / file.path}) for file in own.files]
    return own.model_copy(
        update={
            "include": (),
            "adopt": next((part.adopt for part in (own, *parts) if part.adopt), None),
            "files": (*(file for part in parts for file in part.files), *files),
            "series": {id_: entry for part in (*parts, own) for id_, entry in part.series.items()},
        }
    )
