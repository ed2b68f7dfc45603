"""Reading a TOML file into a schema, with errors that name the key and the remedy."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from factorcast.data_catalog.errors import InputError
from factorcast.data_catalog.home import built_in

S = TypeVar("S", bound=BaseModel)


class Schema(BaseModel):
    """A table of a TOML file. Unknown keys are errors."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def locate(name: str | Path, folder: str, beside: Path = Path()) -> Path:
    """The file behind a built-in name, or behind a path that is relative to `beside`."""
    known = built_in(folder)
    if str(name) in known:
        return known[str(name)]
    path = beside / Path(name).expanduser()
    if not path.is_file():
        remedy = choices(name, known)
        if Path(f"{path}.toml").is_file():
            remedy = f"Did you mean '{name}.toml'?"
        raise InputError(f"'{name}' is neither a file nor one of the built-in {folder}. {remedy}")
    return path.absolute()


def read_toml(path: Path, newest_format: int) -> dict[str, Any]:
    """The tables of a file whose `format` is one that this release can read."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        tables = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        at = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at[1]) - 1] if at else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"{path} is not valid TOML: {error}.\n    {line.strip()}\nText, months and names with "
            'spaces go in straight "quotes". Numbers have a decimal point, paths are written with '
            "/, and each key comes once."
        ) from error
    version = tables.get("format", 1)
    if isinstance(version, int) and version > newest_format:
        raise InputError(
            f"{path} has format {version}, and this factorcast reads formats up to "
            f"{newest_format}. Upgrade factorcast."
        )
    return tables


def validate(schema: type[S], tables: Mapping[str, Any], where: str | Path) -> S:
    """`tables` as an instance of `schema`, or one error that lists all that is wrong."""
    try:
        return schema.model_validate(tables)
    except ValidationError as error:
        problems = [_describe(problem, schema) for problem in error.errors()]
        raise InputError(f"{where}: " + "\n".join(problems)) from error


def choices(given: object, valid: Iterable[str], most: int = 30) -> str:
    """The remedy for a mistyped name: the nearest valid one, and the list if it is short."""
    names = list(valid)
    lower = {name.lower(): name for name in names}
    word = str(given).lower()
    holding = [name for name in lower if word in re.split(r"[\W_]+", name) and word]
    near = get_close_matches(word, holding or lower, n=1, cutoff=0 if holding else 0.6)
    guess = f"Did you mean '{lower[near[0]]}'? " if near else ""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    listed = ", ".join(f"'{name}'" if "," in name else name for name in names[:most])
    return f"{guess}Choose from: {listed}{rest}."


def _describe(problem: Mapping[str, Any], schema: type[BaseModel]) -> str:
    *parents, key = problem["loc"] or ("",)
    place = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"unknown key '{place}'. {choices(key, _keys(schema, parents))}"
    if problem["type"] == "missing":
        return f"the key '{place}' is missing. Add it."
    reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "tuple_type":
        reason = "write a list, in [brackets]"
    if isinstance(problem["input"], Mapping):
        return f"{place}: {reason}." if place else f"{reason}."
    given = problem["input"]
    return f"{place} = {repr(given) if isinstance(given, str) else given}: {reason}."


def _keys(schema: type[BaseModel], path: list[int | str]) -> list[str]:
    """The keys that the table at `path` may have."""
    tables = [schema]
    for part in path:
        inner = [
            table
            for outer in tables
            if part in outer.model_fields
            for table in _tables_in(outer.model_fields[str(part)].annotation)
        ]
        tables = inner or tables  # list positions and users' own names lead nowhere new
    keys = (info.alias or key for table in tables for key, info in table.model_fields.items())
    return list(dict.fromkeys(keys))


def _tables_in(annotation: object) -> list[type[BaseModel]]:
    if not get_args(annotation) and isinstance(annotation, type):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [table for inner in get_args(annotation) for table in _tables_in(inner)]
