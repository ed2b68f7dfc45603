"""The methods' pages list every setting, with its real default, and their examples run.

A table of settings is headed "Key of" and its methods. A row whose meaning starts with "For" and
some of them, up to a colon, is of those alone. A default in backticks is a TOML value.
"""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pydantic_core import to_jsonable_python

from factorcast.models.methods.tracker.parts import Part
from factorcast.models.registry import METHODS, registered

FOLDER = Path(__file__).parents[1] / "docs" / "methods"
PAGES = {page.name: page.read_text("utf-8") for page in sorted(FOLDER.glob("*.md"))}
EXAMPLES = {
    name: code
    for name, text in {
        **PAGES,
        "simulation.md": (FOLDER.parent / "simulation.md").read_text("utf-8"),
    }.items()
    if (code := "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)))
}


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


PAGE_OF = {
    method: page
    for methods, page in re.findall(r"\| \[(`.*`)\]\((.*)\) \|", PAGES["README.md"])
    for method in quoted(methods)
}


def listed_settings(text):
    """Each setting in a page's tables: its class, its key, and its default as written."""
    for owners, rows in re.findall(r"^\| Key of (.*?) \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE):
        for row in rows.splitlines():
            keys, default, meaning = (cell.strip() for cell in row.strip("|").split("|"))
            only = re.match(r"For (`.*?`):", meaning)
            methods = quoted(only[1] if only else owners)
            defaults = [f"`{value}`" for value in quoted(default)] or [default]
            for owner in [Part] if owners == "a part" else map(registered, methods):
                for key, shown in zip(quoted(keys), defaults, strict=True):
                    yield owner, key, shown


def test_the_overview_has_every_method():
    assert set(PAGE_OF) == set(METHODS)


@pytest.mark.parametrize("method", METHODS)
def test_a_methods_page_names_all_its_settings(method):
    prose = re.sub(r"```.*?```", "", PAGES[PAGE_OF[method]], flags=re.DOTALL)
    assert not {method, *registered(method).model_fields} - set(quoted(prose))


def test_the_trackers_page_lists_all_keys_of_a_part():
    listed = {key for owner, key, _ in listed_settings(PAGES["tracker.md"]) if owner is Part}
    assert listed == set(Part.model_fields)


@pytest.mark.parametrize("page", [name for name, text in PAGES.items() if "| Default |" in text])
def test_listed_settings_exist_and_have_the_default_shown(page):
    settings = list(listed_settings(PAGES[page]))
    assert settings
    assert PAGES[page].count("| Default |") == PAGES[page].count("| Key of ")
    for owner, key, shown in settings:
        field, where = owner.model_fields.get(key), f"{owner.__name__}.{key}"
        assert field, where
        assert field.is_required() == (shown == "required"), where
        if field.is_required():
            continue
        default = to_jsonable_python(field.get_default(call_default_factory=True))
        if quoted(shown):
            assert tomllib.loads(f"value = {shown.strip('`')}")["value"] == default, where
        else:  # words such as "none" or "all" stand for a setting that is left empty
            assert default in (None, [], {}), where


@pytest.mark.parametrize("page", EXAMPLES)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    months = pd.period_range("2005-01", "2025-06", freq="M")
    weeks = pd.period_range("2005-01-01", "2025-06-28", freq="W-SAT")
    cycle = pd.Series(rng.normal(size=len(months)), months).ewm(alpha=0.3).mean() * 3
    names = ["INDPRO", "PAYEMS", *(f"x{i}" for i in range(10))]
    monthly = pd.DataFrame({name: cycle + rng.normal(size=len(months)) for name in names})
    gdp = cycle.groupby(months.asfreq("Q")).mean()
    data = {
        "monthly": monthly,
        "quarterly": pd.DataFrame({"GDPC1": gdp + rng.normal(0, 0.3, len(gdp))}),
        "weekly": pd.DataFrame({"ICSA": rng.normal(size=len(weeks))}, weeks),
    }
    exec(EXAMPLES[page], data)
    if hasattr(data.get("fit"), "interval"):
        lower, upper = data["fit"].interval("GDPC1", "2025Q3")
        assert lower < data["fit"].predict("GDPC1", "2025Q3") < upper
