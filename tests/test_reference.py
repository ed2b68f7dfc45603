"""The reference pages name all that the code offers and nothing else, with the right defaults."""

import ast
import inspect
import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest

from factorcast.data_catalog import catalog, study
from factorcast.data_catalog.readers.options import ReadOptions
from factorcast.flows import backtest
from factorcast.flows.cli import COMMANDS, application
from factorcast.models.preparation.screening import Screening
from factorcast.tasks.columns import COLUMNS
from factorcast.tasks.plan.combinations import Settings as Combination
from factorcast.tasks.publish.outputs import publish

ROOT = Path(__file__).parents[1]
MANUAL = "\n".join(
    page.read_text("utf-8") for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md"))
)
FLAG = r"(?<![\w-])--[a-z][a-z-]*"


def sections(page):
    """The text under each heading, up to the next one of any level. The title's is under ''."""
    text = (ROOT / "docs" / f"{page}.md").read_text("utf-8")
    _, *parts = re.split(r"^#+ (.*)\n", text, flags=re.MULTILINE)
    return dict(zip(["", *parts[2::2]], parts[1::2], strict=True))


def rows(text, column):
    """The rows of the table that has this column, each by its headings."""
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        header, _, *body = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        if column in header:
            return [dict(zip(header, cells, strict=True)) for cells in body]
    raise AssertionError(f"no table has the column {column}")


def names(text):
    return re.findall(r"`([^`\n]+)`", text)


def listed(page, heading, column):
    return {name for row in rows(sections(page)[heading], column) for name in names(row[column])}


def key_of(name):
    """`[[files]]`, `[targets.ID]` and `subsamples.NAME` are tables under a key."""
    return name.strip("[]").partition(".")[0]


def value_of(text):
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def choices(field):
    return [each for each in get_args(field.annotation) if isinstance(each, str)]


KEYS = [
    (study.Study, "studies", "A study"),
    (study.Target, "studies", "`[targets.ID]`"),
    (study.Window, "studies", "`[window]`"),
    (Screening, "studies", "`[screening]`"),
    (study.Evaluation, "studies", "`[evaluation]`"),
    (study.ModelEntry, "studies", "`[models.ID]`"),
    (study.Scenario, "studies", "`[scenarios.ID]`"),
    (catalog.Catalog, "studies", "A catalog"),
    (catalog.Series, "studies", "`[series.ID]`"),
    (catalog.Source, "sources", "Naming a source"),
    (study.Gates, "gates", "Checks"),
    (Combination, "evaluation", "Combinations"),
    (study.Competitor, "evaluation", "Outside forecasts"),
    (ReadOptions, "files", "Reading options"),
]
# The keys that are tables of their own, and so have a section and no row.
ELSEWHERE = {
    study.Study: {
        *("targets", "window", "screening", "evaluation", "models", "scenarios"),
        *("gates", "combinations", "competitors"),
    },
    catalog.Catalog: {"series"},
    study.Competitor: set(ReadOptions.model_fields),
}


@pytest.mark.parametrize(("schema", "page", "heading"), KEYS, ids=[key[2] for key in KEYS])
def test_a_tables_keys_with_their_choices_and_defaults(schema, page, heading):
    text = sections(page)[heading]
    documented = {key_of(name): row for row in rows(text, "Key") for name in names(row["Key"])}
    assert documented.keys() == schema.model_fields.keys() - ELSEWHERE.get(schema, set())
    for key, row in documented.items():
        field, shown = schema.model_fields[key], row.get("Default", "")
        assert set(choices(field)) <= set(names(text)), key
        assert field.is_required() == (shown == "required"), key
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        if names(shown):
            assert value_of(shown.strip("`")) == default, key
        elif (schema, key) == (study.Evaluation, "months"):
            assert (shown, default) == ("all", tuple(range(1, 13)))
        else:  # words or a blank stand only for a key that is unset
            assert default in (None, "", (), {}, catalog.Series()), key


def test_the_keys_that_have_no_row_are_named():
    page = (ROOT / "docs/studies.md").read_text("utf-8")
    tables = {key_of(name) for name in names(page) if name.startswith("[")}
    assert ELSEWHERE[study.Study] | ELSEWHERE[catalog.Catalog] <= tables
    keys = rows(sections("studies")["`[evaluation]`"], "Key")
    (subsamples,) = (row["Meaning"] for row in keys if "subsamples" in row["Key"])
    assert set(names(subsamples)) == study.Subsample.model_fields.keys()


def test_the_rules_providers_and_built_in_studies():
    rules = choices(Combination.model_fields["rule"])
    assert listed("evaluation", "Combinations", "Rule") == set(rules)
    assert listed("sources", "Naming a source", "Provider") == set(get_args(catalog.Provider))
    built_in = {path.stem for path in (ROOT / "data_catalog/studies").glob("*.toml")}
    assert listed("studies", "", "Built-in study") == built_in


def flags_of(command):
    """Each flag with its default."""
    arguments = application()[command].assemble_argument_collection()
    return {
        each.name: each.field_info.default
        for each in arguments
        if each.show and each.name.startswith("--")
    }


def test_the_commands():
    assert {name for heading in sections("commands") for name in names(heading)} == set(COMMANDS)
    assert set(re.findall(r"`factorcast ([a-z]+)", MANUAL)) <= set(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_flags_and_their_defaults(command):
    text = "".join(
        body for heading, body in sections("commands").items() if command in names(heading)
    )
    if "files.md#reading-options" in text:
        text += " ".join(listed("files", "Reading options", "Flag"))
    flags = flags_of(command)
    assert set(re.findall(FLAG, text)) == flags.keys()
    shown = dict(re.findall(rf"`({FLAG})`\s\(default\s`([^`]+)`\)", text))
    unset = (None, False, (), inspect.Parameter.empty)
    assert shown == {
        flag: str(default)
        for flag, default in flags.items()
        if not any(default is each for each in unset)
    }


def test_the_notebooks_arguments():
    text = sections("notebook")["Arguments and results"]
    assert inspect.signature(backtest).parameters.keys() <= set(names(text))


def test_the_environment_variables():
    folders = ("data_catalog", "flows", "models", "tasks")
    source = "".join(
        path.read_text("utf-8") for folder in folders for path in (ROOT / folder).rglob("*.py")
    )
    read = set(re.findall(r'"(FACTORCAST_[A-Z_]+)"', source))
    general = listed("commands", "Environment variables", "Variable")
    mirrors = listed("sources", "Naming a source", "To use a mirror, set")
    assert {name for name in general | mirrors if name.startswith("FACTORCAST_")} == read
    assert set(re.findall(r"FACTORCAST_[A-Z_]+", MANUAL)) == read


def test_the_output_files_and_the_forecasts_columns():
    """The names are read off the source, since no single run writes all the files."""
    nodes = ast.walk(ast.parse(inspect.getsource(inspect.getmodule(publish))))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant)]
    files = {text for text in map(str, texts) if re.fullmatch(r"\w+\.\w+", text)}
    assert listed("outputs", "", "File") == files - {"publish.lock"}
    assert listed("outputs", "Forecasts", "Column") == set(COLUMNS)
