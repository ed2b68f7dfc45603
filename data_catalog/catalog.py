"""A catalog: the series of a panel, how each is transformed, and when it is published."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import Field, PrivateAttr, model_validator

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.frequency import TypedFrequency
from factorcast.data_catalog.home import home
from factorcast.data_catalog.namesakes import StoredName
from factorcast.data_catalog.readers.options import DataFile
from factorcast.data_catalog.schema import Schema, choices, locate, read_toml, validate
from factorcast.data_catalog.series_key import OECD_REVISIONS, SeriesKey

FORMAT = 1

SdmxProvider = Literal["ecb", "oecd", "bis", "sdmx"]
Provider = Literal["fred", "fred-md", "fred-qd", "statfin", "eurostat", SdmxProvider]

_ADDRESS = re.compile(r"https?://[\w.-]+(:\d{1,5})?(/[^\s?#]*)?(\?\S*)?", re.ASCII)


class Source(Schema):
    """Where a series is fetched from. A plain string is short for `{ provider = "..." }`."""

    provider: Provider
    # A table of Statistics Finland or Eurostat, an SDMX key, or a FRED id if not the series' own.
    id: str = ""
    # The address of an SDMX service that has no provider of its own.
    url: str = ""
    # For each variable of a table a code, a label, or weights such as { P51K = 1, P51KN111 = -1 }.
    select: dict[str, str | dict[str, float]] = Field(default_factory=dict)
    # Keep all vintages that the service has, and not only those that a fetch finds current.
    history: bool = False

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, given: object) -> object:
        return {"provider": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        has_tables = self.provider in ("statfin", "eurostat")
        if has_tables and not self.id.strip():
            raise ValueError(f"name the {self.provider} table with `id`")
        if self.select and not has_tables:
            raise ValueError(f"{self.provider} has no tables to select from; remove `select`")
        if self.id and self.provider in ("fred-md", "fred-qd"):
            raise ValueError("columns are found by the series' id and `aliases`; remove `id`")
        if self.provider in get_args(SdmxProvider):
            SeriesKey.parse(self.provider, self.id)
        if self.provider == "sdmx" and not _ADDRESS.fullmatch(self.url):
            raise ValueError(
                "give the service's address up to /data, without a password, as in "
                'url = "https://example.org/rest"'
            )
        if self.url and self.provider != "sdmx":
            raise ValueError(f"the address of {self.provider} is known; remove `url`")
        if self.history and self.provider == "oecd" and OECD_REVISIONS not in self.id:
            raise ValueError(
                f"the OECD has past vintages only in the dataflow {OECD_REVISIONS}; name a series "
                "of that, or remove `history`"
            )
        if self.history and self.provider not in ("fred", "ecb", "oecd", "sdmx"):
            raise ValueError(
                f"the vintages of {self.provider} cannot be followed; remove `history`"
            )
        if {} in self.select.values():
            raise ValueError("a table of weights in `select` is empty; name a category")
        return self

    @property
    def weights(self) -> dict[str, dict[str, float]]:
        """`select`, with a single category as a weight of 1."""
        return {
            variable: {chosen: 1.0} if isinstance(chosen, str) else chosen
            for variable, chosen in self.select.items()
        }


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
    # Monthly series whose release of a period's last month comes with or after this one's first
    # release of that period. Vintages that are dated by month cannot tell the two apart.
    released_with: tuple[str, ...] = ()
    # How a period's value arises from shorter periods. Finer data is aggregated this way.
    aggregation: Literal["mean", "sum", "last"] | None = None
    seasonally_adjust: bool = False
    # Other names under which a file may hold the series. Case never matters.
    aliases: tuple[str, ...] = ()
    # A weighted sum of other series, such as a spread: { GS10 = 1, FEDFUNDS = -1 }.
    definition: dict[str, float] = Field(default_factory=dict)
    # A run goes on without an optional series that cannot be had.
    optional: bool = False
    # Without a source, a series comes from files or from its definition.
    source: Source | None = None
    # The source's codes have not been seen to work for this series.
    unverified: bool = False


class Catalog(Schema):
    format: int = FORMAT
    # The vintages of a catalog's files are stored under its name. The default is the file's.
    name: str = ""
    title: str = ""
    # Catalogs whose series and files come first. An entry here replaces one of the same id.
    include: tuple[str, ...] = ()
    # Files such as FRED-MD carry their own codes, and their columns change between vintages.
    # At this frequency such a file's codes win, and its unlisted series join the panel.
    adopt: TypedFrequency | None = None
    files: tuple[DataFile, ...] = ()
    # Keys for those series of this file that do not set them.
    defaults: Series = Series()
    series: dict[str, Series] = Field(default_factory=dict)

    _path: Path = PrivateAttr(default_factory=Path)
    _named_by_file: bool = PrivateAttr(default=False)

    @property
    def path(self) -> Path:
        return self._path

    @property
    def stored_as(self) -> StoredName:
        owner = self._path if self._named_by_file else None
        return StoredName(home() / "store", self.name, owner, "name")


def load_catalog(name: str | Path, beside: Path = Path()) -> Catalog:
    """Read a built-in catalog or a file, with its includes merged and its paths absolute."""
    path = locate(name, "catalogs", beside)
    return catalog_from(read_toml(path, FORMAT), path)


def catalog_from(tables: Mapping[str, Any], path: Path) -> Catalog:
    """The catalog that a file with these `tables` would be, if it were at `path`."""
    catalog = _resolved(tables, path, ())
    _check_ids(catalog, path)
    catalog._path, catalog._named_by_file = path, not tables.get("name")
    return catalog


def _check_ids(catalog: Catalog, path: Path) -> None:
    """Either slip would leave a series out of every panel."""
    folded: dict[str, str] = {}
    for id_, entry in catalog.series.items():
        if (twin := folded.setdefault(id_.casefold(), id_)) != id_:
            raise InputError(f"{path}: '{twin}' and '{id_}' differ only in case. Rename one.")
        for key, names in ("definition", entry.definition), ("released_with", entry.released_with):
            unlisted = [name for name in names if name not in catalog.series]
            if unlisted and not catalog.adopt:
                raise InputError(
                    f"{path}: the {key} of '{id_}' names '{unlisted[0]}', which is not in the "
                    f"catalog. {choices(unlisted[0], catalog.series)}"
                )


def _resolved(tables: Mapping[str, Any], path: Path, includers: tuple[Path, ...]) -> Catalog:
    if path.resolve() in includers:
        raise InputError(f"{path} includes itself. Take it out of `include`.")
    own = validate(Catalog, tables, path)
    included = [locate(name, "catalogs", path.parent) for name in own.include]
    parts = [
        _resolved(read_toml(each, FORMAT), each, (*includers, path.resolve())) for each in included
    ]
    files = [
        file.model_copy(update={"path": path.parent / file.path.expanduser()}) for file in own.files
    ]
    series = {id_: _with_defaults(entry, own.defaults) for id_, entry in own.series.items()}
    return own.model_copy(
        update={
            "name": own.name or path.stem,
            "include": (),
            "defaults": Series(),
            "adopt": next((part.adopt for part in (own, *parts) if part.adopt), None),
            "files": (*(file for part in parts for file in part.files), *files),
            "series": {id_: entry for part in parts for id_, entry in part.series.items()} | series,
        }
    )


def _with_defaults(entry: Series, defaults: Series) -> Series:
    unset = defaults.model_fields_set - entry.model_fields_set
    if entry.definition:
        unset.discard("source")
    return entry.model_copy(update={key: getattr(defaults, key) for key in unset})
